#include "ctc/spotting/pruned_scores.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "ctc/search/frames.h"
#include "ctc/spotting/listed_frames.h"
#include "hwrc/error.h"

namespace hwrc::ctc {
namespace {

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
