// Tells ink from paper: which of them is the darker, and how light the paper is along a line.
#pragma once

#include "normalisation/region.h"
#include "normalisation/style.h"

namespace hwrc {

// For each column, ink = offset + gain * grey, cut to [0, 1].
struct Tones {
  std::vector<float> gains;
  std::vector<float> offsets;

  // In place, and only inside the windows. Returns the level of the strokes.
  float apply(MatrixView grey, const std::vector<Window>& windows) const;
};

// How grey levels turn into darkness: 0 on paper, 1 on ink of full contrast.
struct Lighting {
  bool light_ink;
  Curve paper;  // Grey level.

  // They give ink = (darkness - floor) * gain.
  Tones tones(const Axis& x, float floor, float gain) const;
};

Lighting measure_lighting(MatrixView grey, const Axis& x, const std::vector<Window>& windows,
                          CanvasStyle style, std::optional<bool> known_light_ink);

}  // namespace hwrc
