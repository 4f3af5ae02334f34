#include "ctc/compat/pyctcdecode_search.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <unordered_map>
#include <utility>

#include "ctc/lm/ngram_table.h"
#include "ctc/search/beam.h"
#include "ctc/search/frames.h"

namespace hwrc::ctc {
namespace {

constexpr std::string_view kWordMark = "\u2581";
constexpr double kLeastLogProbability = -15 * std::numbers::ln10;
constexpr double kUsualWordLength = 6;

double length_of(std::string_view text) {
  return std::ranges::count_if(text, [](char byte) { return (byte & 0xc0) != 0x80; });
}

std::uint64_t pair_key(int first, int second) {
  return std::uint64_t(first) << 32 | unsigned(second);
}

}  // namespace

// Words and texts get numbers as they first appear, so that beams are compared by three integers.
class WordSearch::Run {
 public:
  Run(const WordSearch& search, const WordSearchOptions& options)
      : search_(search), options_(options), lm_(search.lm_ ? &search.lm_->data() : nullptr) {
    std::ranges::sort(hotwords_);
    word_of("");
    const auto start = lm_ && options.scores_boundary ? lm_->table.at_start() : NgramContext{};
    texts_.push_back({kNone, kNoLetters, start, 0, 0});
  }

  std::vector<WordBeam> run(Frames& frames) {
    for (int frame = 0; frame < frames.size(); ++frame) {
      frames.load(frame);
      const double least = options_.token_min_logp;
      const double weight = least > kLeastLogProbability ? std::exp(least - frames.log_scale()) : 0;
      for (const int column : frames.columns_above(lesser(weight, frames.weight(frames.best())))) {
        const double log_prob =
            clamped(frames.log_probability(frame, column), kLeastLogProbability, 0.0);
        if (log_prob < least && column != frames.best()) continue;
        for (const Item& beam : beams_) add(extended(beam, column, frame), log_prob);
      }
      for (Item& item : next_)
        item.score = item.log_prob + texts_[item.text].score + words_[item.word].ahead;
      select();
      if (options_.prune_history) drop_same_histories();
    }
    return results();
  }

 private:
  static constexpr int kNoLetters = 0;

  struct Spelling {
    std::string text;
    double ahead;  // It is what the word adds while it is unfinished.
  };

  struct Text {
    int before;
    int word;
    NgramContext lm_state;
    double score;
    std::uint64_t history;  // It is a hash of the words that the model can still see.
  };

  struct Item {
    int text;
    int word;
    int last;   // It is a column.
    int spans;  // It is the last finished word's place in `spans_`.
    Span span;
    double log_prob;
    double score;
  };

  bool is_unigram(std::string_view text, bool or_begins_one) const {
    const auto found = std::ranges::lower_bound(search_.unigrams_, text, std::less<>{});
    return found != search_.unigrams_.end() &&
           (or_begins_one ? found->starts_with(text) : *found == text);
  }

  double look_ahead(const std::string& text) const {
    double shortest = kInfinity;
    for (auto at = std::ranges::lower_bound(hotwords_, text);
         at != hotwords_.end() && at->starts_with(text); ++at) {
      shortest = lesser(shortest, length_of(*at));
    }
    if (shortest < kInfinity) return options_.hotword_weight * length_of(text) / shortest;
    if (!lm_ || text.empty() || is_unigram(text, true)) return 0;
    return options_.unknown_offset * greater(1.0, length_of(text) / kUsualWordLength);
  }

  int word_of(const std::string& text) {
    const auto [found, is_new] = word_numbers_.try_emplace(text, words_.size());
    if (is_new) words_.push_back({text, look_ahead(text)});
    return found->second;
  }

  int with_label(int word, int column) {
    const auto [found, is_new] = longer_words_.try_emplace(pair_key(word, column));
    if (is_new) found->second = word_of(words_[word].text + search_.labels_[column]);
    return found->second;
  }

  // What a finished word adds. It moves `state` on.
  double score_of(const std::string& word, NgramContext& state) const {
    const double hot = options_.hotword_weight * std::ranges::binary_search(hotwords_, word);
    if (!lm_) return hot;
    const int token = lm_->id(word);
    const bool is_known =
        token != lm_->table.unknown_token && (search_.unigrams_.empty() || is_unigram(word, false));
    const double log10_prob =
        lm_->table.advance(state, token) + (is_known ? 0 : options_.unknown_offset);
    return hot + options_.alpha * std::numbers::ln10 * log10_prob + options_.beta;
  }

  int with_word(int text, int word) {
    if (word == kNoLetters) return text;
    const auto [found, is_new] = longer_texts_.try_emplace(pair_key(text, word), texts_.size());
    if (!is_new) return found->second;
    Text longer = {text, word, texts_[text].lm_state, texts_[text].score, mixed_bits(word)};
    longer.score += score_of(words_[word].text, longer.lm_state);
    for (int seen = 2, at = text; lm_ && seen < lm_->order && at > 0;
         ++seen, at = texts_[at].before) {
      longer.history = extended_hash(longer.history, texts_[at].word);
    }
    texts_.push_back(longer);
    return found->second;
  }

  Item with_its_word_finished(Item beam) {
    if (beam.word != kNoLetters) {
      spans_.push_back({beam.spans, beam.span});
      beam.spans = spans_.size() - 1;
    }
    beam.text = with_word(beam.text, std::exchange(beam.word, kNoLetters));
    beam.span = {kNone, kNone};
    return beam;
  }

