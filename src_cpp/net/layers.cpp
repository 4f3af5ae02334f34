#include "net/layers.h"

#include <algorithm>

#include "runtime/dispatch.h"

namespace hwrc::net {
namespace {

// A strip of the maps as bytes, with `frames` and `rows` more on each side. Those outside are
// zeros.
struct Padded {
  Quantisation quantisation;
  Index pitch;  // Two frames lie so far apart.
  Aligned<std::uint8_t> bytes;

  Padded(const Maps& maps, Quantisation quantisation, Strip strip, int frames, int rows)
      : quantisation(quantisation),
        pitch((maps.height + 2 * rows) * maps.channels),
        bytes(aligned<std::uint8_t>((strip.last - strip.first + 2 * frames) * pitch)) {
    const Index first = strip.first - frames;
    const Strip inside = {std::max<Index>(first, 0), std::min(strip.last + frames, maps.frames)};
    std::uint8_t* const begin = &bytes[(inside.first - first) * pitch];
    std::fill(bytes.get(), begin, quantisation.zero);
    std::fill_n(begin + (inside.last - inside.first) * pitch,
                (strip.last + frames - inside.last) * pitch, quantisation.zero);
    dispatch_integers([&](auto isa) {
      quantise_frames<isa>(maps.at(inside.first, 0), inside.last - inside.first,
                           maps.height * maps.channels, rows * maps.channels, quantisation, begin);
    });
  }
};

Output output_at(const Maps& maps, const Convolution& layer, Maps& out, Index frame, int y,
                 Index stride) {
  return {out.at(frame, y), stride, true, layer.residual ? maps.at(frame, y) : nullptr};
}

// Moves rows that run along the frames down to what the results at height `y` read.
Rows at_height(Rows rows, const Maps& maps, const Convolution& layer, int y) {
  const int top = y * layer.stride;
  rows.data += top * maps.channels;
  // Up to a third of the inputs are padding, which adds nothing if it is stored as 0.
  if (layer.height == 3 && rows.quantisation.zero == 0) {
    rows.skip_before = top == 0 ? maps.channels : 0;
    rows.skip_after = top == maps.height - 1 ? maps.channels : 0;
  }
  return rows;
}

// For a line's low maps: one product for each height, along all the frames.
void convolve_by_height(const Maps& maps, const Padded& in, const Convolution& layer, Maps& out) {
  const Rows rows = {in.bytes.get(), maps.frames, in.pitch, 3, in.pitch, in.quantisation};
  for (int y = 0; y < out.height; ++y) {
    const Output to = output_at(maps, layer, out, 0, y, out.height * out.channels);
    dispatch_integers(
        [&](auto isa) { multiply<isa>(at_height(rows, maps, layer, y), layer.linear.view(), to); });
  }
}

// For a page's tall maps: one product for each frame, whose inputs then stay in the cache.
void convolve_by_frame(const Maps& maps, const Padded& in, const Convolution& layer, Strip strip,
                       Maps& out) {
  const Index stride = layer.stride * maps.channels;
  for (Index frame = strip.first; frame < strip.last; ++frame) {
    const std::uint8_t* const first = &in.bytes[(frame - strip.first) * in.pitch];
    const Rows rows = {first, out.height, stride, 3, in.pitch, in.quantisation};
    const Output to = output_at(maps, layer, out, frame, 0, out.channels);
    dispatch_integers([&](auto isa) { multiply<isa>(rows, layer.linear.view(), to); });
  }
}

#ifdef HWRC_X86

bool suits_pairs(const Convolution& layer) {
  return has_vnni(active_isa()) && layer.linear.greatest_input() == kSevenBits;
}

// As `convolve_by_height`, for two frames at a time.
void convolve_by_pair(const Maps& maps, Quantisation quantisation, const Convolution& layer,
                      Strip strip, Maps& out) {
  using namespace frame_pairs;
  const Padded in(maps, quantisation, {strip.first, strip.last + 1}, 1, layer.height == 3);
  const auto weights = layer.mixed->for_pairs(layer.linear.view(), layer.height);
  const Index frames = strip.last - strip.first;
  const Index pairs = ceil_div(frames, 2);
  const Index pair_size = kMixtures * in.pitch;
  const Index frame_size = out.height * out.channels;
  const auto mixtures = aligned<std::uint8_t>(pairs * pair_size);
  dispatch_vnni([&](auto isa) {
    for (Index pair = 0; pair < pairs; ++pair) {
      mix_inputs<isa>(&in.bytes[2 * pair * in.pitch], in.pitch, &mixtures[pair * pair_size]);
    }
    for (int y = 0; y < out.height; ++y) {
      const Rows rows = {mixtures.get(), pairs, pair_size, kMixtures, in.pitch, quantisation};
      multiply<isa>(at_height(rows, maps, layer, y), weights,
                    output_at(maps, layer, out, strip.first, y, 2 * frame_size),
                    {frame_size, frames / 2});
    }
  });
}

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
  const Input input = {in.bytes.get(), in.pitch, maps.channels, frames, out.height, quantisation};
  convolve(input, weights, rows, layer.mixed->for_tiles(weights, rows),
           {mixtures.get(), sums.get()}, output_at(maps, layer, out, strip.first, 0, out.channels));
}

#endif  // HWRC_X86

}  // namespace

