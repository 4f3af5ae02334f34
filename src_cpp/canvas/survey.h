// Measures a word or a line on a small copy of it.
#pragma once

#include <optional>

#include "canvas/region.h"
#include "canvas/source.h"

namespace hwrc {

// For each column, ink = offset + gain * grey, cut to [0, 1].
struct Tones {
  std::vector<float> gains, offsets;

  // In place, and only inside the windows. Returns the level of the strokes.
  float apply(MatrixView grey, const std::vector<Window>& windows) const;
};

// How grey levels turn into darkness: 0 on paper, 1 on ink of full contrast.
struct Lighting {
  bool light_ink;
  Curve paper;  // Grey level.

  // For ink = (darkness - floor) * gain.
  Tones tones(const Axis& x, float floor, float gain) const;
};

// Lengths are in the source's pixels.
struct Survey {
  Lighting lighting;
  float ink;            // Darkness of the strokes.
  Curve centre;         // y of the middle of the writing.
  double spread;        // Mean distance of the strokes from the centre line.
  double stroke_width;  // Of the pen.
  double slant;         // dx / dy of the strokes.
  double strokes;       // How many cross the centre line.
  double stroke_pitch;  // Length of the line for each of them.
  double left, right;   // Of the ink, once it stands upright.
};

// Nothing if the region is blank.
std::optional<Survey> survey(const Source& source, const Region& region);

}  // namespace hwrc
