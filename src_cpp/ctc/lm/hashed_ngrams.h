// An n-gram model that knows its n-grams only by their hashes, as KenLM's probing files store them.
// A hash cannot be turned back into words, so such a model cannot become an automaton.
//
// The key of w1 ... wn starts as wn, and is extended by each earlier word in turn. With m the
// length of the longest listed n-gram that ends in the word w, after the context c1 ... ck,
//
//   log P(w | c) = log P(that n-gram) + the back-offs of the last j words of c, for m <= j <= k.
#pragma once

#include <cmath>
#include <cstring>

#include "ctc/search/table.h"

namespace hwrc::ctc {

inline constexpr float kLog10Zero = -99;  // SRILM writes a probability of 0 so.

// What a model remembers of a text. Zero stands for nothing. An automaton keeps its state in `low`.
// A hashed model keeps its last tokens, each plus one, with the latest in the lowest bits.
struct NgramContext {
  static constexpr int kBits = 128;

  std::uint64_t low;
  std::uint64_t high;

  HWRC_SHARED bool empty() const { return !(low | high); }

  // Removes the latest token, and returns it.
  HWRC_SHARED int pop(int bits) {
    const int token = (low & ((std::uint64_t(1) << bits) - 1)) - 1;
    low = low >> bits | high << (64 - bits);
    high >>= bits;
    return token;
  }

  // Adds a token, and keeps the latest `count`, which is at least 1.
  HWRC_SHARED void push(int token, int bits, int count) {
    high = high << bits | low >> (64 - bits);
    low = low << bits | (token + 1);
    const int dropped = kBits - bits * count;
    high = dropped < 64 ? high << dropped >> dropped : 0;
    if (dropped > 64) low = low << (dropped - 64) >> (dropped - 64);
  }
};

// This says where the n-grams of one order lie among the cells. A unigram is at its token's number,
// and is a probability and a back-off. The others are in a table with linear probing, where each
// has two cells of key before those. A key of 0 marks a free slot, and the highest order has no
// back-off.
struct NgramLevel {
  std::int32_t begin;
  std::int32_t slots;
  std::int32_t stride;
};

struct HashedNgrams {
  static constexpr int kKeyCells = 2;

  Table<std::uint32_t> cells;
  Table<NgramLevel> levels;
  int token_bits;

  HWRC_SHARED static std::uint64_t extended(std::uint64_t key, int earlier) {
    return key * 8978948897894561157u ^ (std::uint64_t(earlier) + 1) * 17894857484156487943u;
  }

  HWRC_SHARED std::uint64_t key_at(Index cell) const {
    return cells[cell] | std::uint64_t(cells[cell + 1]) << 32;
  }

  HWRC_SHARED float number_at(Index cell) const {
    float number;
    memcpy(&number, &cells[cell], sizeof number);
    return number;
  }

  // Returns the first cell of the key's slot, or of the free slot where it belongs.
  HWRC_SHARED Index slot(int level, std::uint64_t key) const {
    const NgramLevel table = levels[level];
    for (Index at = key % table.slots;; at = at + 1 == table.slots ? 0 : at + 1) {
      const Index cell = table.begin + at * table.stride;
      if (const std::uint64_t found = key_at(cell); found == key || !found) return cell;
    }
  }

  // Returns log10 P(token | context), and moves the context on.
  HWRC_SHARED float advance(NgramContext& context, int token) const {
    Match match = unigram(token);
    for (NgramContext rest = context; !rest.empty() && lengthen(match, rest.pop(token_bits));) {
    }
    // KenLM keeps a flag of its own in the sign.
    const float cost = fabsf(number_at(match.numbers));
    const float log10_prob = (cost < 1e6f ? -cost : kLog10Zero) + backoffs(context, match.length);
    context.push(token, token_bits, lesser<int>(match.length, levels.size - 1));
    return log10_prob;
  }

 private:
  struct Match {
    std::uint64_t key;
    Index numbers;  // This is the cell of its probability.
    int length;
  };

  HWRC_SHARED Match unigram(int token) const {
    return {std::uint64_t(token), levels[0].begin + Index(token) * levels[0].stride, 1};
  }

  // Puts a token before the n-gram, if the model lists the result.
  HWRC_SHARED bool lengthen(Match& match, int earlier) const {
    const std::uint64_t key = extended(match.key, earlier);
    const Index cell = slot(match.length, key);
    if (!key_at(cell)) return false;
    match = {key, cell + kKeyCells, match.length + 1};
    return true;
  }

  // Sums the back-offs of the context's endings that have `shortest` tokens or more.
  HWRC_SHARED float backoffs(NgramContext context, int shortest) const {
    NgramContext beyond = context;
    for (int i = 1; i < shortest; ++i) beyond.pop(token_bits);
    if (beyond.empty()) return 0;
    float sum = 0;
    Match match = unigram(context.pop(token_bits));
    do {
      if (match.length >= shortest) sum += number_at(match.numbers + 1);
    } while (!context.empty() && lengthen(match, context.pop(token_bits)));
    return sum;
  }
};

// Returns the number of n-grams of each order. It returns none if a lookup could leave the cells or
// never end, or could give a score that is not a number.
std::vector<Index> checked_counts(const HashedNgrams& ngrams);

}  // namespace hwrc::ctc
