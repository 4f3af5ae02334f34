// CTC decoding: prefix beam search that sums over alignments, greedy decoding, forced alignment.
//
//   const hwrc::ctc::Decoder decoder({"a", "b", " "}, {.beam_width = 25});
//   const std::string text = decoder.search({logits, frames, 4}).front().text;
//
// A decoder is immutable: any number of threads may share one. Errors are InputError.
#pragma once

#include "hwrc/ctc/options.h"
#include "hwrc/ctc/scores.h"

namespace hwrc::ctc {

// Frames [begin, end).
struct Span {
  int begin;
  int end;
};

// A run of tokens that are not white space.
struct Word {
  std::string text;
  Span span;
  float confidence;  // The probability that its frames spell it and the spaces beside it.
};

struct Hypothesis {
  std::string text;
  std::vector<int> labels;  // Columns.
  double log_prob;          // The network's, summed over the alignments that the search kept.
  double score;             // It includes the lexicon, the language model and boosts.
  // Along the best alignment, if details were asked for:
  std::vector<Span> spans;         // One for each label.
  std::vector<float> confidences;  // Each label's highest probability in its span.
  std::vector<Word> words;
};

// These are as in a Hypothesis, and exact.
struct TextScore {
  double log_prob;
  double score;
};

inline constexpr int kMaxBeamWidth = 1 << 20;

class Decoder {
 public:
  // `tokens` are the columns other than the blank, in order.
  explicit Decoder(const std::vector<std::string>& tokens, const Options& options = {});

  // The compiled tables, as a versioned file that `load` opens in this release and all later ones.
  std::vector<std::uint8_t> save() const;

  // Checks the bytes and then uses them where they are, so a mapped file is shared by processes.
  // They must be aligned to 8, and stay as they are for as long as `owner` lives.
  static Decoder load(std::span<const std::uint8_t> bytes, std::shared_ptr<const void> owner);

  // Best first. Empty if the constraints allow no text that has a probability above 0.
  std::vector<Hypothesis> search(const Scores& scores, int nbest = 1, bool details = true) const;

  // The best path, with no constraints. `log_prob` is that one path's.
  Hypothesis greedy(const Scores& scores, bool details = true) const;

  // The exact probability of `text` and its best alignment. Past 2^25 frames x states, both are
  // taken over a band that follows the best state. `score` is -infinity if a constraint forbids it.
  Hypothesis align(const Scores& scores, std::string_view text) const;

  // As `align` for each text, without the spans, and many times as fast.
  std::vector<TextScore> score(const Scores& scores, std::span<const std::string> texts) const;

  // Replaces each unknown word by the nearest one of the lexicon within `max_distance` edits.
  std::string correct(std::string_view text, int max_distance) const;

  // Whether the lexicon has each of the words in `text`.
  bool knows(std::string_view text) const;

  // What the one word that begins with the last word of `text` adds to it, if just one does.
  std::string completion(std::string_view text) const;

  // Lines of the lexicon that were left out because the tokens cannot spell them.
  Index unspellable_count() const;
  const std::string& first_unspellable() const;

  struct Data;
  const Data& data() const { return *data_; }

 private:
  explicit Decoder(std::shared_ptr<const Data> data) : data_(std::move(data)) {}

  std::shared_ptr<const Data> data_;
};

}  // namespace hwrc::ctc
