// Beam search with flashlight's rules, so that the drop-in for torchaudio gives the same texts.
//
// It differs from search.h in what a word is. Here the lexicon spells each word as any tokens, so
// words need no space between them and may be spelt with phonemes. A beam is finished words, a node
// of the spellings' trie and a last token, and beams that are equal in those are merged:
//
//   score = log P(network) + lm_weight * log10 P(words) + word_score * words
//           + unknown_score * unknown words + silence_score * frames of silence
//
// An unfinished word counts as the likeliest word that it can still become. With no lexicon, the
// model scores each token as a word, and the word scores do not apply.
#pragma once

#include <optional>

#include "ctc/lm/ngram_table.h"
#include "ctc/search/frames.h"
#include "ctc/search/links.h"
#include "ctc/text/trie.h"

namespace hwrc::ctc {

struct LexiconSearchOptions {
  int classes;
  int blank;
  int silence;
  int beam_width;
  int tokens_per_frame;   // Only so many of a frame's likeliest tokens can go on a word.
  double beam_threshold;  // A beam is dropped when it falls so far behind the best.
  double lm_weight;
  double word_score;
  double unknown_score;  // With minus infinity, there are no unknown words.
  double silence_score;
  bool log_add;  // Merged beams have the sum of their probabilities, and otherwise the greatest.
};

struct LexiconEntry {
  int word;
  std::vector<int> spelling;
};

struct LexiconPath {
  std::vector<int> tokens;
  std::vector<int> frames;  // Each token starts in this frame.
  std::vector<int> words;
  double score;
};

class LexiconSearch {
 public:
  // `words` are their names in the model, and the last one stands for an unknown word. With no
  // entries, they are the tokens' names.
  LexiconSearch(const LexiconSearchOptions& options, std::optional<NgramModel> lm,
                const std::vector<std::string>& words, const std::vector<LexiconEntry>& entries);

  // This is a search that is under way. It must not outlive its LexiconSearch.
  class Run;

 private:
  // Returns log10 P(word | context), and moves the context on.
  double log10_prob(NgramContext& context, int word) const {
    return lm_ ? lm_->data().table.advance(context, lm_tokens_[word]) : 0;
  }
  NgramContext start() const { return lm_ ? lm_->data().table.at_start() : NgramContext{}; }
  void add_entries(const std::vector<LexiconEntry>& entries);

  LexiconSearchOptions options_;
  std::optional<NgramModel> lm_;
  std::vector<int> lm_tokens_;  // There is one for each word.
  TrieBuilder spellings_;
  std::vector<std::vector<int>> homophones_;  // These are the words of each spelling.
  double greatest_gain_;  // A token's text scores add no more than this to a beam's settled score.
};

class LexiconSearch::Run {
 public:
  explicit Run(const LexiconSearch& search);

  void feed(const Scores& scores);

  // Returns the best paths first. Feeding may go on afterwards.
  std::vector<LexiconPath> results(int nbest) const;

 private:
  struct Beam {
    double score;
    std::uint64_t history;  // This is a hash of the finished words.
    NgramContext context;
    int node;
    int token;
    bool is_blank;  // A lexicon may also list the blank as a word, and then this is false.
    int link;
    // A candidate has these two until it gets its links.
    int word;
    bool has_new_token;
  };

  double ahead(int node) const { return options_.lm_weight * trie_.scores[node].ahead; }
  void step(std::span<const double> log_probs, bool is_added = false);
  void stay(const Beam& beam, std::span<const double> log_probs, bool is_added);
  void extend(const Beam& beam, int token, double log_prob);
  Beam moved(Beam beam, int token, double log_prob) const;
  void add_word(Beam beam, int word, double bonus);
  void add(const Beam& candidate);
  void raise_floor();
  void select();

  const LexiconSearch& search_;
  const LexiconSearchOptions& options_;
  const Trie trie_;
  std::vector<Beam> beams_;
  Links links_;
  int frame_ = 0;
  bool ends_in_a_word_ = false;  // The last frame's likeliest token is neither blank nor silence.

  // These serve the current frame.
  std::vector<Beam> candidates_;
  std::vector<std::pair<std::uint64_t, int>> slots_;  // Each has a key and a candidate's place.
  std::vector<std::pair<int, double>> outdone_;  // These scores are still to be added to theirs.
  std::vector<double> ranking_;
  std::vector<int> tokens_;
  double best_ = kImpossible;
  double floor_ = kImpossible;  // A candidate below this cannot change the next beams.
};

}  // namespace hwrc::ctc
