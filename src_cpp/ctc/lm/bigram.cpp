#include "ctc/lm/bigram.h"

#include <algorithm>
#include <numeric>

namespace hwrc::ctc {

BigramCounts::BigramCounts(const std::vector<std::int32_t>& words, int vocabulary)
    : counts_before(vocabulary + 1), rows(vocabulary + 1) {
  std::vector<std::uint64_t> pairs;
  pairs.reserve(words.size());
  for (std::size_t i = 0; i < words.size(); ++i) {
    if (words[i] == kNoWord) continue;
    ++counts_before[words[i] + 1];
    if (i > 0 && words[i - 1] != kNoWord) {
      pairs.push_back(std::uint64_t(words[i - 1]) << 32 | words[i]);
    }
  }
  std::ranges::sort(pairs);
  for (std::size_t i = 0; i < pairs.size(); ++i) {
    if (i > 0 && pairs[i] == pairs[i - 1]) continue;
    ++rows[(pairs[i] >> 32) + 1];
    followers.push_back(pairs[i] & 0xffffffff);
    pairs_before.push_back(i);
  }
  pairs_before.push_back(pairs.size());
  std::partial_sum(counts_before.begin(), counts_before.end(), counts_before.begin());
  std::partial_sum(rows.begin(), rows.end(), rows.begin());
}

}  // namespace hwrc::ctc
