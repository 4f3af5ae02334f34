#pragma once

#include <vector>

#include "hwrc/portable.h"

namespace hwrc::ctc {

// What a search finds, on either processor.
struct Path {
  std::vector<int> labels;
  std::vector<int> frames;  // Each label first appeared in this frame.
  double log_prob;
  double score;
};

// What a search on a GPU writes for each of its results, beside the labels.
struct PathHead {
  static constexpr Index kAbsent = -1;
  // The scores are bad, which the CPU will name, or the path has no alignment near the search's.
  static constexpr Index kLeftToHost = -2;

  Index length;  // It is the number of labels, or one of the above.
  double log_prob;
  double score;
};

}  // namespace hwrc::ctc
