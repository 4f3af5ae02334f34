// Every constraint and scorer, as one automaton over symbols that the CPU and the GPU both run.
//
// A prefix's score is what its finished words have settled, plus a look-ahead for the word that it
// is in. The look-ahead only ranks prefixes: it is gone from the score of a finished text.
#pragma once

#include <cmath>

#include "ctc/lm/bigram.h"
#include "ctc/lm/ngram_table.h"
#include "ctc/text/pattern.h"
#include "ctc/text/vocabulary.h"

namespace hwrc::ctc {

struct TextState {
  double settled;
  double score;  // It includes the look-ahead.
  NgramContext lm_state;
  double bigram_sum;           // log U: the sum over the finished words,
  std::int32_t words;          // their number,
  std::int32_t previous_word;  // and the last of them.
  std::int32_t lexicon_node;
  std::int32_t lm_node;
  std::int32_t boost_node;
  std::int16_t pattern_state;
  std::uint16_t run_length;  // The last so many symbols were letters or digits.
  bool begun;                // There has been a symbol that counts.
};

struct TextModel {
  Table<std::int32_t> token_starts;  // [classes + 1], into `token_symbols`.
  Table<Symbol> token_symbols;
  Table<std::uint8_t> flags;  // There is one for each symbol.
  int longest_token;
  bool skips_first_spaces;  // A subword such as " the" may begin a text.

  Trie lexicon;
  double oov_score;  // kImpossible if the lexicon is strict.
  bool open_ended;
  Bigram bigram;

  NgramTable lm;
  Vocabulary lm_words;            // For a model whose tokens have several symbols,
  Table<std::int32_t> lm_tokens;  // by their numbers there. For other models, by symbol.
  double lm_weight;
  double lm_bonus;
  double lm_unknown_ahead;
  // An unknown word's score has these added, once and for each of its symbols.
  double lm_unknown_bonus;
  double lm_spelling_score;

  Vocabulary boost;
  Pattern pattern;

  // Saved decoders keep the tables in this order. Their older formats have no hashed n-grams.
  template <class Visit>
  void each_table(Visit visit, bool with_hashed = true) {
    const auto each = [&](auto&... tables) { (visit(tables), ...); };
    each(token_starts, token_symbols, flags);
    for (Trie* trie : {&lexicon, &lm_words.trie, &boost.trie}) {
      each(trie->nodes, trie->needs, trie->ranges, trie->scores);
    }
    each(lm_words.texts, lm_words.symbols, boost.texts, boost.symbols);
    each(bigram.counts_before, bigram.rows, bigram.followers, bigram.pairs_before);
    each(lm.entries, lm.states, lm_tokens);
    each(pattern.groups, pattern.moves, pattern.needs);
    if (with_hashed) each(lm.hashed.cells, lm.hashed.levels);
  }

  HWRC_SHARED bool active() const {
    return lexicon.nodes || lm || boost.trie.nodes || pattern.moves;
  }

  // Whether it is a model of characters, with at most a dictionary that allows other words too.
  // That only chooses among letters which the network has seen, and it forgets its past quickly.
  bool is_gentle() const {
    return lm.entries && !lm_words.trie.nodes && !boost.trie.nodes && !bigram.rows &&
           !needs_the_end();
  }

  // For a gentle model, states with the same key have the same future.
  HWRC_SHARED static std::uint64_t future_key(const TextState& state, int last_label) {
    return mixed_bits(state.lm_state.low << 32 | std::uint32_t(state.lexicon_node)) + last_label;
  }

  HWRC_SHARED TextState start() const {
    return {0, 0, lm.at_start(), 0, 0, kNoWord, kRoot, kRoot, kRoot, 0, 0, !skips_first_spaces};
  }

  // Appends a column's token. False if no allowed text starts that way.
  HWRC_SHARED bool extend(TextState& state, int column) const {
    for (int i = token_starts[column]; i < token_starts[column + 1]; ++i) {
      if (!append(state, token_symbols[i])) return false;
    }
    state.score = ranking_score(state);
    return state.score > kImpossible;
  }

  // True only if `extend` cannot raise the score. It is so for most letters inside a word, which
  // only narrow down what the word can become, and this tells it without a search of the tries.
  HWRC_INLINE bool cannot_gain(const TextState& state, int column) const {
    constexpr int kLetter = kAlphanumeric | kLexiconCharacter;
    const int first = token_starts[column];
    if (token_starts[column + 1] != first + 1) return false;
    if ((flags[token_symbols[first]] & kLetter) != kLetter) return false;
    if (!lm_words.trie.nodes || lexicon.scores || bigram.rows || boost.trie.nodes) return false;
    const double unknown = lm_unknown_ahead + spelling_score(state);
    return state.run_length > 0 && lm_words.only_narrows(state.lm_node) &&
           ahead(lm_words.trie, state.lm_node, unknown) >= unknown;
  }

  // Large tries do not fit in the cache, so the CPU asks early for what `extend` will read.
  HWRC_INLINE void prefetch(const TextState& state) const {
    lexicon.prefetch(state.lexicon_node);
    lm_words.trie.prefetch(state.lm_node);
    if (lm.entries) __builtin_prefetch(lm.states.data + state.lm_state.low);
  }

  // Whether the column's token is looked up in the n-grams. A word model waits for the word's end.
  bool asks_the_model(int column) const {
    const int first = token_starts[column];
    if (!lm.entries || first == token_starts[column + 1]) return false;
    return !lm_words.trie.nodes || !(flags[token_symbols[first]] & kAlphanumeric);
  }