#ifdef HWRC_X86

const std::int16_t* MixedWeights::for_tiles(const Weights& weights, winograd::TileRows rows) {
  auto& kind = tiles_[int(rows)];
  std::call_once(kind.made, [&] {
    const Index size = points_of(rows) * channels_of(weights, rows);
    kind.values = aligned<std::int16_t>(weights.outputs * size);
    mix_weights(weights, rows, kind.values.get());
  });
  return kind.values.get();
}

frame_pairs::MixedWeights MixedWeights::for_pairs(const Weights& weights, int height) {
  Weights mixed = weights;
  mixed.inputs = weights.inputs / 3 * frame_pairs::kMixtures;
  std::call_once(pairs_.made, [&] {
    pairs_.values = aligned<std::int8_t>(Index(mixed.inputs) * mixed.outputs);
    pair_offsets_.resize(2 * height * mixed.outputs);
    dispatch_vnni([&](auto isa) {
      frame_pairs::mix_weights<isa>(weights, height, pairs_.values.get(), pair_offsets_.data());
    });
  });
  mixed.values = pairs_.values.get();
  return {mixed, pair_offsets_.data(), height};
}

#endif  // HWRC_X86

Convolution::Convolution(std::span<const float> weights, std::span<const float> biases, int height,
                         int stride, bool residual, bool has_seven_bits)
    : linear(weights, biases, has_seven_bits ? kSevenBits : kEightBits),
      height(height),
      stride(stride),
      residual(residual) {
  require(height > 0 && stride > 0 && linear.inputs() % (3 * height * kPanel) == 0);
}

Maps convolve(const Maps& maps, const Convolution& layer, ThreadTeam& team) {
  const int border = layer.height == 3;
  require(maps.channels == layer.inputs() && maps.height + 2 * border >= layer.height);
  const int height = (maps.height + 2 * border - layer.height) / layer.stride + 1;
  Maps out = {maps.frames, height, layer.linear.outputs()};
  require(!layer.residual || (out.height == maps.height && out.channels == maps.channels));
  const Quantisation quantisation = quantisation_for(maps, layer.linear.greatest_input());
  require(layer.linear.greatest_input() == kEightBits || quantisation.zero == 0);
  fill(out, team, [&](Strip strip) {
#ifdef HWRC_X86
    if (suits_winograd(layer)) return convolve_by_tile(maps, quantisation, layer, strip, out);
    if (suits_pairs(layer)) return convolve_by_pair(maps, quantisation, layer, strip, out);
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
    const Rows rows = {in.bytes.get(), places, maps.channels, 1, 0, quantisation};
    const Output to = {out.at(strip.first, 0), out.channels, false, nullptr};
    dispatch_integers([&](auto isa) { multiply<isa>(rows, linear.view(), to); });
  });
  return out;
}

}  // namespace hwrc::net
