// flashlight tries every token on every beam. Here the likeliest tokens go first, and a floor rises
// with the candidates found, so most pairs are never looked at and the result is the same.
#include "ctc/compat/flashlight_search.h"

#include <tuple>
#include <utility>

namespace hwrc::ctc {
namespace {

constexpr int kWordLink = -1;  // A link has this for its frame if its label is a word.
// With `log_add`, a candidate this far below the floor adds under 0.005% to any beam that is kept.
constexpr double kSummingMargin = 10;

}  // namespace

LexiconSearch::LexiconSearch(const LexiconSearchOptions& options, std::optional<NgramModel> lm,
                             const std::vector<std::string>& words,
                             const std::vector<LexiconEntry>& entries)
    : options_(options), lm_(std::move(lm)) {
  const auto is_column = [&](int token) { return token >= 0 && token < options.classes; };
  if (options.classes > 0xffff) fail("there are more than 65,535 tokens, the limit");
  if (!is_column(options.blank) || !is_column(options.silence)) fail("a token is not a column");
  if (options.beam_width < 1) fail("beam_size must be at least 1, not ", options.beam_width);
  if (options.tokens_per_frame < 1) fail("beam_size_token must be at least 1");
  if (!(options.beam_threshold >= 0)) fail("beam_threshold cannot be below 0");
  if (!std::isfinite(options.lm_weight + options.word_score + options.silence_score) ||
      !(options.unknown_score < kInfinity)) {
    fail("the weights must be finite");
  }
  if (entries.empty() && std::ssize(words) != options.classes) fail("each token needs a name");
  for (const auto& [word, spelling] : entries) {
    if (word < 0 || word >= std::ssize(words) || spelling.empty() ||
        !std::ranges::all_of(spelling, is_column)) {
      fail("lexicon: an entry is not a word and its tokens");
    }
  }
  for (const std::string& word : words) lm_tokens_.push_back(lm_ ? lm_->data().id(word) : 0);
  greatest_gain_ = options.lm_weight < 0 ? kInfinity : 0;
  add_entries(entries);
}

void LexiconSearch::add_entries(const std::vector<LexiconEntry>& entries) {
  for (const LexiconEntry& entry : entries) {
    spellings_.add(Symbols(entry.spelling.begin(), entry.spelling.end()), 0);
  }
  std::vector<float> scores(spellings_.build(true).size(), kImpossible);
  homophones_.resize(scores.size());
  const Trie trie = spellings_.view();
  double ceiling = 0;
  for (const auto& [word, spelling] : entries) {
    int node = kRoot;
    for (const int token : spelling) node = trie.child(node, token);
    const int number = trie.ranges[node].begin;
    homophones_[number].push_back(word);
    NgramContext context = start();
    // flashlight sums these logarithms to base 10 as if they were natural ones.
    scores[number] = log_sum(scores[number], log10_prob(context, word));
    ceiling = greater<double>(ceiling, scores[number]);
  }
  spellings_.set_scores(scores, false);
  if (entries.empty()) return;
  greatest_gain_ +=
      std::max({options_.lm_weight * ceiling, options_.word_score, options_.unknown_score, 0.0});
}

LexiconSearch::Run::Run(const LexiconSearch& search)
    : search_(search), options_(search.options_), trie_(search.spellings_.view()) {
  beams_.push_back(
      {0, kEmptyPrefix, search.start(), kRoot, options_.silence, false, kNone, kNone, false});
}

void LexiconSearch::Run::feed(const Scores& scores) {
  Frames frames(scores, options_.classes, false);
  check_search_size(frames.size(), options_.beam_width);
  if (frame_ + frames.size() >= INT_MAX) fail("a stream can have at most ", INT_MAX, " frames");
  frames.load_all();  // A faulty frame is then found before anything has changed.
  std::vector<double> log_probs(options_.classes);
  for (Index frame = 0; frame < frames.size(); ++frame) {
    for (int token = 0; token < options_.classes; ++token) {
      log_probs[token] = frames.log_probability(frame, token);
    }
    step(log_probs);
    const int likeliest = frames.best(frame);
    ends_in_a_word_ = likeliest != options_.blank && likeliest != options_.silence;
  }
}

void LexiconSearch::Run::step(std::span<const double> log_probs, bool is_added) {
  best_ = floor_ = kImpossible;
  double highest = kImpossible;
  for (const Beam& beam : beams_) {
    stay(beam, log_probs, is_added);
    highest = greater(highest, beam.score - ahead(beam.node));
  }
  raise_floor();

  const double gain = search_.greatest_gain_ + greater(options_.silence_score, 0.0);
  tokens_.clear();
  for (int token = 0; token < options_.classes; ++token) {
    if (highest + log_probs[token] + gain >= floor_) tokens_.push_back(token);
  }
  const auto is_less_likely = [&](int a, int b) {
    return std::pair(log_probs[a], b) < std::pair(log_probs[b], a);
  };
  std::ranges::make_heap(tokens_, is_less_likely);
  for (int tried = 0; tried < options_.tokens_per_frame && !tokens_.empty(); ++tried) {
    const int token = tokens_.front();
    const double least = floor_ - log_probs[token] - gain;
    if (highest < least) break;
    std::ranges::pop_heap(tokens_, is_less_likely);
    tokens_.pop_back();
    const double unpaid = is_added && token == options_.silence ? options_.silence_score : 0;
    for (const Beam& beam : beams_) {
      if (beam.score - ahead(beam.node) >= least) extend(beam, token, log_probs[token] - unpaid);
    }
    if (candidates_.size() > ranking_.size() + options_.beam_width / 2) raise_floor();
  }
  select();
  ++frame_;
}

// With a lexicon, a beam can always take a blank, and repeat its token. Between words, the token
// that repeats is the silence.
void LexiconSearch::Run::stay(const Beam& beam, std::span<const double> log_probs, bool is_added) {
  if (search_.homophones_.empty()) return;
  if (!is_added && (!beam.is_blank || beam.node == kRoot)) {
    const int token = beam.node == kRoot ? options_.silence : beam.token;
    add(moved(beam, token, log_probs[token]));
  }
  Beam blank = moved(beam, options_.blank, 0);
  blank.score =
      beam.score + log_probs[options_.blank];  // It is no silence, even if it is one token.
  blank.is_blank = true;
  add(blank);
}

LexiconSearch::Run::Beam LexiconSearch::Run::moved(Beam beam, int token, double log_prob) const {
  beam.score += log_prob + (token == options_.silence ? options_.silence_score : 0);
  beam.has_new_token = token != options_.blank && (token != beam.token || frame_ == 0);
  beam.token = token;
  beam.is_blank = false;
  beam.word = kNone;
  return beam;
}

void LexiconSearch::Run::extend(const Beam& beam, int token, double log_prob) {
  const bool repeats = token == beam.token && !beam.is_blank;
  if (search_.homophones_.empty()) {
    Beam next = moved(beam, token, log_prob);
    next.is_blank = token == options_.blank;
    return next.is_blank || repeats ? add(next) : add_word(next, token, 0);
  }
  const int node = trie_.child(beam.node, token);
  if (node == kOffTrie) return;
  Beam next = moved(beam, token, log_prob - ahead(beam.node));
  next.node = kRoot;
  if (!trie_.ends_word(node)) {
    const int unknown = search_.lm_tokens_.size() - 1;
    if (options_.unknown_score > kImpossible) add_word(next, unknown, options_.unknown_score);
  } else if (beam.node != kRoot || token != beam.token) {
    for (const int word : search_.homophones_[trie_.ranges[node].begin]) {
      add_word(next, word, options_.word_score);
    }
  }
  if (repeats || !trie_.nodes[node].children) return;
  next.node = node;
  next.score += ahead(node);
  add(next);
}

void LexiconSearch::Run::add_word(Beam beam, int word, double bonus) {
  beam.score += options_.lm_weight * search_.log10_prob(beam.context, word) + bonus;
  beam.history = extended_hash(beam.history, word);
  beam.word = search_.homophones_.empty() ? kNone : word;
  add(beam);
}

// Of two candidates that are the same, the better one's history is kept.
void LexiconSearch::Run::add(const Beam& candidate) {
  if (!(candidate.score >= floor_ && candidate.score > kImpossible)) return;
  best_ = greater(best_, candidate.score);
  floor_ = greater(floor_, best_ - options_.beam_threshold);
  const auto slot = [&](std::uint64_t key) -> auto& {
    std::size_t at = key & (slots_.size() - 1);
    while (slots_[at].first && slots_[at].first != key) at = (at + 1) & (slots_.size() - 1);
    return slots_[at];
  };
  if (2 * candidates_.size() >= slots_.size()) {
    const auto old = std::exchange(slots_, {});
    slots_.resize(greater<std::size_t>(2 * old.size(), 64));
    for (const auto& entry : old) slot(entry.first) = entry;
  }
  const std::uint64_t place = std::uint64_t(candidate.node) << 17 | candidate.token << 1;
  const std::uint64_t key =
      mixed_bits(candidate.history + (place | candidate.is_blank)) | 1ull << 63;
  auto& [found, at] = slot(key);
  if (!found) {
    std::tie(found, at) = std::pair(key, candidates_.size());
    candidates_.push_back(candidate);
    return;
  }
  Beam& same = candidates_[at];
  if (options_.log_add) outdone_.push_back({at, lesser(same.score, candidate.score)});
  if (candidate.score > same.score) same = candidate;
}

void LexiconSearch::Run::raise_floor() {
  ranking_.clear();
  for (const Beam& candidate : candidates_) ranking_.push_back(candidate.score);
  if (std::ssize(ranking_) < options_.beam_width) return;
  const auto last = ranking_.begin() + options_.beam_width - 1;
  std::ranges::nth_element(ranking_, last, std::greater{});
  floor_ = greater(floor_, *last - (options_.log_add ? kSummingMargin : 0));
}

void LexiconSearch::Run::select() {
  // Only now is it known which of these are within the threshold.
  for (const auto& [at, score] : outdone_) {
    if (score >= floor_) candidates_[at].score = log_sum(candidates_[at].score, score);
  }
  outdone_.clear();
  std::erase_if(candidates_, [&](const Beam& candidate) { return candidate.score < floor_; });
  if (std::ssize(candidates_) > options_.beam_width) {
    const auto end = candidates_.begin() + options_.beam_width;
    std::ranges::nth_element(candidates_, end, std::greater{}, &Beam::score);
    candidates_.erase(end, candidates_.end());
  }
  beams_.swap(candidates_);
  candidates_.clear();
  std::ranges::fill(slots_, std::pair<std::uint64_t, int>{});
  links_.reserve(2 * beams_.size(), std::span(beams_));
  for (Beam& beam : beams_) {
    if (beam.has_new_token) beam.link = links_.add({beam.link, beam.token, frame_});
    if (beam.word != kNone) beam.link = links_.add({beam.link, beam.word, kWordLink});
  }
}

std::vector<LexiconPath> LexiconSearch::Run::results(int nbest) const {
  if (nbest < 1) fail("nbest must be at least 1, not ", nbest);
  Run end(search_);
  end.beams_ = beams_;
  end.links_ = links_;
  end.frame_ = frame_;
  // flashlight loses a word that fills the last frame, because its spelling's silence has no room.
  if (ends_in_a_word_ && !search_.homophones_.empty()) {
    std::vector<double> log_probs(options_.classes, kImpossible);
    log_probs[options_.blank] = log_probs[options_.silence] = 0;
    end.step(log_probs, true);
  }

  const auto is_between_words = [](const Beam& beam) { return beam.node == kRoot; };
  const bool any_is_whole = std::ranges::any_of(end.beams_, is_between_words);
  end.best_ = end.floor_ = kImpossible;
  for (Beam beam : end.beams_) {
    if (any_is_whole && !is_between_words(beam)) continue;
    if (const auto& lm = search_.lm_) {
      const NgramTable& table = lm->data().table;
      beam.score += options_.lm_weight * table.advance(beam.context, table.end_token);
    }
    std::tie(beam.token, beam.is_blank, beam.word, beam.has_new_token) =
        std::tuple(options_.silence, false, kNone, false);
    end.add(beam);
  }
  end.select();

  std::ranges::stable_sort(end.beams_, std::greater{}, &Beam::score);
  std::vector<LexiconPath> paths(lesser<std::size_t>(nbest, end.beams_.size()));
  for (std::size_t i = 0; i < paths.size(); ++i) {
    paths[i].score = end.beams_[i].score;
    for (const Link& link : end.links_.history(end.beams_[i].link)) {
      if (link.frame == kWordLink) {
        paths[i].words.push_back(link.label);
      } else if (link.frame < frame_) {
        paths[i].tokens.push_back(link.label);
        paths[i].frames.push_back(link.frame);
      }
    }
  }
  return paths;
}

}  // namespace hwrc::ctc
