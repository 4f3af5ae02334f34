#include "net/layers.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "hwrc/error.h"
#include "runtime/dispatch.h"
#include "runtime/parallel.h"

namespace hwrc::net {
namespace {

// The most that one 16-bit lane could add up to, for inputs of at most 1.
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
  Index pitch;  // From one frame to the next.
  std::vector<std::uint8_t> bytes;

  Padded(const Maps& maps, int frames, int rows) : pitch((maps.height + 2 * rows) * maps.channels) {
    const Index column = maps.height * maps.channels;
    dispatch_integers([&](auto isa) {
      quantisation = quantisation_for<isa>(maps.values.get(), maps.size());
      bytes.assign((maps.frames + 2 * frames) * pitch, quantisation.zero);
      for (Index frame = 0; frame < maps.frames; ++frame) {
        std::uint8_t* const to = &bytes[(frame + frames) * pitch + rows * maps.channels];
        quantise<isa>(maps.at(frame, 0), column, quantisation, to);
      }
    });
  }
};

// For a line's low maps: one product for each height, along all the frames.
void convolve_by_height(const Maps& maps, const Padded& in, const Convolution& layer, Maps& out) {
  for (int y = 0; y < out.height; ++y) {
    const int top = y * layer.stride;
    const std::uint8_t* const first = &in.bytes[top * maps.channels];
    Rows rows = {first, maps.frames, in.pitch, 3, in.pitch, in.quantisation};
    // Up to a third of the inputs are padding, which adds nothing if it is stored as 0.
    if (layer.height == 3 && in.quantisation.zero == 0) {
      rows.skip_before = top == 0 ? maps.channels : 0;
      rows.skip_after = top == maps.height - 1 ? maps.channels : 0;
    }
    const float* const addend = layer.residual ? maps.at(0, y) : nullptr;
    const Output to = {out.at(0, y), out.height * out.channels, true, addend};
    dispatch_integers([&](auto isa) { multiply<isa>(rows, layer.linear.view(), to); });
  }
}

// For a page's tall maps: one product for each frame, whose inputs then stay in the cache.
void convolve_by_frame(const Maps& maps, const Padded& in, const Convolution& layer, Maps& out,
                       int threads) {
  const Index stride = layer.stride * maps.channels;
  parallel_for(out.frames, threads, [&](Index frame, int) {
    const Rows rows = {
        &in.bytes[frame * in.pitch], out.height, stride, 3, in.pitch, in.quantisation};
    const float* const addend = layer.residual ? maps.at(frame, 0) : nullptr;
    const Output to = {out.at(frame, 0), out.channels, true, addend};
    dispatch_integers([&](auto isa) { multiply<isa>(rows, layer.linear.view(), to); });
  });
}

}  // namespace

void require(bool fits) {
  if (!fits) {
    fail("the network's layers do not fit together, in multiples of ", kPanel, " channels");
  }
}

Linear::Linear(std::span<const float> weights, std::span<const float> biases)
    : inputs_(weights.size() / std::max<std::size_t>(1, biases.size())),
      biases_(biases.begin(), biases.end()) {
  require(inputs_ > 0 && inputs_ % kPanel == 0 && weights.size() == inputs_ * biases.size());
  biases_.resize(round_up(biases.size(), kPanel));
  scales_.resize(outputs());
  sums_.resize(outputs());
  lines_.resize(outputs() / kPanel * inputs_ / kQuad);
  for (std::size_t j = 0; j < biases.size(); ++j) {
    const std::span<const float> row = weights.subspan(j * inputs_, inputs_);
    if (!std::isfinite(std::reduce(row.begin(), row.end(), biases[j]))) {
      fail("a weight is not finite");
    }
    scales_[j] = heaviest_lane(row) / (kLaneBudget - 4);  // Rounding adds up to half to each of 8.
    for (int i = 0; i < inputs_; ++i) {
      // A cast rounds towards zero, so the value is made positive for it and then shifted back.
      const int value = int(row[i] / scales_[j] + (kLaneBudget + 0.5f)) - kLaneBudget;
      lines_[(j / kPanel * inputs_ + i) / kQuad].values[j % kPanel][i % kQuad] = value;
      sums_[j] += value;
    }
  }
}

Weights Linear::view() const {
  const auto* const values = reinterpret_cast<const std::int8_t*>(lines_.data());
  return {values, scales_.data(), biases_.data(), sums_.data(), inputs_, outputs()};
}

Convolution::Convolution(std::span<const float> weights, std::span<const float> biases, int height,
                         int stride, bool residual)
    : linear(weights, biases), height(height), stride(stride), residual(residual) {
  require(height > 0 && stride > 0 && linear.inputs() % (3 * height * kPanel) == 0);
}

Maps from_planes(const float* planes, int channels, int height, Index columns) {
  require(columns > 0 && height > 0 && channels > 0);
  Maps maps = {columns, height, channels};
  // A strip of columns at a time, so that each cache line of the planes is fetched once.
  constexpr Index kStrip = 16;
  for (Index left = 0; left < columns; left += kStrip) {
    const Index right = std::min(left + kStrip, columns);
    for (int y = 0; y < height; ++y) {
      for (Index channel = 0; channel < channels; ++channel) {
        const float* const row = planes + (channel * height + y) * columns;
        for (Index x = left; x < right; ++x) maps.at(x, y)[channel] = row[x];
      }
    }
  }
  return maps;
}

Maps convolve(const Maps& maps, const Convolution& layer, int threads) {
  constexpr int kTall = 16;
  const int border = layer.height == 3;
  require(maps.channels == layer.inputs() && maps.height + 2 * border >= layer.height);
  const int height = (maps.height + 2 * border - layer.height) / layer.stride + 1;
  Maps out = {maps.frames, height, layer.linear.outputs()};
  require(!layer.residual || (out.height == maps.height && out.channels == maps.channels));
  const Padded in(maps, 1, border);
  if (height >= kTall) {
    convolve_by_frame(maps, in, layer, out, threads);
  } else {
    convolve_by_height(maps, in, layer, out);
  }
  return out;
}

Maps project(const Maps& maps, const Linear& linear) {
  require(maps.channels == linear.inputs());
  const Padded in(maps, 0, 0);
  Maps out = {maps.frames, maps.height, linear.outputs()};
  const Rows rows = {in.bytes.data(), maps.frames * maps.height, maps.channels, 1, 0,
                     in.quantisation};
  const Output to = {out.values.get(), out.channels, false, nullptr};
  dispatch_integers([&](auto isa) { multiply<isa>(rows, linear.view(), to); });
  return out;
}

}  // namespace hwrc::net