  Item extended(Item beam, int column, int frame) {
    std::string_view label = search_.labels_[column];
    if (std::exchange(beam.last, column) == column || label.empty()) {
      if (!label.empty()) beam.span.end = frame + 1;
      return beam;
    }
    if (!search_.subwords_ && label == " ") return with_its_word_finished(beam);
    if (search_.subwords_ && (label.starts_with(kWordMark) || must_break_)) {
      // In the original, a mark at a label's end breaks whichever beam is extended next.
      must_break_ = label.ends_with(kWordMark);
      if (label.starts_with(kWordMark)) label.remove_prefix(kWordMark.size());
      if (label.ends_with(kWordMark)) label.remove_suffix(kWordMark.size());
      beam = with_its_word_finished(beam);
      beam.word = word_of(std::string(label));
    } else {
      beam.word = with_label(beam.word, column);
    }
    beam.span = {beam.span.begin < 0 ? frame : beam.span.begin, frame + 1};
    return beam;
  }

  // Returns its place in `next_`. Of two that are the same, the later one's frames are kept.
  int add(Item item, double log_prob) {
    item.log_prob += log_prob;
    const std::uint64_t key = extended_hash(pair_key(item.text, item.word), item.last);
    const auto [found, is_new] = places_.try_emplace(key, next_.size());
    if (is_new) {
      next_.push_back(item);
    } else {
      item.log_prob = log_sum(item.log_prob, next_[found->second].log_prob);
      next_[found->second] = item;
    }
    return found->second;
  }

  void select() {
    const double least = std::ranges::max(next_, {}, &Item::score).score + options_.beam_prune_logp;
    std::erase_if(next_, [=](const Item& item) { return item.score < least; });
    std::ranges::stable_sort(next_, std::greater{}, &Item::score);
    next_.resize(lesser<std::size_t>(next_.size(), options_.beam_width));
    beams_.swap(next_);
    next_.clear();
    places_.clear();
  }

  void drop_same_histories() {
    std::erase_if(beams_, [&](const Item& beam) {
      const std::uint64_t key =
          extended_hash(extended_hash(texts_[beam.text].history, beam.word), beam.last);
      return !places_.try_emplace(key).second;
    });
    places_.clear();
  }

  std::vector<WordBeam> results() {
    for (const Item& beam : beams_) {
      Item ended = with_its_word_finished(beam);
      ended.last = kNone;
      Item& item = next_[add(ended, 0)];
      // The original takes what follows a last space for one more word, which is unknown.
      NgramContext state = texts_[item.text].lm_state;
      item.score = item.log_prob + texts_[item.text].score +
                   (beam.word == kNoLetters ? score_of("", state) : 0);
      if (!lm_ || !options_.scores_boundary) continue;
      item.score +=
          options_.alpha * std::numbers::ln10 * lm_->table.advance(state, lm_->table.end_token);
    }
    select();
    std::vector<WordBeam> found;
    for (const Item& beam : beams_) {
      WordBeam& own = found.emplace_back(WordBeam{{}, beam.log_prob, beam.score});
      for (int text = beam.text, at = beam.spans; text > 0;
           text = texts_[text].before, at = spans_[at].first) {
        own.words.emplace_back(words_[texts_[text].word].text, spans_[at].second);
      }
      std::ranges::reverse(own.words);
    }
    return found;
  }

  const WordSearch& search_;
  const WordSearchOptions& options_;
  const NgramModel::Data* const lm_;
  std::vector<std::string> hotwords_ = options_.hotwords;

  std::vector<Spelling> words_;
  std::vector<Text> texts_;
  std::vector<std::pair<int, Span>> spans_;  // Each has the place of the one before it.
  std::unordered_map<std::string, int> word_numbers_;
  std::unordered_map<std::uint64_t, int> longer_words_;
  std::unordered_map<std::uint64_t, int> longer_texts_;

  std::vector<Item> beams_ = {{0, kNoLetters, kNone, kNone, {kNone, kNone}, 0, 0}};
  std::vector<Item> next_;
  std::unordered_map<std::uint64_t, int> places_;
  bool must_break_ = false;
};

WordSearch::WordSearch(std::vector<std::string> labels, bool subwords, std::optional<NgramModel> lm,
                       std::optional<std::vector<std::string>> unigrams)
    : labels_(std::move(labels)), subwords_(subwords), lm_(std::move(lm)) {
  if (unigrams) unigrams_ = std::move(*unigrams);
  std::ranges::sort(unigrams_);
}

std::vector<WordBeam> WordSearch::search(const Scores& scores,
                                         const WordSearchOptions& options) const {
  if (options.beam_width < 1 || options.beam_width > kMaxBeamWidth) {
    fail("beam_width must be from 1 to ", kMaxBeamWidth, ", not ", options.beam_width);
  }
  if (!(options.beam_prune_logp <= 0)) fail("beam_prune_logp cannot be above 0");
  if (!std::isfinite(options.alpha + options.beta + options.unknown_offset +
                     options.hotword_weight) ||
      std::isnan(options.token_min_logp)) {
    fail("the weights must be finite");
  }
  check_search_size(scores.frames, options.beam_width);
  Frames frames(scores, labels_.size(), false);
  return Run(*this, options).run(frames);
}

}  // namespace hwrc::ctc
