// Sums of byte products, as each instruction set makes them. For *.simd.cpp files only.
//
// `load_run` takes kAtOnce inputs. `add_run` multiplies them by the weights of kLanes outputs and
// adds each output's products to its lane. A product is done in tiles of a few rows by a few
// panels, whose sums stay in registers as far as they fit.
#pragma once

#include "net/kernels.h"
#include "runtime/simd.h"

#ifdef HWRC_TARGET_DOT
#include <arm_neon.h>
#endif

namespace hwrc::net {
namespace {

// VNNI sums in 32 bits, and so gains nothing from a whole run. One quad at a time leaves more
// registers for the sums.
constexpr int kAtOnce = kHasVnni ? kQuad : kRun;
constexpr int kQuads = kAtOnce / kQuad;
constexpr int kQuadPitch = kQuad * kPanel;  // Two quads' weights lie so far apart.

#ifdef HWRC_TARGET_DOT

// ARM multiplies signed bytes by signed ones. Flipping an input's top bit takes this much off it,
// which the caller makes up for with the sum of the weights.
constexpr int kInputShift = 128;

using Run = int8x16_t;

HWRC_INLINE Run load_run(const std::uint8_t* from) {
  return vreinterpretq_s8_u8(veorq_u8(vld1q_u8(from), vdupq_n_u8(kInputShift)));
}

HWRC_INLINE Ints add_run(Ints sums, Run run, const std::int8_t* weights) {
  int32x4_t total = int32x4_t(sums);
  total = vdotq_laneq_s32(total, vld1q_s8(weights), run, 0);
  total = vdotq_laneq_s32(total, vld1q_s8(weights + kQuadPitch), run, 1);
  total = vdotq_laneq_s32(total, vld1q_s8(weights + 2 * kQuadPitch), run, 2);
  total = vdotq_laneq_s32(total, vld1q_s8(weights + 3 * kQuadPitch), run, 3);
  return Ints(total);
}

#else

constexpr int kInputShift = 0;

struct Run {
  Ints quads[kQuads];  // Each is in every lane.
};

HWRC_INLINE Run load_run(const std::uint8_t* from) {
  Run run;
#pragma GCC unroll 4
  for (int k = 0; k < kQuads; ++k) {
    // Taking a vector of zeros from a number copies it into every lane.
    run.quads[k] = load<std::int32_t>(from + k * kQuad) - Ints{};
  }
  return run;
}

#ifdef HWRC_TARGET_VNNI

HWRC_INLINE Ints add_run(Ints sums, const Run& run, const std::int8_t* weights) {
  const Ints quad = load<Ints>(weights);
#ifdef HWRC_TARGET_AVX512
  return Ints(_mm512_dpbusd_epi32(__m512i(sums), __m512i(run.quads[0]), __m512i(quad)));
#else
  return Ints(_mm256_dpbusd_avx_epi32(__m256i(sums), __m256i(run.quads[0]), __m256i(quad)));
#endif
}

#else

using Shorts = std::int16_t __attribute__((vector_size(sizeof(Ints))));

// In each 16-bit lane, the sum of two unsigned bytes times two signed ones.
HWRC_INLINE Shorts pair_products(Ints bytes, Ints weights) {
#if defined(HWRC_TARGET_AVX512)
  return Shorts(_mm512_maddubs_epi16(__m512i(bytes), __m512i(weights)));
#elif defined(HWRC_TARGET_AVX2)
  return Shorts(_mm256_maddubs_epi16(__m256i(bytes), __m256i(weights)));
#else
  const Shorts a = Shorts(bytes);
  const Shorts w = Shorts(weights);
  return (a & 0xff) * (w << 8 >> 8) + (a >> 8 & 0xff) * (w >> 8);
#endif
}

HWRC_INLINE Ints widened(Shorts pairs) {
#if defined(HWRC_TARGET_AVX512)
  return Ints(_mm512_madd_epi16(__m512i(pairs), _mm512_set1_epi16(1)));
#elif defined(HWRC_TARGET_AVX2)
  return Ints(_mm256_madd_epi16(__m256i(pairs), _mm256_set1_epi16(1)));
#else
  return (Ints(pairs) << 16 >> 16) + (Ints(pairs) >> 16);
#endif
}

HWRC_INLINE Ints add_run(Ints sums, const Run& run, const std::int8_t* weights) {
  Shorts pairs = {};
#pragma GCC unroll 4
  for (int k = 0; k < kQuads; ++k) {
    pairs += pair_products(run.quads[k], load<Ints>(weights + k * kQuadPitch));
  }
  return sums + widened(pairs);
}

#endif  // HWRC_TARGET_VNNI
#endif  // HWRC_TARGET_DOT

// Turns the sums of kLanes outputs, from `column` on, into their results.
class Scaling {
 public:
  HWRC_INLINE Scaling(const Weights& weights, int column, Quantisation quantisation)
      : scale_(load(weights.scales + column) * quantisation.step),
        bias_(load(weights.biases + column)) {}

