// Forced alignment of a known text to one line's pruned scores.
#pragma once

#include "ctc/spotting/pruned_scores.h"

namespace hwrc::ctc {

struct ForcedSymbol {
  int begin;  // Its frames are [begin, end). The line's edge counts as frame 0.
  int end;
  int cost;  // This includes the blanks up to the next symbol.
};

// There is one for each symbol of `text`, or none at all if the text does not fit.
std::vector<ForcedSymbol> force(std::span<const Entry> line, std::span<const int> text);

// The same line's scores, in which the best alignment of `text` is the one that costs nothing. A
// language may have chosen another text than the greedy one, and search must agree with what is
// shown. They stay as they are if the text does not fit.
std::vector<Entry> favouring(std::span<const Entry> line, std::span<const int> text);

}  // namespace hwrc::ctc
