// Measures a word or a line on a small copy of it.
#pragma once

#include <optional>

#include "normalisation/lighting.h"
#include "normalisation/source.h"

namespace hwrc {

// Lengths are in the source's pixels.
struct LineGeometry {
  Lighting lighting;
  float ink;            // Darkness of the strokes.
  Curve centre;         // y of the middle of the writing.
  double spread;        // Mean distance of the strokes from the centre line.
  double stroke_width;  // The pen draws this wide.
  double slant;         // dx / dy of the strokes.
  double strokes;       // How many cross the centre line.
  double stroke_pitch;  // Length of the line for each of them.

  // These bound the ink, once it stands upright.
  double left;
  double right;
};

// Nothing if the region is blank. `expected_spread` is 0 if nothing is known of it.
std::optional<LineGeometry> measure_line(const Source& source, const Region& region,
                                         CanvasStyle style, double expected_spread);

}  // namespace hwrc
