// Matrix products for training, in 16-bit integers.
//
// One instruction multiplies and adds twice as many 16-bit integers as floats. So each row of the
// left matrix and each column of the right one is scaled to 12 bits and a sign, for a stretch of
// kDepth terms at a time. That keeps more precision than bfloat16, which GPUs train in.
//
// It is built only where it beats torch's floats: with VNNI, which adds as it multiplies, and with
// AVX2, where the additions get a port of their own. With plain AVX-512 they share the
// multiplier's.
#pragma once

#include "hwrc/isa.h"
#include "hwrc/portable.h"

namespace hwrc::train {

inline constexpr Index kDepth = 256;
inline constexpr float kGreatest = 2896;  // The most whose square, kDepth times, fits in 32 bits.
inline constexpr Index kStrip = 16;       // Columns of the right matrix that are taken together.

// out = left x right + (`add` ? out : 0). Strides are in floats. The rows of `right` and `out` are
// dense, and so are either the rows or the columns of `left`. Every dense side is whole strips.
struct Product {
  Index rows;
  Index depth;
  Index columns;
  const float* left;
  Index left_row_stride;
  Index left_column_stride;
  const float* right;
  Index right_stride;
  float* out;
  Index out_stride;
  bool add;
};

constexpr bool can_multiply(Isa isa) {
  return isa == Isa::kAvx2 || isa == Isa::kAvx2Vnni || isa == Isa::kAvx512Vnni;
}

// `pairs` has room for kDepth / 2 * columns values, and `steps` for `columns`.
template <Isa>
void multiply(const Product& product, std::int32_t* pairs, float* steps);

}  // namespace hwrc::train
