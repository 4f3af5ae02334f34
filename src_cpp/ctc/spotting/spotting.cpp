#include "ctc/spotting/spotting.h"

#include <algorithm>
#include <numeric>

#include "runtime/dispatch.h"

namespace hwrc::ctc {
namespace {

constexpr Index kTileFrames = 32;  // A usual query's tile then fits the first cache.

// Where matches overlap, only the best is kept.
std::vector<Match> without_overlaps(std::vector<Match> matches, Index frames) {
  std::ranges::stable_sort(matches, {},
                           [](const Match& m) { return std::pair(m.cost, m.begin - m.end); });
  std::vector<char> taken(frames);
  std::vector<Match> kept;
  for (const Match& match : matches) {
    const std::span own(taken.begin() + match.begin, taken.begin() + match.end);
    if (std::ranges::find(own, true) != own.end()) continue;
    std::ranges::fill(own, true);
    kept.push_back(match);
  }
  std::ranges::sort(kept, {}, [](const Match& m) { return std::pair(m.cost, m.begin); });
  return kept;
}

}  // namespace

std::vector<Cost> best_costs(const QueryGraph& graph,
                             std::span<const std::span<const Entry>> streams) {
  // Streams of like length share a vector, so that its lanes end together.
  std::vector<Index> order(streams.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, std::greater{}, [&](Index i) { return streams[i].size(); });

  const Places places(graph.channels, kSpottedStreams);
  const Index pitch = Index(graph.channel_count) * kSpottedStreams;
  std::vector<Cost> costs(kTileFrames * pitch), results(streams.size());
  for (Index first = 0; first < std::ssize(order); first += kSpottedStreams) {
    const Index count = lesser<Index>(kSpottedStreams, order.size() - first);
    std::vector<std::span<const Entry>> left;
    for (Index lane = 0; lane < count; ++lane) left.push_back(streams[order[first + lane]]);
    std::vector<Cost> totals(2 * graph.states.size() * kSpottedStreams, kNoMatch);
    std::vector<Cost> best(kSpottedStreams, kNoMatch);
    const SpottingTile tile = {graph.states.data(),  int(graph.states.size()),
                               graph.sources.data(), graph.channel_count,
                               kTileFrames,          costs.data(),
                               totals.data(),        best.data()};
    while (!std::ranges::all_of(left, [](auto stream) { return stream.empty(); })) {
      std::ranges::fill(costs, kPrunedCost);
      for (Index lane = 0; lane < count; ++lane) {
        Index frame = unpack(left[lane], places, &costs[lane], pitch, kTileFrames);
        for (; frame < kTileFrames; ++frame) costs[frame * pitch + lane] = kEnded;
      }
      dispatch([&](auto isa) { advance_spotting<isa>(tile); });
    }
    for (Index lane = 0; lane < count; ++lane) results[order[first + lane]] = best[lane];
  }
  return results;
}

std::vector<Match> find_matches(const QueryGraph& graph, std::span<const Entry> stream,
                                int max_cost) {
  constexpr Index kNoLetterYet = -1;
  const Match none = {kNoLetterYet, 0, kNoMatch};
  const Places places(graph.channels, 1);
  std::vector<Cost> costs(graph.channel_count);
  std::vector<Match> before(graph.states.size(), none), after = before, matches;
  Index frame = 0;
  for (;; ++frame, before.swap(after)) {
    std::ranges::fill(costs, kPrunedCost);
    if (!unpack(stream, places, costs.data(), graph.channel_count, 1)) break;
    for (std::size_t s = 0; s < graph.states.size(); ++s) {
      const QueryState& state = graph.states[s];
      Match best = state.is_initial ? Match{kNoLetterYet, 0, 0} : none;
      for (int i = state.first_source; i < state.end_of_sources; ++i) {
        if (before[graph.sources[i]].cost < best.cost) best = before[graph.sources[i]];
      }
      best.cost += costs[state.channel];
      if (state.is_letter) best = {best.begin < 0 ? frame : best.begin, frame + 1, best.cost};
      after[s] = best;
      const bool is_match = best.cost <= max_cost && best.cost < kNoMatch && best.begin >= 0;
      if (state.is_final && is_match) matches.push_back(best);
    }
  }
  return without_overlaps(std::move(matches), frame);
}

}  // namespace hwrc::ctc
