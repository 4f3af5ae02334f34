// Convolutions with a half to a quarter of the products, for AVX2, and with the same integers.
//
// Winograd's F(4, 3) makes four outputs from the products of six mixtures of the inputs and six of
// the weights (Lavin and Gray, 2016). Done along the frames and down the rows, it makes a tile of
// 16 places from 36 products in place of 144.
//
// The mixtures need 16 bits. AVX2 multiplies those at five eighths of the rate of kernels.h's
// bytes, so the method gains. VNNI has frame_pairs.h instead.
//
// Nothing is rounded. The weights' mixtures are scaled to whole numbers, so that each result comes
// out up to 576 times too large. The sums may overflow, since only their value modulo 2^32 matters:
// there 9 has an inverse, and dividing by 64 leaves the result's low 26 bits.
#pragma once

#include "net/kernels.h"

namespace hwrc::net::winograd {

inline constexpr int kTileFrames = 4;
inline constexpr int kTilesTogether = 30;
// With more inputs to a result, it might not fit in 26 bits.
inline constexpr int kMostInputs = (1 << 25) / kLaneLimit * (kRun / 2);

// A tile's rows. Two are for maps that have no more. One is for a layer of any height:
// nothing is mixed down the rows then, and those that the layer reads count as channels.
enum class TileRows { kOne, kTwo, kFour };

constexpr int channels_of(const Weights& weights, TileRows rows) {
  return weights.inputs / (rows == TileRows::kOne ? 3 : 9);
}

// Each channel of a tile has so many mixtures.
constexpr int points_of(TileRows rows) {
  return 6 * (rows == TileRows::kOne ? 1 : rows == TileRows::kTwo ? 3 : 6);
}

// Result (frame, row) reads from bytes + frame * frame_stride + row * row_stride on. Whole tiles
// are read, so kTileFrames more frames must follow the last that is needed, whatever they hold.
struct Input {
  const std::uint8_t* bytes;
  Index frame_stride;
  Index row_stride;
  Index frames;
  int height;  // Of the results.
  Quantisation quantisation;
};

// Room for the work on kTilesTogether tiles.
struct Scratch {
  std::int16_t* mixtures;  // [tiles][points][channels], in another order.
  std::uint32_t* sums;     // [tiles][points][kPanel]
};

// `mixed` is [outputs / kPanel][points][channels / 2][kPanel][2].
void mix_weights(const Weights& weights, TileRows rows, std::int16_t* mixed);

// `out` has a row for each place, in the order of the maps.
void convolve(const Input& in, const Weights& weights, TileRows rows, const std::int16_t* mixed,
              Scratch scratch, const Output& out);

}  // namespace hwrc::net::winograd
