// The word bigram of word beam search, with add-k smoothing, over a trie's word numbers.
//
//   P(w | v) = (count(v w) + k) / (count(v) + k V), for a vocabulary of V words
#pragma once

#include "ctc/text/trie.h"

namespace hwrc::ctc {

inline constexpr int kNoWord = -1;

struct Bigram {
  Table<std::int32_t> counts_before;  // [V + 1]: how often the words before this one occur.
  Table<std::int32_t> rows;           // [V + 1]: where each word's followers begin.
  Table<std::int32_t> followers;      // Sorted within a row.
  Table<std::int32_t> pairs_before;   // [followers + 1]: how often the pairs before this one occur.
  double smoothing;
  double first_smoothing;
  bool forecast;

  // The summed probability of a range of words after `previous`. Running totals make that exact at
  // the cost of two searches, so no sampling is needed.
  HWRC_SHARED double probability(int previous, WordRange words) const {
    const int vocabulary = rows.size - 1;
    const int size = words.end - words.begin;
    if (previous == kNoWord) {
      return ratio(counts_before[words.end] - counts_before[words.begin] + first_smoothing * size,
                   counts_before[vocabulary] + first_smoothing * vocabulary);
    }
    const auto key = [&](int i) { return followers[i]; };
    const int begin = first_at_least(rows[previous], rows[previous + 1], words.begin, key);
    const int end = first_at_least(begin, lesser(begin + size, rows[previous + 1]), words.end, key);
    return ratio(pairs_before[end] - pairs_before[begin] + smoothing * size,
                 counts_before[previous + 1] - counts_before[previous] + smoothing * vocabulary);
  }

  // A word outside the dictionary counts as one that the corpus never has.
  HWRC_SHARED double unknown_probability() const {
    const int vocabulary = rows.size - 1;
    return ratio(smoothing, counts_before[vocabulary] + smoothing * vocabulary);
  }

  HWRC_SHARED static double ratio(double count, double total) {
    return count > 0 ? count / total : 0;
  }
};

struct BigramCounts {
  std::vector<std::int32_t> counts_before;
  std::vector<std::int32_t> rows;
  std::vector<std::int32_t> followers;
  std::vector<std::int32_t> pairs_before;

  BigramCounts() = default;
  // `words` is the corpus. No pair spans a kNoWord in it.
  BigramCounts(const std::vector<std::int32_t>& words, int vocabulary);
};

}  // namespace hwrc::ctc
