#include "ctc/spotting/pruned_scores.h"

#include <algorithm>
#include <cmath>

#include "ctc/search/frames.h"
#include "ctc/search/trellis.h"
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

// Whether the labels are spelt by the frames' cheapest symbols, which stand last.
bool is_cheapest(const ListedFrames& frames, const std::vector<int>& labels) {
  std::vector<int> spelt;
  for (int frame = 0, before = kBlankSymbol; frame < frames.size(); ++frame) {
    const int symbol = frames[frame].back().first;
    const bool is_new =
        symbol != before && !(symbol == kSeparator && (spelt.empty() || spelt.back() == symbol));
    if (symbol != kBlankSymbol && is_new) spelt.push_back(symbol);
    before = symbol;
  }
  if (!spelt.empty() && spelt.back() == kSeparator) spelt.pop_back();
  return std::ranges::equal(spelt, std::span(labels).subspan(1, labels.size() - 2));
}

}  // namespace

std::vector<Entry> favouring(std::span<const Entry> line, std::span<const int> text) {
  // The line's edges are separators, and a run of separators is as good as one.
  std::vector<int> labels = {kSeparator};
  for (const int symbol : text) {
    if (std::abs(symbol) != kSeparator || labels.back() != kSeparator)
      labels.push_back(std::abs(symbol));
  }
  if (labels.back() != kSeparator) labels.push_back(kSeparator);
  const ListedFrames frames(line);
  const int count = labels.size();
  if (count < 3 || count > frames.size() || is_cheapest(frames, labels))
    return {line.begin(), line.end()};

  const Index reach = reach_for(frames.size(), count);
  std::vector<double> values(sweep_room(count));
  std::vector<std::int32_t> lows(frames.size());
  std::vector<std::uint8_t> moves(frames.size() * kept_states(count, reach));
  std::vector<LabelDetails> details(count);
  if (!align<OneThread>(frames, {labels.data(), count, kBlankSymbol}, nullptr, reach,
                        {values.data(), lows.data(), moves.data()}, details.data())) {
    return {line.begin(), line.end()};
  }
  std::vector<int> path(frames.size(), kBlankSymbol);
  for (int i = 0; i < count; ++i) {
    std::fill(path.begin() + details[i].span.begin, path.begin() + details[i].span.end, labels[i]);
  }
  std::vector<Entry> entries;
  KeptSymbols kept;
  for (Index frame = 0; frame < frames.size(); ++frame) {
    const int least = frames.cost(frame, path[frame]) > 0;
    for (const auto& [symbol, cost] : frames[frame]) kept.add(symbol, greater(least, cost));
    kept.add(path[frame], 0);
    kept.move_to(entries);
  }
  return entries;
}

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
