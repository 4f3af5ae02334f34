// Dynamic programming over CTC's trellis. State 2i + 1 is label i, and the even states are the
// blanks around them. All the frames must have been loaded.
#pragma once

#include <span>

#include "ctc/alphabet.h"
#include "ctc/frames.h"
#include "hwrc/ctc/decoder.h"

namespace hwrc::ctc {

// log P(labels | frames), summed over alignments.
double sum_alignments(const Frames& frames, Span range, std::span<const int> labels, int blank);

// Each label's frames in the best alignment; none if there is no alignment. `near`, if given, has a
// frame near each label's, which keeps the work linear in the frames.
std::vector<Span> best_alignment(const Frames& frames, std::span<const int> labels, int blank,
                                 std::span<const int> near);

// Fills in the confidences and the words, from the labels and their spans.
void add_confidences(const Frames& frames, const Alphabet& alphabet, Hypothesis& hypothesis);

}  // namespace hwrc::ctc
