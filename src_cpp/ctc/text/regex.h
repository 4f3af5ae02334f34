// The syntax of patterns: a subset of Python's, with the same meaning.
//
//   characters and \-escapes   .   [a-z] [^a-z]   \d \w \s \D \W \S   \xHH \uHHHH
//   ( ) (?: ) (?P<name> )   |   ? * + {m} {m,} {,n} {m,n}   ^ and $ at the ends
#pragma once

#include <string_view>
#include <vector>

#include "ctc/search/alphabet.h"

namespace hwrc::ctc {

struct Regex {
  enum class Kind { kSet, kSequence, kChoice, kRepeat };
  static constexpr int kUnbounded = -1;

  Kind kind;
  std::vector<Regex> parts = {};
  std::vector<bool> symbols = {};  // kSet: which of the alphabet's it matches.
  int least = 0;                   // kRepeat.
  int most = 0;
};

// Throws InputError, naming the place, for what is malformed or outside the subset.
Regex parse_regex(std::string_view pattern, const Alphabet& alphabet);

}  // namespace hwrc::ctc
