#include "train/matmul.h"

#include "runtime/simd.h"

namespace hwrc::train {
namespace {

constexpr int kStripVectors = kStrip / kLanes;
// The tile's sums fill most of the registers.
constexpr int kTileRows = kLanes == 16 ? 12 : 6;
constexpr int kTileVectors = 2;
// So many rows of the left matrix, packed, fit in the first-level cache.
constexpr Index kBandRows = 48;
constexpr Index kPairs = kDepth / 2;

// Each lane of `a` and `b` holds two 16-bit integers. Adds their two products to `sum`.
HWRC_INLINE Ints add_products(Ints sum, Ints a, Ints b) {
#if defined(HWRC_TARGET_AVX512)
  return Ints(_mm512_dpwssd_epi32(__m512i(sum), __m512i(a), __m512i(b)));
#elif defined(HWRC_TARGET_VNNI)
  return Ints(_mm256_dpwssd_avx_epi32(__m256i(sum), __m256i(a), __m256i(b)));
#else
  return sum + Ints(_mm256_madd_epi16(__m256i(a), __m256i(b)));
#endif
}

// Two values, scaled and rounded, in the halves of each lane.
HWRC_INLINE Ints paired(Floats first, Floats second, Floats scale) {
  // Adding 1.5 * 2^23 pushes the fraction out of a float, and leaves the integer in its low bits.
  constexpr float kRounder = 12582912.0f;
  return (Ints(first * scale + kRounder) & 0xffff) | Ints(second * scale + kRounder) << 16;
}

// Packs kLanes columns as to[pair * pitch + column], and notes what a unit of each is worth.
HWRC_INLINE void pack_columns(const float* from, Index stride, Index depth, std::int32_t* to,
                              Index pitch, float* steps) {
  // A column's values are far apart. Copied as they are measured, they are fetched only once.
  Floats values[kDepth + 1];
  Floats greatest = splat(1e-30f);
  for (Index k = 0; k < depth; ++k) {
    __builtin_prefetch(from + k * stride + kStrip);
    values[k] = load(from + k * stride);
    greatest = greater(greatest, magnitude(values[k]));
  }
  values[depth] = Floats{};
  store(steps, greatest / kGreatest);
  const Floats scale = kGreatest / greatest;
  for (Index k = 0; k < depth; k += 2) {
    store(to + k / 2 * pitch, paired(values[k], values[k + 1], scale));
  }
}

// Packs a dense row as to[pair]. Returns what a unit is worth.
HWRC_INLINE float pack_row(const float* from, Index depth, std::int32_t* to) {
  Floats peaks = splat(1e-30f);
  for (Index k = 0; k < depth; k += kLanes) peaks = greater(peaks, magnitude(load(from + k)));
  const float greatest = lane_max(peaks);
  const Floats scale = splat(kGreatest / greatest);
  for (Index k = 0; k < depth; k += 2 * kLanes) {
    Floats values[2] = {load(from + k), k + kLanes < depth ? load(from + k + kLanes) : Floats{}};
    deinterleave(values);
    store(to + k / 2, paired(values[0], values[1], scale));
  }
  return greatest / kGreatest;
}

// Packed values, and what a unit of each row or column is worth.
struct Packed {
  const std::int32_t* pairs;
  const float* steps;
};

// Row i's pair k is at left.pairs[i * kRowStride + k * kPairStride].
template <int kRows, int kVectors, Index kRowStride, Index kPairStride>
HWRC_INLINE void multiply_tile(Packed left, Packed right, Index pairs, float* out, Index stride,
                               bool add) {
  Ints sums[kRows][kVectors] = {};
  for (Index k = 0; k < pairs; ++k) {
#pragma GCC unroll 12
    for (int i = 0; i < kRows; ++i) {
      const Ints factor = left.pairs[i * kRowStride + k * kPairStride] - Ints{};
#pragma GCC unroll 2
      for (int j = 0; j < kVectors; ++j) {
        const Index at = (j / kStripVectors * pairs + k) * kStrip + j % kStripVectors * kLanes;
        sums[i][j] = add_products(sums[i][j], factor, load<Ints>(right.pairs + at));
        asm("" : "+v"(sums[i][j]));  // Without this, GCC moves the sums in and out of memory.
      }
    }
  }
#pragma GCC unroll 12
  for (int i = 0; i < kRows; ++i) {
#pragma GCC unroll 2
    for (int j = 0; j < kVectors; ++j) {
      float* const to = out + i * stride + j * kLanes;
      const Floats value = to_floats(sums[i][j]) * (load(right.steps + j * kLanes) * left.steps[i]);
      store(to, add ? load(to) + value : value);
    }
  }
}

template <Index kRowStride, Index kPairStride>
void multiply_band(Packed left, Index rows, Packed right, Index columns, Index pairs, float* out,
                   Index stride, bool add) {
  const auto take_tile = [&]<int kRows, int kVectors>(Index row, Index column) {
    const Packed some = {left.pairs + row * kRowStride, left.steps + row};
    const Packed strips = {right.pairs + column * pairs, right.steps + column};
    float* const corner = out + row * stride + column;
    multiply_tile<kRows, kVectors, kRowStride, kPairStride>(some, strips, pairs, corner, stride,
                                                            add);
  };
  const auto take_rows = [&]<int kRows>(Index row) {
    Index column = 0;
    for (; column + kTileVectors * kLanes <= columns; column += kTileVectors * kLanes) {
      take_tile.template operator()<kRows, kTileVectors>(row, column);
    }
    if (column < columns) take_tile.template operator()<kRows, kStripVectors>(row, column);
  };
  Index row = 0;
  for (; row + kTileRows <= rows; row += kTileRows) take_rows.template operator()<kTileRows>(row);
  for (; row + 4 <= rows; row += 4) take_rows.template operator()<4>(row);
  for (; row < rows; ++row) take_rows.template operator()<1>(row);
}

}  // namespace

template <>
void multiply<kTarget>(const Product& p, std::int32_t* pairs, float* steps) {
  alignas(64) std::int32_t band[kBandRows * kPairs];
  float band_steps[kBandRows];
  for (Index first = 0; first < p.depth; first += kDepth) {
    const Index depth = lesser(kDepth, p.depth - first);
    const Index count = ceil_div(depth, 2);
    const bool add = p.add || first > 0;
    for (Index column = 0; column < p.columns; column += kLanes) {
      std::int32_t* const strip = pairs + column / kStrip * kStrip * count;
      pack_columns(p.right + first * p.right_stride + column, p.right_stride, depth,
                   strip + column % kStrip, kStrip, steps + column);
    }
    for (Index row = 0; row < p.rows; row += kBandRows) {
      const Index rows = lesser(kBandRows, p.rows - row);
      const float* const from = p.left + row * p.left_row_stride + first * p.left_column_stride;
      float* const out = p.out + row * p.out_stride;
      if (p.left_column_stride == 1) {
        for (Index i = 0; i < rows; ++i) {
          band_steps[i] = pack_row(from + i * p.left_row_stride, depth, band + i * kPairs);
        }
        multiply_band<kPairs, 1>({band, band_steps}, rows, {pairs, steps}, p.columns, count, out,
                                 p.out_stride, add);
      } else {
        for (Index i = 0; i < rows; i += kLanes) {
          pack_columns(from + i, p.left_column_stride, depth, band + i, kBandRows, band_steps + i);
        }
        multiply_band<1, kBandRows>({band, band_steps}, rows, {pairs, steps}, p.columns, count, out,
                                    p.out_stride, add);
      }
    }
  }
}

}  // namespace hwrc::train
