#include "ctc/spotting/pruned_scores.h"

#include <algorithm>
#include <cmath>

#include "ctc/search/frames.h"
#include "hwrc/error.h"

namespace hwrc::ctc {
namespace {

constexpr int kSymbolShift = 6;
constexpr int kCostMask = 31;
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

// The frame after the last letter, if a hyphen follows that letter.
std::optional<Index> start_of_last_hyphen(Frames& frames, std::span<const int> symbols) {
  bool has_hyphen = false;
  for (Index frame = frames.size(); frame-- > 0;) {
    frames.load(frame);
    const int symbol = symbols[frames.best()];
    if (symbol > kSeparator) return has_hyphen ? std::optional(frame + 1) : std::nullopt;
    has_hyphen |= symbol == kHyphen;
  }
  return {};
}

}  // namespace

std::vector<Entry> prune(const Scores& scores, std::span<const int> symbols, bool reverse) {
  if (std::ranges::any_of(symbols, [](int s) { return s < kHyphen || s >= kMaxSymbolCount; })) {
    fail("search tells at most ", kMaxSymbolCount, " letters apart");
  }
  Frames frames(scores, symbols.size(), reverse);
  const std::optional<Index> hyphen = start_of_last_hyphen(frames, symbols);
  const double least = std::exp(-(kMaxKeptCost + 0.5) / kCostsPerNat);
  std::vector<Entry> entries;
  KeptSymbols kept;
  const auto add_edge = [&](int blank_cost) {
    kept.add(kSeparator, 0);
    kept.add(kBlankSymbol, blank_cost);
    kept.move_to(entries);
  };

  add_edge(0);
  for (Index frame = 0; frame < frames.size(); ++frame) {
    frames.load(frame);
    const double best = frames.weight(frames.best());
    for (const int column : frames.columns_above(least * best)) {
      // Only the best column is free, so a score of 0 means that the greedy text has the word.
      const double cost = greater(1.0, -kCostsPerNat * std::log(frames.weight(column) / best));
      if (!(cost < kMaxKeptCost + 0.5) || column == frames.best()) continue;
      kept.add(std::abs(symbols[column]), int(cost + 0.5));
    }
    kept.add(std::abs(symbols[frames.best()]), 0);
    if (hyphen && frame >= *hyphen) kept.add(kBlankSymbol, 0);
    kept.move_to(entries);
  }
  add_edge(hyphen ? 0 : kUnmarkedBreakCost);
  return entries;
}

Places::Places(std::span<const int> channels, int step)
    : places_(greater<Index>(channels.size(), kWideSymbol)) {
  std::ranges::transform(channels, places_.begin(), [=](int channel) { return channel * step; });
}

Index unpack(std::span<const Entry>& stream, const Places& places, Cost* __restrict rows,
             Index pitch, Index count) {
  const Entry* at = stream.data();
  const Entry* const end = at + stream.size();
  Index row = 0;
  // Frames have any number of entries, so a loop for each frame would be mispredicted at each.
  while (row < count * pitch && at < end) {
    const Entry entry = *at++;
    const Entry symbol = entry >> kSymbolShift;
    const int place = symbol < kWideSymbol ? places[symbol] : at < end ? places.of_wide(*at++) : 0;
    rows[row + place] = entry >> 1 & kCostMask;
    row += (entry & 1) * pitch;
  }
  stream = {at, end};
  return row / pitch;
}

Index count_frames(std::span<const Entry> stream) {
  Cost ignored[256];
  const Places nowhere({}, 0);
  Index frames = 0;
  while (!stream.empty()) frames += unpack(stream, nowhere, ignored, 1, std::size(ignored));
  return frames;
}

}  // namespace hwrc::ctc
