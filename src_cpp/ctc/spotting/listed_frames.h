// Writes and reads pruned scores a frame at a time. pruned_scores.h describes them.
#pragma once

#include <algorithm>

#include "ctc/spotting/pruned_scores.h"

namespace hwrc::ctc {

inline constexpr int kSymbolShift = 6;
inline constexpr int kCostMask = 31;
static_assert(kMaxKeptCost <= kCostMask);

// The symbols of one frame, each at its lowest cost.
class KeptSymbols {
 public:
  void add(int symbol, int cost) {
    const auto same = std::ranges::find(kept_, symbol, &Kept::second);
    if (same == kept_.end()) return kept_.push_back({cost, symbol});
    same->first = lesser(same->first, cost);
  }

  void move_to(std::vector<Entry>& entries) {
    std::ranges::sort(kept_, std::greater{});
    for (const Kept& kept : kept_) {
      const auto [cost, symbol] = kept;
      const bool is_last = &kept == &kept_.back();
      entries.push_back(lesser(symbol, kWideSymbol) << kSymbolShift | cost << 1 | is_last);
      if (symbol >= kWideSymbol) entries.push_back(symbol);
    }
    kept_.clear();
  }

 private:
  using Kept = std::pair<int, int>;
  std::vector<Kept> kept_;
};

// A line's frames, each as the symbols that it lists.
class ListedFrames {
 public:
  explicit ListedFrames(std::span<const Entry> line) {
    for (std::size_t at = 0; at < line.size();) {
      const Entry entry = line[at++];
      int symbol = entry >> kSymbolShift;
      if (symbol == kWideSymbol && at < line.size()) symbol = line[at++];
      listed_.push_back({symbol, entry >> 1 & kCostMask});
      if (entry & 1) starts_.push_back(listed_.size());
    }
  }

  Index size() const { return std::ssize(starts_) - 1; }

  std::span<const std::pair<int, int>> operator[](Index frame) const {
    return std::span(listed_).subspan(starts_[frame], starts_[frame + 1] - starts_[frame]);
  }

  int cost(Index frame, int symbol) const {
    for (const auto& [listed, cost] : (*this)[frame]) {
      if (listed == symbol) return cost;
    }
    return kPrunedCost;
  }

  // Forced alignment takes the costs for scores.
  double log_probability(Index frame, int symbol) const { return -cost(frame, symbol); }

 private:
  std::vector<std::pair<int, int>> listed_;  // These are a symbol and its cost.
  std::vector<std::size_t> starts_ = {0};
};

}  // namespace hwrc::ctc
