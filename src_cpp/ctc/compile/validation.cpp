#include "ctc/compile/validation.h"

#include <algorithm>

#include "hwrc/error.h"

namespace hwrc::ctc {
namespace {

constexpr double kLargestScore = 1e10;

// Whether test(item) holds for each. It never leaves early, so that it can use vectors.
template <class T, class Test>
bool each(Table<T> table, Test test) {
  int faults = 0;
  for (const T& item : table) faults |= !test(item);
  return !faults;
}

template <class T>
bool all_below(Table<T> table, Index limit) {
  return each(table, [=](Index value) { return (value >= 0) & (value < limit); });
}

bool is_moderate(double value) { return std::abs(value) < kLargestScore; }

// A NaN or +infinity would give weights that cannot be sorted.
bool is_score(double value) { return value < kLargestScore; }

// Returns the number of words if the trie numbers them.
Index check_trie(const Trie& trie, Index symbols, const char* part) {
  const Index count = trie.nodes.size;
  require_sound(trie.needs.size == count, part);
  require_sound(!trie.ranges || trie.ranges.size == count, part);
  require_sound(!trie.scores || trie.scores.size == count, part);

  // Children come after their parent, so each node's depth is known by its turn. A depth of 0 is
  // that of a node with no parent yet: one with two would make the trie's walks exponential.
  std::vector<std::uint16_t> depths(count);
  for (Index node = 0; node < count; ++node) {
    const auto [first, children, symbol] = trie.nodes[node];
    require_sound(first >= 0 && Index(first) + children <= count && symbol < symbols, part);
    require_sound(depths[node] <= TrieBuilder::kMaxWordLength, part);
    for (Index child = first; child < Index(first) + children; ++child) {
      require_sound(child > node && depths[child] == 0, part);
      depths[child] = depths[node] + 1;
    }
  }
  const auto scored = [](NodeScore score) { return is_score(score.ahead) && is_score(score.word); };
  require_sound(each(trie.scores, scored), part);

  const Index words = trie.ranges ? trie.ranges[kRoot].end : 0;
  const auto inside = [=](WordRange range) {
    return (range.begin >= 0) & (range.begin < range.end) & (range.end <= words);
  };
  require_sound(each(trie.ranges, inside), part);
  return words;
}

// Returns the number of entries.
Index check_vocabulary(const Vocabulary& vocabulary, Index symbols, const char* part) {
  const Trie& trie = vocabulary.trie;
  const Index entries = check_trie(trie, symbols, part);
  require_sound(!trie.nodes || (trie.ranges && trie.scores), part);
  require_sound(!vocabulary.texts || vocabulary.texts.size == trie.nodes.size, part);
  require_sound(all_below(vocabulary.symbols, symbols), part);
  // Falling back ends because it leads to ever shorter texts. So each must be its node's own.
  for (Index node = 0; node < vocabulary.texts.size; ++node) {
    const auto [begin, end] = vocabulary.texts[node];
    if (end <= begin) continue;
    require_sound(begin >= 0 && end <= vocabulary.symbols.size, part);
    int walked = kRoot;
    for (int i = begin; i < end && walked != kOffTrie; ++i) {
      walked = trie.child(walked, vocabulary.symbols[i]);
    }
    require_sound(walked == node, part);
  }
  return entries;
}

void check_bigram(const Bigram& bigram, Index words) {
  const char* const part = "the word bigram";
  require_sound(bigram.rows || !bigram.forecast, part);
  if (!bigram.rows) return;
  require_sound(words > 0 && bigram.rows.size == words + 1, part);
  require_sound(bigram.counts_before.size == words + 1, part);
  require_sound(bigram.pairs_before.size == bigram.followers.size + 1, part);
  for (const auto& totals : {bigram.rows, bigram.counts_before, bigram.pairs_before}) {
    require_sound(totals[0] == 0 && std::ranges::is_sorted(totals), part);
  }
  require_sound(bigram.rows[words] == bigram.followers.size, part);
  for (double smoothing : {bigram.smoothing, bigram.first_smoothing}) {
    require_sound(smoothing >= 0 && is_moderate(smoothing), part);
  }
  // A pair's count is divided by its first word's.
  for (Index word = 0; word < words; ++word) {
    const auto& pairs = bigram.pairs_before;
    const int count = bigram.counts_before[word + 1] - bigram.counts_before[word];
    require_sound(pairs[bigram.rows[word + 1]] - pairs[bigram.rows[word]] <= count, part);
  }
}

void check_automaton(const NgramTable& lm, Table<std::int32_t> tokens, const char* part) {
  require_sound(lm.start >= 0 && lm.start < lm.states.size, part);
  // A lookup stops at a free slot, and backing off stops at a unigram.
  const auto fits = [&](NgramEntry entry) {
    return (entry.next >= 0) & (entry.next < lm.states.size) & is_moderate(entry.log10_prob);
  };
  require_sound(each(lm.entries, fits), part);
  require_sound(std::ranges::any_of(lm.entries, [](NgramEntry entry) { return !entry.key; }), part);
  for (Index state = 0; state < lm.states.size; ++state) {
    const auto [backoff, shorter] = lm.states[state];
    require_sound(shorter >= 0 && shorter < std::max<Index>(1, state) && is_moderate(backoff),
                  part);
  }
  const auto has_unigram = [&](int token) {
    return lm.entries[lm.slot(NgramTable::key(NgramTable::kNoContext, token))].key != 0;
  };
  require_sound(has_unigram(lm.end_token) && has_unigram(lm.unknown_token), part);
  require_sound(each(tokens, has_unigram), part);
}

void check_hashed(const NgramTable& lm, Table<std::int32_t> tokens, const char* part) {
  const std::vector<Index> counts = checked_counts(lm.hashed);
  require_sound(!counts.empty() && lm.start > 0, part);
  const std::vector<int> special = {lm.start - 1, lm.end_token, lm.unknown_token};
  require_sound(all_below(Table(special), counts[0]) && all_below(tokens, counts[0]), part);
}

void check_lm(const TextModel& model, Index symbols) {
  const char* const part = "the language model";
  const Index words = check_vocabulary(model.lm_words, symbols, part);
  require_sound(model.lm || !model.lm_words.trie.nodes, part);
  if (!model.lm) return;
  require_sound(model.lm_tokens.size == (model.lm_words.trie.nodes ? words : symbols), part);
  for (double number : {model.lm_weight, model.lm_bonus, model.lm_unknown_ahead,
                        model.lm_unknown_bonus, model.lm_spelling_score}) {
    require_sound(is_moderate(number), part);
  }
  (model.lm.entries ? check_automaton : check_hashed)(model.lm, model.lm_tokens, part);
}

void check_pattern(const Pattern& pattern, Index symbols) {
  if (!pattern.moves) return;
  const char* const part = "the pattern";
  const Index states = pattern.needs.size;
  require_sound(pattern.groups.size == symbols, part);
  require_sound(all_below(pattern.groups, pattern.group_count), part);
  require_sound(pattern.moves.size == states * pattern.group_count, part);
  require_sound(each(pattern.moves, [=](int next) { return next < states; }), part);
}

}  // namespace

void require_sound(bool holds, const char* part) {
  if (!holds) [[unlikely]] {
    fail("the saved decoder is damaged, in ", part);
  }
}

void check_soundness(const Decoder::Data& data) {
  const SearchSettings& settings = data.settings;
  const TextModel& model = data.model;
  const Index symbols = data.alphabet.codes().size();
  require_sound(settings.blank == data.alphabet.blank(), "the settings");
  require_sound(settings.width >= 1 && settings.width <= kMaxBeamWidth, "the settings");
  require_sound(settings.beam_threshold >= 0 && settings.beam_threshold < 1, "the settings");
  require_sound(settings.greatest_gain >= 1 && settings.usual_gain >= 1, "the settings");
  require_sound(model.oov_score <= 0 && model.longest_token > 0, "the settings");

  require_sound(model.flags.size == symbols, "the alphabet");
  require_sound(model.token_starts.size == data.alphabet.classes() + 1, "the alphabet");
  require_sound(all_below(model.token_starts, model.token_symbols.size + 1), "the alphabet");
  require_sound(all_below(model.token_symbols, symbols), "the alphabet");

  check_bigram(model.bigram, check_trie(model.lexicon, symbols, "the lexicon"));
  check_lm(model, symbols);
  check_vocabulary(model.boost, symbols, "the boosts");
  check_pattern(model.pattern, symbols);
}

}  // namespace hwrc::ctc
