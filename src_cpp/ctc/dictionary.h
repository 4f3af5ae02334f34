// A Lexicon, compiled for one alphabet.
#pragma once

#include "ctc/trie.h"
#include "hwrc/ctc/options.h"

namespace hwrc::ctc {

class Dictionary {
 public:
  // Boosted words are words too. `numbered` keeps the word numbers that a bigram needs.
  Dictionary(const Lexicon& lexicon, const std::vector<BoostedWord>& boost,
             const Alphabet& alphabet, bool numbered);

  Trie trie() const { return trie_.view(); }
  int size() const { return size_; }
  bool is_word_character(char32_t code) const;

  // The numbers of the words in `text`; kNoWord for those that the dictionary lacks.
  std::vector<std::int32_t> word_numbers(std::string_view text) const;

  std::string correct(std::string_view text, int max_distance) const;
  std::string completion(std::string_view text) const;

  Index unspellable_count = 0;
  std::string first_unspellable;

 private:
  // Calls visit(run, is_word) for each longest run of word characters, or of others.
  template <class Visit>
  void each_run(std::string_view text, Visit visit) const;
  int find(std::string_view prefix) const;
  bool add_line(std::string_view line, float value);
  bool spellable(SymbolsView word) const;

  const Alphabet& alphabet_;
  std::optional<std::u32string> word_codes_;  // Sorted.
  std::vector<bool> in_words_, alone_;  // By symbol: a word character; a token has just that one.
  std::vector<Symbols> pieces_;         // The runs of word characters in the tokens. Sorted.
  Symbols line_;
  TrieBuilder trie_;
  int size_;
};

}  // namespace hwrc::ctc
