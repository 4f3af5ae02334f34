#pragma once

#include <span>
#include <vector>

#include "hwrc/portable.h"

namespace hwrc {

// The border between two lines of writing: the path from left to right, one row for each column,
// that crosses the least ink. In column x it stays within [low[x], high[x]], and pays `pull` for
// each row that it lies from wanted[x]. It may climb or fall any number of rows at a step, through
// whatever ink is on the way, so it can go round a descender.
//
// `ink` points at the first column's top, in rows of `pitch` floats.
std::vector<int> cheapest_seam(const float* ink, Index pitch, std::span<const int> low,
                               std::span<const int> high, std::span<const float> wanted,
                               float pull);

}  // namespace hwrc
