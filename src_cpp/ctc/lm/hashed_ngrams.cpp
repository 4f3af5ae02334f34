#include "ctc/lm/hashed_ngrams.h"

#include <bit>

namespace hwrc::ctc {

std::vector<Index> checked_counts(const HashedNgrams& ngrams) {
  const Index order = ngrams.levels.size;
  if (order < 2 || ngrams.levels[0].slots < 1) return {};
  if (ngrams.token_bits != int(std::bit_width(unsigned(ngrams.levels[0].slots)))) return {};
  if ((order - 1) * ngrams.token_bits > NgramContext::kBits) return {};

  std::vector<Index> counts;
  for (Index level = 0; level < order; ++level) {
    const auto [begin, slots, stride] = ngrams.levels[level];
    const int keys = level ? HashedNgrams::kKeyCells : 0;
    const bool has_backoff = level + 1 < order;
    const Index end = begin + Index(slots) * stride;
    if (begin < 0 || slots < 1 || stride <= keys + has_backoff || end > ngrams.cells.size)
      return {};
    Index count = 0;
    bool has_numbers = true;
    for (Index cell = begin; cell < end; cell += stride) {
      count += !keys || ngrams.key_at(cell);
      has_numbers &= !std::isnan(ngrams.number_at(cell + keys));
      has_numbers &= !has_backoff || std::abs(ngrams.number_at(cell + keys + 1)) < 1e6f;
    }
    if (!has_numbers || (keys && count == slots)) return {};
    counts.push_back(count);
  }
  return counts;
}

}  // namespace hwrc::ctc
