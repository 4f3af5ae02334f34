// A regular expression as a deterministic automaton. State 0 is the start.
#pragma once

#include "ctc/search/alphabet.h"
#include "ctc/search/table.h"

namespace hwrc::ctc {

inline constexpr int kMaxPatternStates = 10'000;

struct Pattern {
  Table<std::uint16_t> groups;  // By symbol. The pattern cannot tell a group's symbols apart.
  Table<std::int16_t> moves;    // [state][group]: the next state, or -1 if no match can follow.
  Table<std::int16_t> needs;    // The fewest symbols that complete a match.
  int group_count;

  HWRC_SHARED int move(int state, Symbol symbol) const {
    return moves[state * group_count + groups[symbol]];
  }
};

struct CompiledPattern {
  std::vector<std::uint16_t> groups;
  std::vector<std::int16_t> moves;
  std::vector<std::int16_t> needs;
  int group_count = 0;

  Pattern view() const { return {groups, moves, needs, group_count}; }
};

CompiledPattern compile_pattern(std::string_view pattern, const Alphabet& alphabet);

}  // namespace hwrc::ctc
