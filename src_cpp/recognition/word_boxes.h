// Where on the picture the words of a reading are.
#pragma once

#include "hwrc/ctc/decoder.h"
#include "normalisation/line.h"

namespace hwrc {

// Words part at the space that the network saw between them, in `best` or else in `greedy`.
std::vector<PixelBox> word_boxes(Canvas& canvas, std::span<const ctc::Span> words,
                                 const ctc::Hypothesis& greedy, const ctc::Hypothesis& best);

}  // namespace hwrc
