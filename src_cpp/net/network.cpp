#include "net/network.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "hwrc/error.h"
#include "runtime/dispatch.h"

namespace hwrc::net {
namespace {

void require(bool fits) {
  if (!fits) {
    fail("the network's layers do not fit together, in multiples of ", kPanel, " channels");
  }
}

float heaviest_lane(std::span<const float> weights) {
  float heaviest = 1e-20f;
  for (std::size_t run = 0; run < weights.size(); run += kRun) {
    float sums[2][2] = {};  // By lane, and by sign.
    for (int i = 0; i < kRun; ++i) {
      sums[i / 2 % 2][0] += std::max(weights[run + i], 0.0f);
      sums[i / 2 % 2][1] -= std::min(weights[run + i], 0.0f);
    }
    heaviest = std::max({heaviest, sums[0][0], sums[0][1], sums[1][0], sums[1][1]});
  }
  return heaviest;
}

// The maps as bytes, with `frames` and `rows` of zeros on each side.
struct Padded {
  Quantisation quantisation;
  Index pitch;
  std::vector<std::uint8_t> bytes;

  Padded(const Maps& maps, int frames, int rows) : pitch((maps.height + 2 * rows) * maps.channels) {
    const Index column = maps.height * maps.channels;
    dispatch_int8([&](auto isa) {
      quantisation = quantisation_for<isa>(maps.values.get(), maps.size());
      bytes.assign((maps.frames + 2 * frames) * pitch, quantisation.zero);
      for (Index frame = 0; frame < maps.frames; ++frame) {
        quantise<isa>(&maps.values[frame * column], column, quantisation,
                      &bytes[(frame + frames) * pitch + rows * maps.channels]);
      }
    });
  }
};

Maps project(const Maps& maps, const Linear& linear) {
  require(maps.height == 1 && maps.channels == linear.inputs());
  const Padded in(maps, 0, 0);
  Maps out = {maps.frames, 1, linear.outputs()};
  dispatch_int8([&](auto isa) {
    multiply<isa>({in.bytes.data(), maps.frames, in.pitch, 1, 0, in.quantisation}, linear.view(),
                  {out.values.get(), out.channels, false, nullptr});
  });
  return out;
}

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

Linear::Linear(std::span<const float> weights, std::span<const float> biases)
    : inputs_(weights.size() / std::max<std::size_t>(1, biases.size())),
      biases_(biases.begin(), biases.end()) {
  require(inputs_ > 0 && inputs_ % kPanel == 0 && weights.size() == inputs_ * biases.size());
  biases_.resize(round_up(biases.size(), kPanel));
  scales_.resize(outputs()), sums_.resize(outputs());
  lines_.resize(outputs() / kPanel * inputs_ / kQuad);
  for (std::size_t j = 0; j < biases.size(); ++j) {
    const std::span<const float> row = weights.subspan(j * inputs_, inputs_);
    if (!std::isfinite(std::reduce(row.begin(), row.end(), biases[j]))) {
      fail("a weight is not finite");
    }
    scales_[j] = heaviest_lane(row) / (kLaneBudget - 4);  // Rounding adds up to half to each of 8.
    for (int i = 0; i < inputs_; ++i) {
      const int value = int(row[i] / scales_[j] + (kLaneBudget + 0.5f)) - kLaneBudget;
      lines_[(j / kPanel * inputs_ + i) / kQuad].values[j % kPanel][i % kQuad] = value;
      sums_[j] += value;
    }
  }
}

Weights Linear::view() const {
  return {reinterpret_cast<const std::int8_t*>(lines_.data()),
          scales_.data(),
          biases_.data(),
          sums_.data(),
          inputs_,
          outputs()};
}

void Network::add_convolution(std::span<const float> weights, std::span<const float> biases,
                              int height, int stride, bool residual) {
  Linear linear(weights, biases);
  require(height > 0 && stride > 0 && linear.inputs() % (3 * height * kPanel) == 0);
  convolutions_.push_back({std::move(linear), height, stride, residual});
}

void Network::add_lstm(std::span<const float> input_weights, std::span<const float> biases,
                       std::span<const float> recurrent_weights) {
  const std::size_t hidden = biases.size() / 8, half = 4 * hidden * hidden;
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

Maps Network::convolve(Maps maps, const Convolution& layer) {
  const int inputs = layer.linear.inputs() / (3 * layer.height), border = layer.height == 3;
  if (maps.height == 1 && maps.channels % inputs == 0) {
    maps.frames *= maps.channels / inputs, maps.channels = inputs;
  }
  require(maps.channels == inputs && maps.height + 2 * border >= layer.height);
  const Padded in(maps, 1, border);
  Maps out = {maps.frames, (maps.height + 2 * border - layer.height) / layer.stride + 1,
              layer.linear.outputs()};
  require(!layer.residual || (out.height == maps.height && out.channels == inputs));
  for (int y = 0; y < out.height; ++y) {
    const int top = y * layer.stride;
    Rows rows = {&in.bytes[top * inputs], maps.frames, in.pitch, 3, in.pitch, in.quantisation};
    if (border && in.quantisation.zero == 0) {  // Low maps are up to a third border.
      rows.skip_before = top == 0 ? inputs : 0;
      rows.skip_after = top == maps.height - 1 ? inputs : 0;
    }
    const Output to = {&out.values[y * out.channels], out.height * out.channels, true,
                       layer.residual ? &maps.values[y * inputs] : nullptr};
    dispatch_int8([&](auto isa) { multiply<isa>(rows, layer.linear.view(), to); });
  }
  return out;
}

Maps Network::recur(const Maps& maps, const Lstm& layer) {
  const Maps gates = project(maps, layer.input);
  const Index hidden = layer.forward.inputs(), last = maps.frames - 1;
  Maps out = {maps.frames, 1, int(2 * hidden)};
  const AlignedFloats cell = aligned_floats(hidden);
  std::vector<std::uint8_t> bytes(hidden);
  dispatch_int8([&](auto isa) {
    run_lstm<isa>(layer.forward.view(), maps.frames, &gates.values[0], 8 * hidden, &out.values[0],
                  2 * hidden, cell.get(), bytes.data());
    run_lstm<isa>(layer.backward.view(), maps.frames, &gates.values[(8 * last + 4) * hidden],
                  -8 * hidden, &out.values[(2 * last + 1) * hidden], -2 * hidden, cell.get(),
                  bytes.data());
  });
  return out;
}

Maps Network::run(const float* planes, int channels, int height, Index columns) const {
  require(head_ && !lstms_.empty() && columns > 0 && height > 0 && channels > 0);
  Maps features = {columns, height, channels};
  float* next = features.values.get();
  for (Index x = 0; x < columns; ++x) {
    for (int y = 0; y < height; ++y) {
      for (Index channel = 0; channel < channels; ++channel) {
        *next++ = planes[(channel * height + y) * columns + x];
      }
    }
  }
  for (const Convolution& layer : convolutions_) features = convolve(std::move(features), layer);

  Maps context = recur(features, lstms_[0]);
  for (const Lstm& layer : std::span(lstms_).subspan(1)) {
    const Maps change = recur(context, layer);
    require(change.size() == context.size());
    for (Index i = 0; i < context.size(); ++i) context.values[i] += change.values[i];
  }
  return project(side_by_side(features, context), *head_);
}

}  // namespace hwrc::net
