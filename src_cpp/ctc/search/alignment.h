// From a path to its hypothesis, on the host. All the frames must have been loaded.
#pragma once

#include <span>

#include "ctc/search/alphabet.h"
#include "ctc/search/frames.h"
#include "ctc/search/path.h"
#include "ctc/search/trellis.h"

namespace hwrc::ctc {

// Each frame's best column, with runs merged and blanks dropped.
std::vector<int> best_path(const Frames& frames, int blank);

// log P(labels | frames), summed over alignments.
double log_probability_of(const Frames& frames, std::span<const int> labels, int blank);

// With `details`, the spans of the best alignment too, and the confidences. If no alignment has a
// probability above 0 there are none. The path's frames, if any, keep the work linear in time.
Hypothesis describe(const Frames& frames, const Alphabet& alphabet, const Path& path, bool details);

std::vector<Hypothesis> describe_list(const Frames& frames, const Alphabet& alphabet,
                                      std::span<const Path> paths, bool details);

// The same from details that are known, or from none. With `reversed`, they count the frames from
// the last one.
Hypothesis assemble(const Alphabet& alphabet, const Path& path,
                    std::span<const LabelDetails> details, int frames, bool reversed);

}  // namespace hwrc::ctc
