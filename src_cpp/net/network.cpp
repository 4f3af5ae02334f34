#include "net/network.h"

#include <algorithm>

#include "runtime/dispatch.h"

namespace hwrc::net {
namespace {

Maps side_by_side(const Maps& left, const Maps& right) {
  Maps out = {left.frames, 1, left.channels + right.channels};
  for (Index frame = 0; frame < out.frames; ++frame) {
    float* to = &out.values[frame * out.channels];
    for (const Maps* part : {&left, &right}) {
      to = std::copy_n(&part->values[frame * part->channels], part->channels, to);
    }
  }
  return out;
}

}  // namespace

void Network::add_convolution(Convolution layer) { convolutions_.push_back(std::move(layer)); }

void Network::add_lstm(std::span<const float> input_weights, std::span<const float> biases,
                       std::span<const float> recurrent_weights) {
  const std::size_t hidden = biases.size() / 8;
  const std::size_t half = 4 * hidden * hidden;
  require(biases.size() == 8 * hidden && recurrent_weights.size() == 2 * half);
  const std::vector<float> none(4 * hidden);
  lstms_.push_back({{input_weights, biases},
                    {recurrent_weights.first(half), none},
                    {recurrent_weights.last(half), none}});
}

void Network::set_head(std::span<const float> weights, std::span<const float> biases) {
  head_.emplace(weights, biases);
  classes_ = biases.size();
}

Maps Network::recur(const Maps& maps, const Lstm& layer) {
  const Maps gates = project(maps, layer.input);
  const Index hidden = layer.forward.inputs();
  const Index last = maps.frames - 1;
  Maps out = {maps.frames, 1, int(2 * hidden)};
  const AlignedFloats cell = aligned_floats(hidden);
  std::vector<std::uint8_t> bytes(hidden);
  dispatch_integers([&](auto isa) {
    run_lstm<isa>(layer.forward.view(), maps.frames, &gates.values[0], 8 * hidden, &out.values[0],
                  2 * hidden, cell.get(), bytes.data());
    run_lstm<isa>(layer.backward.view(), maps.frames, &gates.values[(8 * last + 4) * hidden],
                  -8 * hidden, &out.values[(2 * last + 1) * hidden], -2 * hidden, cell.get(),
                  bytes.data());
  });
  return out;
}

Maps Network::run(Maps features) const {
  require(head_ && !lstms_.empty());
  for (const Convolution& layer : convolutions_) {
    if (features.height == 1 && features.channels % layer.inputs() == 0) {
      features.frames *= features.channels / layer.inputs();
      features.channels = layer.inputs();
    }
    features = convolve(features, layer);
  }
  require(features.height == 1);

  Maps context = recur(features, lstms_[0]);
  for (const Lstm& layer : std::span(lstms_).subspan(1)) {
    const Maps change = recur(context, layer);
    require(change.size() == context.size());
    for (Index i = 0; i < context.size(); ++i) context.values[i] += change.values[i];
  }
  return project(side_by_side(features, context), *head_);
}

}  // namespace hwrc::net
