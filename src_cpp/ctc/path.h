#pragma once

#include <vector>

namespace hwrc::ctc {

// What a search finds, on either processor.
struct Path {
  std::vector<int> labels;
  std::vector<int> frames;  // In which each label first appeared.
  double log_prob;
  double score;
};

}  // namespace hwrc::ctc
