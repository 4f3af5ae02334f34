// Compiles a Lexicon for one alphabet.
#pragma once

#include "ctc/text/dictionary.h"

namespace hwrc::ctc {

struct CompiledLexicon {
  TrieBuilder words;
  int size = 0;
  Index unspellable_count = 0;  // It counts the lines that the alphabet cannot spell.
  std::string first_unspellable;
};

// `dictionary` has no trie yet, and only tells words' characters. Boosted words are words too.
// `numbered` keeps the word numbers that a bigram needs.
CompiledLexicon compile_lexicon(const Lexicon& lexicon, const std::vector<BoostedWord>& boost,
                                const Dictionary& dictionary, bool numbered);

}  // namespace hwrc::ctc
