// Dynamic programming over CTC's trellis. State 2i + 1 is label i, and the even states are the
// blanks around them. All the frames must have been loaded.
#pragma once

#include <span>

#include "ctc/alphabet.h"
#include "ctc/frames.h"
#include "ctc/path.h"
#include "hwrc/ctc/decoder.h"

namespace hwrc::ctc {

struct Collapsed {
  std::vector<int> labels;
  std::vector<Span> spans;
};

// Each frame's best column, with runs merged and blanks dropped.
Collapsed best_path(const Frames& frames, int blank);

// log P(labels | frames), summed over alignments.
double sum_alignments(const Frames& frames, Span range, std::span<const int> labels, int blank);

// With `details`, the spans of the best alignment too, and the confidences. If no alignment has a
// probability above 0 there are none. The path's frames, if any, keep the work linear in time.
Hypothesis describe(const Frames& frames, const Alphabet& alphabet, const Path& path, bool details);

}  // namespace hwrc::ctc
