#include "net/layers.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "hwrc/error.h"
#include "runtime/dispatch.h"

namespace hwrc::net {
namespace {

// The most that one 16-bit lane could add up to, for inputs of at most 1.
float heaviest_lane(std::span<const float> weights) {
  float heaviest = 1e-20f;
  for (std::size_t run = 0; run < weights.size(); run += kRun) {
    float sums[2][2] = {};  // They are indexed by lane, and then by sign.
    for (int i = 0; i < kRun; ++i) {
      sums[i / 2 % 2][0] += std::max(weights[run + i], 0.0f);
      sums[i / 2 % 2][1] -= std::min(weights[run + i], 0.0f);
    }
    heaviest = std::max({heaviest, sums[0][0], sums[0][1], sums[1][0], sums[1][1]});
  }
  return heaviest;
}

// A strip of the maps as bytes, with `frames` and `rows` more on each side. Those outside are
// zeros.
struct Padded {
  Quantisation quantisation;
  Index pitch;  // Two frames lie so far apart.
  std::vector<std::uint8_t> bytes;

  Padded(const Maps& maps, Quantisation quantisation, Strip strip, int frames, int rows)
      : quantisation(quantisation), pitch((maps.height + 2 * rows) * maps.channels) {
    const Index first = strip.first - frames;
    const Index last = strip.last + frames;
    bytes.assign((last - first) * pitch, quantisation.zero);
    dispatch_integers([&](auto isa) {
      for (Index frame = std::max<Index>(first, 0); frame < std::min(last, maps.frames); ++frame) {
        std::uint8_t* const to = &bytes[(frame - first) * pitch + rows * maps.channels];
        quantise<isa>(maps.at(frame, 0), maps.height * maps.channels, quantisation, to);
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
void convolve_by_frame(const Maps& maps, const Padded& in, const Convolution& layer, Strip strip,
                       Maps& out) {
  const Index stride = layer.stride * maps.channels;
  for (Index frame = strip.first; frame < strip.last; ++frame) {
    const std::uint8_t* const first = &in.bytes[(frame - strip.first) * in.pitch];
    const Rows rows = {first, out.height, stride, 3, in.pitch, in.quantisation};
    const float* const addend = layer.residual ? maps.at(frame, 0) : nullptr;
    const Output to = {out.at(frame, 0), out.channels, true, addend};
    dispatch_integers([&](auto isa) { multiply<isa>(rows, layer.linear.view(), to); });
  }
}

#ifdef HWRC_X86

// With a stride, only the frames could be mixed, and that gains no more than skipping the border.
bool suits_winograd(const Convolution& layer) {
  return active_isa() == Isa::kAvx2 && layer.stride == 1 &&
         layer.linear.inputs() <= winograd::kMostInputs;
}

void convolve_by_tile(const Maps& maps, Quantisation quantisation, const Convolution& layer,
                      Strip strip, Maps& out) {
  using namespace winograd;
  using enum TileRows;
  const bool mixes_rows = layer.height == 3 && maps.height > 1;
  const TileRows rows = !mixes_rows ? kOne : maps.height == 2 ? kTwo : kFour;
  const Weights weights = layer.linear.view();
  const int points = kTilesTogether * points_of(rows);
  const auto mixtures = aligned<std::int16_t>(points * channels_of(weights, rows));
  const auto sums = aligned<std::uint32_t>(points * kPanel);

  const Strip whole_tiles = {strip.first, strip.last + kTileFrames};
  const Padded in(maps, quantisation, whole_tiles, 1, layer.height == 3);
  const Index frames = strip.last - strip.first;
  const Input input = {in.bytes.data(), in.pitch, maps.channels, frames, out.height, quantisation};
  const float* const addend = layer.residual ? maps.at(strip.first, 0) : nullptr;
  convolve(input, weights, rows, layer.mixed->of(weights, rows), {mixtures.get(), sums.get()},
           {out.at(strip.first, 0), out.channels, true, addend});
}

#endif  // HWRC_X86

}  // namespace

#ifdef HWRC_X86

const std::int16_t* MixedWeights::of(const Weights& weights, winograd::TileRows rows) {
  Kind& kind = kinds_[int(rows)];
  std::call_once(kind.made, [&] {
    const Index size = points_of(rows) * channels_of(weights, rows);
    kind.values = aligned<std::int16_t>(weights.outputs * size);
    mix_weights(weights, rows, kind.values.get());
  });
  return kind.values.get();
}

#endif  // HWRC_X86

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

Maps convolve(const Maps& maps, const Convolution& layer, ThreadTeam& team) {
  const int border = layer.height == 3;
  require(maps.channels == layer.inputs() && maps.height + 2 * border >= layer.height);
  const int height = (maps.height + 2 * border - layer.height) / layer.stride + 1;
  Maps out = {maps.frames, height, layer.linear.outputs()};
  require(!layer.residual || (out.height == maps.height && out.channels == maps.channels));
  const Quantisation quantisation = quantisation_for(maps);
  fill(out, team, [&](Strip strip) {
#ifdef HWRC_X86
    if (suits_winograd(layer)) return convolve_by_tile(maps, quantisation, layer, strip, out);
#endif
    const Padded in(maps, quantisation, strip, 1, border);
    if (out.is_tall()) {
      convolve_by_frame(maps, in, layer, strip, out);
    } else {
      convolve_by_height(maps, in, layer, out);
    }
  });
  return out;
}

Maps project(const Maps& maps, const Linear& linear, ThreadTeam& team) {
  require(maps.channels == linear.inputs());
  const Quantisation quantisation = quantisation_for(maps);
  Maps out = {maps.frames, maps.height, linear.outputs()};
  for_each_strip(out, team, [&](Strip strip) {
    const Padded in(maps, quantisation, strip, 0, 0);
    const Index places = (strip.last - strip.first) * maps.height;
    const Rows rows = {in.bytes.data(), places, maps.channels, 1, 0, quantisation};
    const Output to = {out.at(strip.first, 0), out.channels, false, nullptr};
    dispatch_integers([&](auto isa) { multiply<isa>(rows, linear.view(), to); });
  });
  return out;
}

}  // namespace hwrc::net
