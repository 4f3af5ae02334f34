// The first pass of keyword spotting, with one stream in each lane. spotting.h has the formula.
#include "ctc/spotting/spotting.h"

#include "runtime/simd.h"

namespace hwrc::ctc {

template <>
void advance_spotting<kTarget>(const SpottingTile& given) {
  using Costs = Cost __attribute__((vector_size(sizeof(Floats))));
  const SpottingTile tile = given;  // A store of bytes could otherwise change any of its fields.
  const Costs no_match = Costs{} + Cost(kNoMatch);
  for (int lane = 0; lane < kSpottedStreams; lane += sizeof(Costs)) {
    Costs best = load<Costs>(tile.best + lane);
    for (Index frame = 0; frame < tile.frames; ++frame) {
      const Index half = tile.state_count * kSpottedStreams;
      const Cost* const before = tile.totals + frame % 2 * half + lane;
      Cost* const after = tile.totals + (1 - frame % 2) * half + lane;
      const Cost* const costs = tile.costs + frame * tile.channel_count * kSpottedStreams + lane;
      const Costs ended = Costs(load<Costs>(costs) == Cost(kEnded));
      for (int s = 0; s < tile.state_count; ++s) {
        const QueryState state = tile.states[s];
        Costs total = state.is_initial ? Costs{} : no_match;
        for (int i = state.first_source; i < state.end_of_sources; ++i) {
          total = lesser(total, load<Costs>(before + tile.sources[i] * kSpottedStreams));
        }
        total += load<Costs>(costs + state.channel * kSpottedStreams);
        store(after + s * kSpottedStreams, total);
        if (state.is_final) best = lesser(best, total | ended);
      }
    }
    store(tile.best + lane, best);
  }
}

}  // namespace hwrc::ctc
