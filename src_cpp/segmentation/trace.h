// From the line finder's maps to the lines' centerlines.
#pragma once

#include "segmentation/centerline.h"
#include "segmentation/image.h"

namespace hwrc {

inline constexpr int kCoreCell = 2;  // Pixels of the preview to a side of a cell of `core`.
inline constexpr int kMapCell = 4;   // The same for the other maps.
inline constexpr std::size_t kMostLines = 3000;
inline constexpr float kWeakestLine = 0.6f;  // A line is faint unless `core` reaches this along it.

struct LineMaps {
  ImageView<float> core;      // The probability of lying in the middle of a line's small letters.
  ImageView<float> end;       // The probability that a line begins or ends here.
  ImageView<float> x_height;  // The height of the small letters, in pixels.
};

// The lines come in no particular order.
std::vector<Centerline> trace_lines(const LineMaps& maps);

}  // namespace hwrc
