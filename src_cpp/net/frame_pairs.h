// Convolutions with two thirds of the products, for VNNI, and with the same integers.
//
// Winograd's F(2, 3) makes two frames of results from four frames of inputs, a to d, and three of
// weights, u to w:
//
//   even = (b + c) (u + v + w)          first  = (even + odd) / 2 + (a - c) u
//   odd  = (c - b) (u - v + w)          second = (even - odd) / 2 + (d - b) w
//
// winograd.h saves more products, but needs 16 bits, of which VNNI takes half as many. These
// mixtures fit in bytes, because the inputs have seven bits and the weights are scaled for it.
#pragma once

#include "net/kernels.h"

namespace hwrc::net::frame_pairs {

inline constexpr int kMixtures = 4;
inline constexpr int kDifferenceZero = 128;  // It is added to the three that may be negative.

// The mixed weights have kMixtures segments, in the order even, odd, first, second.
struct MixedWeights {
  Weights weights;
  // [the layer's height][first, second][outputs]. Each row of the layer adds so much to a result
  // for kDifferenceZero.
  const std::int32_t* offsets;
  int height;
};

// A row's first result goes where an Output says, and its second `step` further on. Only the first
// `count` rows have a second, as a line may end on an odd frame.
struct Seconds {
  Index step;
  Index count;
};

// `values` is a third larger than the weights, and `offsets` is as in MixedWeights.
template <Isa>
void mix_weights(const Weights& weights, int height, std::int8_t* values, std::int32_t* offsets);

// From four frames of `size` bytes, one after the other, to their mixtures in the same form.
template <Isa>
void mix_inputs(const std::uint8_t* frames, Index size, std::uint8_t* mixtures);

// The segments of `rows` are the mixtures. It skips only whole rows of the layer.
template <Isa>
void multiply(const Rows& rows, const MixedWeights& mixed, const Output& out, Seconds seconds);

}  // namespace hwrc::net::frame_pairs