  // Each beam's look-up would wait for memory in turn, so the CPU first asks for them all.
  HWRC_INLINE void prefetch_ngrams(const TextState& state, int column) const {
    if (!lm_words.trie.nodes) {
      lm.prefetch(state.lm_state, lm_tokens[token_symbols[token_starts[column]]]);
    } else if (lm_words.trie.ends_word(state.lm_node)) {
      lm.prefetch(state.lm_state, lm_token(state.lm_node));
    }
  }

  // The score of a text that ends here.
  HWRC_SHARED double finish(TextState state) const {
    if (open_ended) return state.score;
    if (pattern.moves && pattern.needs[state.pattern_state] > 0) return kImpossible;
    if (lexicon.nodes) end_lexicon_word(state);
    if (lm_words.trie.nodes) {
      lm_words.finish(state.lm_node, state.run_length > 0, flags,
                      [&](int at) { add_lm_word(state, at); });
    }
    if (boost.trie.nodes) {
      boost.finish(state.boost_node, state.run_length > 0, flags,
                   [&](int at) { add_boost(state, at); });
    }
    if (lm) state.settled += lm_weight * lm.advance(state.lm_state, lm.end_token);
    return state.settled + (state.words ? state.bigram_sum / state.words : 0);
  }

  // Whether `can_finish` can ever be false.
  bool needs_the_end() const {
    return pattern.moves || (lexicon.nodes && !open_ended && oov_score == kImpossible);
  }

  // Whether the constraints could still be met with this many more frames.
  HWRC_SHARED bool can_finish(const TextState& state, Index frames) const {
    const Index symbols = frames * longest_token;
    if (pattern.moves && pattern.needs[state.pattern_state] > symbols) return false;
    return !lexicon.nodes || open_ended || oov_score > kImpossible || symbols >= kMaxNeed ||
           lexicon.needs[state.lexicon_node] <= symbols;
  }

 private:
  HWRC_SHARED bool append(TextState& state, Symbol symbol) const {
    if (!state.begun && flags[symbol] & kSpace) return true;
    state.begun = true;
    if (pattern.moves) {
      state.pattern_state = pattern.move(state.pattern_state, symbol);
      if (state.pattern_state < 0) return false;
    }
    if (lexicon.nodes && flags[symbol] & kLexiconCharacter) {
      state.lexicon_node = lexicon.child(state.lexicon_node, symbol);
      if (state.lexicon_node == kOffTrie && oov_score == kImpossible) return false;
    } else if (lexicon.nodes) {
      end_lexicon_word(state);
      if (state.settled == kImpossible) return false;
    }
    if (lm_words.trie.nodes) {
      const auto found = [&](int node) { add_lm_word(state, node); };
      lm_words.follow(state.lm_node, symbol, state.run_length > 0, flags, found);
    } else if (lm) {
      state.settled += lm_weight * lm.advance(state.lm_state, lm_tokens[symbol]) + lm_bonus;
    }
    if (boost.trie.nodes) {
      const auto found = [&](int node) { add_boost(state, node); };
      boost.follow(state.boost_node, symbol, state.run_length > 0, flags, found);
    }
    state.run_length = flags[symbol] & kAlphanumeric ? lesser(state.run_length + 1, 0xffff) : 0;
    return true;
  }

  HWRC_SHARED void end_lexicon_word(TextState& state) const {
    const int node = state.lexicon_node;
    if (node == kRoot) return;
    const bool known = lexicon.ends_word(node);
    if (!known) state.settled += oov_score;
    if (known && lexicon.scores) state.settled += lexicon.scores[node].word;
    state.lexicon_node = kRoot;
    if (!bigram.rows || state.settled == kImpossible) return;
    const int word = known ? lexicon.ranges[node].begin : kNoWord;
    state.bigram_sum += log(known ? bigram.probability(state.previous_word, {word, word + 1})
                                  : bigram.unknown_probability());
    state.previous_word = word;
    ++state.words;
  }

  HWRC_SHARED int lm_token(int node) const {
    return node == kOffTrie ? lm.unknown_token : lm_tokens[lm_words.trie.ranges[node].begin];
  }

  HWRC_SHARED void add_lm_word(TextState& state, int node) const {
    state.settled += lm_weight * lm.advance(state.lm_state, lm_token(node)) + lm_bonus;
    if (node == kOffTrie) state.settled += spelling_score(state);
  }

  HWRC_SHARED double spelling_score(const TextState& state) const {
    return lm_unknown_bonus + lm_spelling_score * state.run_length;
  }

  HWRC_SHARED void add_boost(TextState& state, int node) const {
    if (node != kOffTrie) state.settled += boost.trie.scores[node].word;
  }

  // What the word at `node` is expected to add. `unknown` is for one that has left the trie.
  HWRC_SHARED static double ahead(const Trie& trie, int node, double unknown) {
    if (node == kOffTrie) return unknown;
    return trie.scores ? trie.scores[node].ahead : 0;
  }

  HWRC_SHARED double ranking_score(const TextState& state) const {
    const int node = state.lexicon_node;
    double score = state.settled + ahead(lexicon, node, oov_score);
    score += ahead(lm_words.trie, state.lm_node, lm_unknown_ahead + spelling_score(state));
    score += ahead(boost.trie, state.boost_node, 0);
    if (bigram.forecast && node != kRoot) {
      const double forecast = node == kOffTrie
                                  ? bigram.unknown_probability()
                                  : bigram.probability(state.previous_word, lexicon.ranges[node]);
      return score + (state.bigram_sum + logf(forecast)) / (state.words + 1);
    }
    return state.words ? score + state.bigram_sum / state.words : score;
  }
};

}  // namespace hwrc::ctc
