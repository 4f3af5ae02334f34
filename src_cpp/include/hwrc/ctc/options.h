// What a decoder is made from. Text is UTF-8, and scores are natural logarithms.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "hwrc/ctc/ngram.h"

namespace hwrc::ctc {

// A dictionary. Between words, any character that is not a word character is free.
struct Lexicon {
  std::string words;                      // One a line. Other characters split a line into words.
  std::vector<double> frequencies;        // One for each line, or none.
  std::string other_forms;                // More words, a multiple of the lines, in the same order.
  std::optional<std::string> word_chars;  // The default is the alphabet's letters.
  std::optional<double> oov_penalty;  // The cost of an unknown word. Without it, there are none.
  double frequency_weight = 0.3;
};

// The word bigram of word beam search (Scheidl, Fiel and Sablatnig, 2018). Needs a lexicon.
struct WordBigram {
  std::string corpus;
  double smoothing = 0.01;         // Add-k.
  bool forecast = false;           // Inside a word, score all the words that it can become.
  bool smooth_first_word = false;  // A lexicon with words that the corpus lacks needs it.
};

struct LanguageModel {
  NgramModel model;
  bool over_words = true;
  double weight = 0.5;
  double bonus = 0;  // It is added for each word or character.
  // Other ways to write the model's tokens, such as decomposed, where the alphabet needs them.
  // A token that is written so itself comes first.
  struct Alias {
    std::string spelling;
    std::string token;
  };
  std::vector<Alias> aliases = {};
  // An unknown word's log-probability is that of <unk>, plus the first, less the second for each of
  // its characters. Without the second, two unknown words cost more than if they were joined.
  double unknown_bonus = 0;
  double unknown_character_cost = 0;
};

struct BoostedWord {
  std::string text;
  double bonus;
};

struct Options {
  int blank = 0;  // Its column, or -1 for the last.
  int beam_width = 25;
  bool prune = true;  // Also drop prefixes that are far behind the best.
  std::optional<Lexicon> lexicon;
  std::optional<WordBigram> bigram;
  std::optional<LanguageModel> lm;
  std::vector<BoostedWord> boost;
  std::optional<std::string> pattern;  // A regular expression that the whole text must match.
  // As the original word beam search: the last word may be unfinished and is not scored.
  bool open_ended = false;
  // What dictionaries, models, boosts and patterns see of each token. By default, the token.
  std::vector<std::string> spellings = {};
  bool repeated_tokens = false;  // Allow one token in several columns.
  // Spaces inside tokens part words too, as in " the", and those at a text's ends are dropped.
  bool subwords = false;
  bool reverse = false;  // Read from the last frame to the first. Spans keep the frames' numbers.
};

}  // namespace hwrc::ctc
