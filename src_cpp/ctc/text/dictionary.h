// Looks words up in a compiled lexicon.
#pragma once

#include "ctc/text/trie.h"

namespace hwrc::ctc {

struct Dictionary {
  const Alphabet& alphabet;
  const std::optional<std::u32string>& word_codes;  // Sorted. Without them, words are of letters.
  Trie trie;

  bool is_word_character(char32_t code) const;

  // The numbers of the words in `text`; kNoWord for those that the dictionary lacks.
  std::vector<std::int32_t> word_numbers(std::string_view text) const;

  // These implement the Decoder's functions of the same names.
  std::string correct(std::string_view text, int max_distance) const;
  bool knows(std::string_view text) const;
  std::string completion(std::string_view text) const;

 private:
  // Calls visit(run, is_word) for each longest run of word characters, or of others.
  template <class Visit>
  void each_run(std::string_view text, Visit visit) const;
  int find(std::string_view prefix) const;
};

}  // namespace hwrc::ctc
