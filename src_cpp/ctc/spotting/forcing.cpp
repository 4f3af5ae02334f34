#include "ctc/spotting/forcing.h"

#include "ctc/search/trellis.h"
#include "ctc/spotting/listed_frames.h"

namespace hwrc::ctc {
namespace {

// The line's edges are separators, and a run of separators is as good as one. `places` gets the
// label of each of the text's symbols.
std::vector<int> labels_for(std::span<const int> text, std::vector<int>& places) {
  std::vector<int> labels = {kSeparator};
  for (const int signed_symbol : text) {
    const int symbol = std::abs(signed_symbol);
    if (symbol != kSeparator || labels.back() != kSeparator) labels.push_back(symbol);
    places.push_back(labels.size() - 1);
  }
  if (labels.back() != kSeparator) labels.push_back(kSeparator);
  return labels;
}

// After a separator, more of them cost no more than blanks do.
struct LenientFrames {
  const ListedFrames& frames;

  Index size() const { return frames.size(); }
  int cost(Index frame, int symbol) const {
    const int own = frames.cost(frame, symbol);
    return symbol == kSeparator ? lesser(own, frames.cost(frame, kBlankSymbol) + 1) : own;
  }
  double log_probability(Index frame, int symbol) const { return -cost(frame, symbol); }
};

// It is empty if the labels do not fit.
template <class Frames>
std::vector<LabelDetails> aligned(const Frames& frames, const std::vector<int>& labels) {
  const int count = labels.size();
  if (count < 3 || count > frames.size()) return {};
  const Index reach = reach_for(frames.size(), count);
  std::vector<double> values(sweep_room(count));
  std::vector<std::int32_t> lows(frames.size());
  std::vector<std::uint8_t> moves(frames.size() * kept_states(count, reach));
  std::vector<LabelDetails> details(count);
  const AlignmentRoom room = {values.data(), lows.data(), moves.data()};
  if (!align<OneThread>(frames, {labels.data(), count, kBlankSymbol}, nullptr, reach, room,
                        details.data()))
    return {};
  return details;
}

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

std::vector<ForcedSymbol> force(std::span<const Entry> line, std::span<const int> text) {
  std::vector<int> places;
  const std::vector<int> labels = labels_for(text, places);
  const ListedFrames frames(line);
  const std::vector<LabelDetails> details = aligned(LenientFrames{frames}, labels);
  if (details.empty()) return {};
  std::vector<ForcedSymbol> forced;
  for (const std::size_t at : places) {
    const auto [begin, end] = details[at].span;
    int cost = 0;
    for (int frame = begin; at + 1 < labels.size() && frame < details[at + 1].span.begin; ++frame) {
      cost += frames.cost(frame, frame < end ? labels[at] : kBlankSymbol);
    }
    forced.push_back({begin, end, labels[at] == kSeparator ? 0 : cost});
  }
  return forced;
}

std::vector<Entry> favouring(std::span<const Entry> line, std::span<const int> text) {
  std::vector<int> places;
  const std::vector<int> labels = labels_for(text, places);
  const ListedFrames frames(line);
  const bool is_greedy = labels.size() < 3 || is_cheapest(frames, labels);
  const auto details = is_greedy ? std::vector<LabelDetails>() : aligned(frames, labels);
  if (details.empty()) return {line.begin(), line.end()};
  std::vector<int> path(frames.size(), kBlankSymbol);
  for (std::size_t i = 0; i < labels.size(); ++i) {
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

}  // namespace hwrc::ctc
