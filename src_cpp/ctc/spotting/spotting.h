// Keyword spotting: Viterbi with a free start and a free end, over streams of pruned scores.
//
//   V(t, s) = cost(t, channel(s)) + min(V(t - 1, p) for p in sources(s), 0 if s is initial)
//
// A match ends at frame t with the least V(t, s) of the final states. hwrc/_ctc/spotting.py builds
// the graph from a query. A search first takes each stream's best cost, with one stream in each
// lane of a vector, and then looks for the matches' frames only in the streams that rank best.
#pragma once

#include "ctc/spotting/pruned_scores.h"
#include "hwrc/isa.h"

namespace hwrc::ctc {

inline constexpr int kNoMatch = 255 - kPrunedCost;  // Sums stop here, and so fit a byte.

struct QueryState {
  int channel;
  int first_source;  // These two are places in the graph's `sources`.
  int end_of_sources;
  bool is_initial;
  bool is_final;
  bool is_letter;  // Its frames belong to the match's span.
};

struct QueryGraph {
  // Symbols that play the same part in the query share a *channel*. Those that play none have 0.
  std::vector<int> channels;
  int channel_count;
  std::vector<QueryState> states;
  std::vector<int> sources;
};

struct Match {
  Index begin;
  Index end;
  int cost;
};

// The cost of each stream's best match, or kNoMatch.
std::vector<Cost> best_costs(const QueryGraph& graph,
                             std::span<const std::span<const Entry>> streams);

// The matches up to `max_cost` that no better one overlaps, best first.
std::vector<Match> find_matches(const QueryGraph& graph, std::span<const Entry> stream,
                                int max_cost);

// The kernel. It advances kSpottedStreams streams by `frames` frames.

inline constexpr int kSpottedStreams = 64;
inline constexpr int kEnded = 255;  // Channel 0 has this in the frames after a stream's end.

struct SpottingTile {
  const QueryState* states;
  int state_count;
  const int* sources;
  int channel_count;
  Index frames;       // It is even.
  const Cost* costs;  // [frames][channels][streams]
  Cost* totals;       // [2][states][streams]. The first half is V, and the second is scratch.
  Cost* best;         // [streams]
};

template <Isa>
void advance_spotting(const SpottingTile& tile);

}  // namespace hwrc::ctc
