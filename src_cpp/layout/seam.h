#pragma once

#include <span>
#include <vector>

#include "hwrc/portable.h"

namespace hwrc {

struct Mask {
  const std::uint8_t* data;
  Index height, width;

  std::uint8_t operator()(Index y, Index x) const { return data[y * width + x]; }
};

// The border between two lines of writing: the path from left to right, one row for each column,
// that crosses the least ink. In column x it stays within [low[x], high[x]], and pays `pull` for
// each row that it lies from wanted[x]. It may climb or fall any number of rows at a step, through
// whatever ink is on the way, so it can go round a descender.
// The first column is the mask's column `left`.
std::vector<int> cheapest_seam(Mask ink, Index left, std::span<const int> low,
                               std::span<const int> high, std::span<const float> wanted,
                               float pull);

}  // namespace hwrc
