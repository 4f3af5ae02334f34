// Packs crops into the rows of training batches. A GPU waits meanwhile, so this is not in Python.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "hwrc/portable.h"

namespace hwrc::train {

struct PackedBatch {
  Index width;                               // Of each row.
  std::vector<std::array<Index, 3>> places;  // Each is a crop, its row and its left edge.
};

// First fit, with `gap` between neighbours. A batch's rows add up to about `total_width`.
std::vector<PackedBatch> pack_rows(std::span<const Index> spans, Index total_width, Index gap);

}  // namespace hwrc::train
