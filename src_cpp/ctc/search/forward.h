// The forward algorithm for many texts of one sequence. Its masses are linear, so a step needs no
// logarithm. Only a text that is too unlikely for a double goes through trellis.h instead.
#pragma once

#include "ctc/search/frames.h"

namespace hwrc::ctc {

// log P(labels | frames) for each list of labels, summed over alignments. Loads every frame.
std::vector<double> log_probabilities_of(Frames& frames, std::span<const std::vector<int>> texts,
                                         int blank);

}  // namespace hwrc::ctc