  HWRC_INLINE void write(Ints sums, const Output& out, Index at) const {
    Floats value = to_floats(sums) * scale_ + bias_;
    if (out.relu) value = greater(value, Floats{});
    if (out.addend) value += load(out.addend + at);
    store(out.data + at, value);
  }

 private:
  Floats scale_;
  Floats bias_;
};

constexpr int kVectors = kPanel / kLanes;
// With AVX-512 or ARM's 32 registers, a tile's sums, weights and inputs all stay in registers. AVX2
// has half as many and keeps some sums in memory, which costs less than loading the weights for
// fewer rows.
constexpr int kTileRows = kLanes > 4 ? 6 : kTarget == Isa::kNeonDot ? 3 : 2;
constexpr int kTilePanels = kLanes < 16 ? 1 : kHasVnni ? 4 : 2;

// Calls `work.operator()<size>(start)`, for a size of at most `most`.
template <int most, class Work>
HWRC_INLINE void with_size(int size, Index start, const Work& work) {
  if constexpr (most > 1) {
    if (size < most) return with_size<most - 1>(size, start, work);
  }
  work.template operator()<most>(start);
}

// Divides `count` things of `unit` into groups of at most `most`, and evenly, as a small tile has
// to wait for its sums.
template <int most, int unit, class Work>
HWRC_INLINE void for_each_group(Index count, const Work& work) {
  const Index groups = ceil_div(count, most);
  if (groups == 0) return;
  const int size = count / groups;
  for (Index next = 0, larger = count % groups; next < count; --larger) {
    with_size<most>(size + (larger > 0), next * unit, work);
    next += size + (larger > 0);
  }
}

// A few panels stay in the cache while all the rows pass.
HWRC_INLINE void for_each_panel_group(int outputs, const auto& work) {
  for_each_group<kTilePanels, kPanel>(outputs / kPanel, work);
}

HWRC_INLINE void for_each_row_group(Index rows, const auto& work) {
  for_each_group<kTileRows, 1>(rows, work);
}

template <int rows_now, int wide>
HWRC_INLINE void for_each_sum(const auto& work) {
#pragma GCC unroll 8
  for (int i = 0; i < rows_now; ++i) {
#pragma GCC unroll 8
    for (int j = 0; j < wide; ++j) work(i, j);
  }
}

// Adds one segment's products, of the rows from `row` on and the outputs from `first` on.
template <int rows_now, int wide>
HWRC_INLINE void add_segment(Ints (&sums)[rows_now][wide], const Rows& rows, Index row, int segment,
                             const Weights& weights, int first) {
  const Index stride = rows.stride;
  const Index panel_size = kPanel * weights.inputs;
  const int length = weights.inputs / rows.segments;
  // A shifted 0 is 0 no longer, and has to be multiplied like any other input.
  const int skip_before = kInputShift ? 0 : rows.skip_before;
  const int skip_after = kInputShift ? 0 : rows.skip_after;
  const std::uint8_t* from = rows.data + row * stride + segment * rows.segment_stride;
  const std::uint8_t* const end = from + length - skip_after;
  const std::int8_t* next =
      weights.values + first * weights.inputs + (segment * length + skip_before) * kPanel;
  from += skip_before;
  do {
#pragma GCC unroll 8
    for (int i = 0; i < rows_now; ++i) {
      const Run run = load_run(from + i * stride);
#pragma GCC unroll 8
      for (int j = 0; j < wide; ++j) {
        sums[i][j] = add_run(sums[i][j], run,
                             next + j / kVectors * panel_size + j % kVectors * sizeof(Ints));
      }
    }
    next += kPanel * kAtOnce;
  } while ((from += kAtOnce) < end);
}

// Writes the first `count` rows of the sums less their offsets, from `out`'s place `at` on.
template <int rows_now, int wide>
HWRC_INLINE void write_sums(const Ints (&sums)[rows_now][wide], const Ints (&offsets)[wide],
                            const Weights& weights, int first, Quantisation quantisation,
                            Output out, Index at, Index count = rows_now) {
#pragma GCC unroll 8
  for (int j = 0; j < wide; ++j) {
    const int column = first + j * kLanes;
    const Scaling scaling(weights, column, quantisation);
#pragma GCC unroll 8
    for (int i = 0; i < rows_now; ++i) {
      if (i < count) scaling.write(sums[i][j] - offsets[j], out, at + i * out.stride + column);
    }
  }
}

}  // namespace
}  // namespace hwrc::net
