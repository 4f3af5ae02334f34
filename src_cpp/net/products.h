// Sums of byte products, as each instruction set makes them. For *.simd.cpp files only.
//
// `load_run` takes kAtOnce inputs. `add_run` multiplies them by the weights of kLanes outputs and
// adds each output's products to its lane.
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

}  // namespace
}  // namespace hwrc::net
