#include "net/lstm.h"

#include <algorithm>

#include "runtime/dispatch.h"

namespace hwrc::net {
namespace {

// The gates' input parts are made for so many frames at a time, and so are still in the cache when
// the steps come to them.
constexpr Index kFramesAhead = 48;

}  // namespace

struct Lstm::Line {
  Quantisation quantisation;
  std::vector<std::uint8_t> inputs;  // [frames][channels]
  Maps out;

  // The frame that a direction reaches after so many steps.
  Index frame(Index steps, bool backwards) const {
    return backwards ? out.frames - 1 - steps : steps;
  }
};

Lstm::Lstm(std::span<const float> input_weights, std::span<const float> biases,
           std::span<const float> recurrent_weights) {
  const std::size_t hidden = biases.size() / 8;
  require(biases.size() == 8 * hidden && recurrent_weights.size() == 8 * hidden * hidden &&
          input_weights.size() % 2 == 0);
  const std::vector<float> no_biases(4 * hidden);
  for (int way = 0; way < 2; ++way) {
    const auto half = [way](auto both) {
      return both.subspan(way * both.size() / 2, both.size() / 2);
    };
    directions_.push_back(
        {{half(input_weights), half(biases)}, {half(recurrent_weights), no_biases}});
  }
}

std::vector<Maps> Lstm::run(std::span<const Maps> lines) const {
  const int hidden = directions_[0].recurrent.inputs();
  std::vector<Line> working;
  for (const Maps& maps : lines) {
    require(maps.height == 1 && maps.channels == directions_[0].input.inputs());
    Line line = {quantisation_for(maps),
                 std::vector<std::uint8_t>(maps.size()),
                 {maps.frames, 1, 2 * hidden}};
    dispatch_integers([&](auto isa) {
      quantise<isa>(maps.at(0, 0), maps.size(), line.quantisation, line.inputs.data());
    });
    working.push_back(std::move(line));
  }
  sweep(directions_[0], false, working);
  sweep(directions_[1], true, working);
  std::vector<Maps> results;
  for (Line& line : working) results.push_back(std::move(line.out));
  return results;
}

void Lstm::sweep(const Direction& direction, bool backwards, std::span<Line> lines) {
  const Weights input = direction.input.view();
  const Weights recurrent = direction.recurrent.view();
  const int hidden = recurrent.inputs;
  // The extra panel keeps the lines' gates in different sets of the cache.
  const Index gate_stride = kFramesAhead * input.outputs + kPanel;
  const AlignedFloats gates = aligned_floats(lines.size() * gate_stride);
  const AlignedFloats cells = aligned_floats(lines.size() * hidden);
  std::fill_n(cells.get(), lines.size() * hidden, 0);
  std::vector<std::uint8_t> outputs(lines.size() * hidden, kLstmOutput.zero);

  dispatch_integers([&](auto isa) {
    const auto prepare_gates = [&](const Line& line, Index step, float* to) {
      const std::uint8_t* const first = &line.inputs[line.frame(step, backwards) * input.inputs];
      const Index count = std::min(kFramesAhead, line.out.frames - step);
      const Index stride = backwards ? -input.inputs : input.inputs;
      multiply<isa>({first, count, stride, 1, 0, line.quantisation}, input,
                    {to, input.outputs, false, nullptr});
    };
    int going = lines.size();
    for (Index step = 0; step < lines[0].out.frames; ++step) {
      while (lines[going - 1].out.frames == step) --going;
      const Index ahead = step % kFramesAhead;
      float* outs[kLinesTogether];
      for (int i = 0; i < going; ++i) {
        if (ahead == 0) prepare_gates(lines[i], step, &gates[i * gate_stride]);
        outs[i] = lines[i].out.at(lines[i].frame(step, backwards), 0) + backwards * hidden;
      }
      // The weights are a little more than the first-level cache holds. Turning round at each step
      // starts with the part that is still there.
      step_lstm<isa>(recurrent, going, &gates[ahead * input.outputs], gate_stride,
                     {cells.get(), outputs.data()}, outs, step % 2);
    }
  });
}

}  // namespace hwrc::net
