// Every constraint and scorer, as one automaton over symbols that the CPU and the GPU both run.
//
// A prefix's score is what its finished words have settled, plus a look-ahead for the word that it
// is in. The look-ahead only ranks prefixes: it is gone from the score of a finished text.
#pragma once

#include <cmath>

#include "ctc/bigram.h"
#include "ctc/ngram_table.h"
#include "ctc/pattern.h"
#include "ctc/trie.h"

namespace hwrc::ctc {

enum SymbolFlag : std::uint8_t {
  kLexiconCharacter = 1,
  kAlphanumeric = 2,
};

struct TextState {
  double settled;
  double score;                // With the look-ahead.
  double bigram_sum;           // log U: the sum over the finished words,
  std::int32_t words;          // their number,
  std::int32_t previous_word;  // and the last of them.
  std::int32_t lexicon_node, lm_node, boost_node, lm_state;
  std::int16_t pattern_state;
  bool in_word;  // The last symbol was a letter or a digit.
};

struct TextModel {
  Table<std::int32_t> token_starts;  // [classes + 1], into `token_symbols`.
  Table<Symbol> token_symbols;
  Table<std::uint8_t> flags;  // By symbol.
  int longest_token;

  Trie lexicon;
  double oov_score;  // kImpossible if the lexicon is strict.
  bool open_ended;
  Bigram bigram;

  NgramTable lm;
  Trie lm_words;                  // For a model over words,
  Table<std::int32_t> lm_tokens;  // by word number. For one over characters, by symbol.
  double lm_weight, lm_bonus, lm_unknown_ahead;

  Trie boost;
  Pattern pattern;

  template <class Visit>
  void each_table(Visit visit) {
    for (Trie* trie : {&lexicon, &lm_words, &boost}) {
      visit(trie->nodes), visit(trie->needs), visit(trie->ranges), visit(trie->scores);
    }
    visit(token_starts), visit(token_symbols), visit(flags), visit(lm_tokens);
    visit(bigram.counts_before), visit(bigram.rows), visit(bigram.followers);
    visit(bigram.pairs_before), visit(lm.entries), visit(lm.states);
    visit(pattern.groups), visit(pattern.moves), visit(pattern.needs);
  }

  HWRC_SHARED bool active() const {
    return lexicon.nodes || lm.entries || boost.nodes || pattern.moves;
  }

  HWRC_SHARED TextState start() const {
    return {0, 0, 0, 0, kNoWord, kRoot, kRoot, kRoot, lm.start, 0, false};
  }

  // Appends a column's token. False if no allowed text starts that way.
  HWRC_SHARED bool extend(TextState& state, int column) const {
    for (int i = token_starts[column]; i < token_starts[column + 1]; ++i) {
      if (!append(state, token_symbols[i])) return false;
    }
    state.score = ranking_score(state);
    return state.score > kImpossible;
  }

  // The score of a text that ends here.
  HWRC_SHARED double finish(TextState state) const {
    if (open_ended) return state.score;
    if (pattern.moves && pattern.needs[state.pattern_state] > 0) return kImpossible;
    if (lexicon.nodes) end_lexicon_word(state);
    if (lm_words.nodes) end_lm_word(state);
    if (boost.nodes) end_boosted_word(state);
    if (lm.entries) state.settled += lm_weight * lm.advance(state.lm_state, lm.end_token);
    return state.settled + (state.words ? state.bigram_sum / state.words : 0);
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
    if (pattern.moves && (state.pattern_state = pattern.move(state.pattern_state, symbol)) < 0) {
      return false;
    }
    if (lexicon.nodes) {
      if (!(flags[symbol] & kLexiconCharacter)) {
        end_lexicon_word(state);
      } else if ((state.lexicon_node = lexicon.child(state.lexicon_node, symbol)) == kOffTrie) {
        if (oov_score == kImpossible) return false;
      }
    }
    if (lm_words.nodes) {
      follow(lm_words, state.lm_node, symbol, state.in_word, [&] { end_lm_word(state); });
    } else if (lm.entries) {
      state.settled += lm_weight * lm.advance(state.lm_state, lm_tokens[symbol]) + lm_bonus;
    }
    if (boost.nodes) {
      follow(boost, state.boost_node, symbol, state.in_word, [&] { end_boosted_word(state); });
    }
    state.in_word = flags[symbol] & kAlphanumeric;
    return state.settled > kImpossible;
  }

  // Follows a vocabulary that may hold "don't", "," or "New York". A word goes on while the trie
  // does, and otherwise ends where letters and digits do. Unlisted punctuation is passed over.
  template <class End>
  HWRC_SHARED void follow(const Trie& trie, int& node, Symbol symbol, bool in_word, End end) const {
    const bool alphanumeric = flags[symbol] & kAlphanumeric;
    if (const int child = trie.child(node, symbol);
        child != kOffTrie || (in_word && alphanumeric)) {
      node = child;
      return;
    }
    end();
    node = trie.child(kRoot, symbol);
    if (node == kOffTrie && !alphanumeric) node = kRoot;
  }

  HWRC_SHARED void end_lexicon_word(TextState& state) const {
    const int node = state.lexicon_node;
    if (node == kRoot) return;
    const bool known = lexicon.ends_word(node);
    state.settled += !known ? oov_score : lexicon.scores ? lexicon.scores[node].word : 0;
    state.lexicon_node = kRoot;
    if (!bigram.rows || state.settled == kImpossible) return;
    const int word = known ? lexicon.ranges[node].begin : kNoWord;
    state.bigram_sum += log(known ? bigram.probability(state.previous_word, {word, word + 1})
                                  : bigram.unknown_probability());
    state.previous_word = word, ++state.words;
  }

  HWRC_SHARED void end_lm_word(TextState& state) const {
    const int node = state.lm_node;
    if (node == kRoot) return;
    const int token =
        lm_words.ends_word(node) ? lm_tokens[lm_words.ranges[node].begin] : lm.unknown_token;
    state.settled += lm_weight * lm.advance(state.lm_state, token) + lm_bonus;
  }

  HWRC_SHARED void end_boosted_word(TextState& state) const {
    if (boost.ends_word(state.boost_node)) state.settled += boost.scores[state.boost_node].word;
  }

  HWRC_SHARED double ranking_score(const TextState& state) const {
    const int node = state.lexicon_node;
    double score = state.settled;
    score += node == kOffTrie ? oov_score : lexicon.scores ? lexicon.scores[node].ahead : 0;
    if (lm_words.nodes) {
      score += state.lm_node == kOffTrie ? lm_unknown_ahead : lm_words.scores[state.lm_node].ahead;
    }
    if (boost.nodes && state.boost_node != kOffTrie) score += boost.scores[state.boost_node].ahead;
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
