// Vectors of the width that this translation unit is compiled for. For *.simd.cpp files only.
#pragma once

#include <cstdint>
#include <cstring>
#include <utility>

#ifdef __AVX2__
#include <immintrin.h>
#endif

#include "hwrc/isa.h"
#include "hwrc/portable.h"

namespace hwrc {
namespace {

#ifdef HWRC_TARGET_VNNI  // It comes on top of AVX-512 or AVX2.
[[maybe_unused]] constexpr bool kHasVnni = true;
#else
[[maybe_unused]] constexpr bool kHasVnni = false;
#endif

#if defined(HWRC_TARGET_AVX512)
constexpr Isa kTarget = kHasVnni ? Isa::kAvx512Vnni : Isa::kAvx512;
constexpr int kLanes = 16;
#elif defined(HWRC_TARGET_AVX2)
constexpr Isa kTarget = kHasVnni ? Isa::kAvx2Vnni : Isa::kAvx2;
constexpr int kLanes = 8;
#elif defined(HWRC_TARGET_DOT)
constexpr Isa kTarget = Isa::kNeonDot;
constexpr int kLanes = 4;
#else
constexpr Isa kTarget = Isa::kBaseline;
constexpr int kLanes = 4;
#endif

using Floats = float __attribute__((vector_size(4 * kLanes)));
using Ints = std::int32_t __attribute__((vector_size(4 * kLanes)));

template <class Vector = Floats>
HWRC_INLINE Vector load(const void* from) {
  Vector vector;
  std::memcpy(&vector, from, sizeof vector);
  return vector;
}

template <class Vector>
HWRC_INLINE void store(void* to, Vector vector) {
  std::memcpy(to, &vector, sizeof vector);
}

// Taking a vector of zeros from a number copies it into every lane.
HWRC_INLINE Floats splat(float value) { return value - Floats{}; }
HWRC_INLINE Floats to_floats(Ints values) { return __builtin_convertvector(values, Floats); }
HWRC_INLINE Ints to_ints(Floats values) { return __builtin_convertvector(values, Ints); }
HWRC_INLINE Floats magnitude(Floats values) { return Floats(Ints(values) & 0x7fffffff); }

// kLanes numbers, widened.
HWRC_INLINE Floats load_floats(const std::uint8_t* from) {
#if defined(HWRC_TARGET_AVX512)
  return to_floats(Ints(_mm512_maskz_cvtepu8_epi32(0xffff, load<__m128i>(from))));
#elif defined(HWRC_TARGET_AVX2)
  return to_floats(Ints(_mm256_cvtepu8_epi32(_mm_loadu_si64(from))));
#else
  return to_floats(Ints{from[0], from[1], from[2], from[3]});
#endif
}

HWRC_INLINE Floats load_floats(const std::int16_t* from) {
#if defined(HWRC_TARGET_AVX512)
  return to_floats(Ints(_mm512_maskz_cvtepi16_epi32(0xffff, load<__m256i>(from))));
#elif defined(HWRC_TARGET_AVX2)
  return to_floats(Ints(_mm256_cvtepi16_epi32(load<__m128i>(from))));
#else
  return to_floats(Ints{from[0], from[1], from[2], from[3]});
#endif
}

HWRC_INLINE Floats load_floats(const float* from) { return load(from); }

// 0, 1, 2, ...
HWRC_INLINE Ints lane_numbers() {
  constexpr std::int32_t kNumbers[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
  return load<Ints>(kNumbers);
}

// Lane i of the result is lane pick(i) of a and b laid end to end.
template <auto pick, class Vector, int... lane>
HWRC_INLINE Vector shuffle(Vector a, Vector b, std::integer_sequence<int, lane...>) {
#if __has_builtin(__builtin_shufflevector)
  return __builtin_shufflevector(a, b, pick(lane)...);
#else
  return __builtin_shuffle(a, b, Ints{pick(lane)...});
#endif
}

template <auto pick, class Vector>
HWRC_INLINE Vector shuffle(Vector a, Vector b) {
  return shuffle<pick>(a, b, std::make_integer_sequence<int, kLanes>{});
}

constexpr int even_lane(int i) { return 2 * i; }
constexpr int odd_lane(int i) { return 2 * i + 1; }
constexpr int low_pair_lane(int i) { return i / 2 + i % 2 * kLanes; }
constexpr int high_pair_lane(int i) { return low_pair_lane(i) + kLanes / 2; }
template <int distance>
constexpr int partner_lane(int i) {
  return i ^ distance;
}

// Treats the vectors as one array of groups of N, and gathers member j of each group in vector j.
template <int N, class Vector>
HWRC_INLINE void deinterleave(Vector (&vectors)[N]) {
#pragma GCC unroll 4
  for (int span = 1; span < N; span *= 2) {
    Vector next[N];
#pragma GCC unroll 8
    for (int i = 0; i < N / 2; ++i) {
      next[i] = shuffle<even_lane>(vectors[2 * i], vectors[2 * i + 1]);
      next[i + N / 2] = shuffle<odd_lane>(vectors[2 * i], vectors[2 * i + 1]);
    }
#pragma GCC unroll 16
    for (int i = 0; i < N; ++i) vectors[i] = next[i];
  }
}

// The inverse of `deinterleave`. With N = kLanes, both are a transposition.
template <int N, class Vector>
HWRC_INLINE void interleave(Vector (&vectors)[N]) {
#pragma GCC unroll 4
  for (int span = 1; span < N; span *= 2) {
    Vector next[N];
#pragma GCC unroll 8
    for (int i = 0; i < N / 2; ++i) {
      next[2 * i] = shuffle<low_pair_lane>(vectors[i], vectors[i + N / 2]);
      next[2 * i + 1] = shuffle<high_pair_lane>(vectors[i], vectors[i + N / 2]);
    }
#pragma GCC unroll 16
    for (int i = 0; i < N; ++i) vectors[i] = next[i];
  }
}

template <int distance = kLanes / 2, class Combine>
HWRC_INLINE float reduce(Floats values, Combine combine) {
  values = combine(values, shuffle<partner_lane<distance>>(values, values));
  if constexpr (distance == 1) {
    return values[0];
  } else {
    return reduce<distance / 2>(values, combine);
  }
}

HWRC_INLINE float lane_sum(Floats values) {
  return reduce(values, [](Floats a, Floats b) { return a + b; });
}

HWRC_INLINE float lane_max(Floats values) {
  return reduce(values, [](Floats a, Floats b) { return greater(a, b); });
}

HWRC_INLINE float lane_min(Floats values) { return -lane_max(-values); }

// Bit i is set where lane i of a comparison's result is true.
HWRC_INLINE unsigned lane_bits(Ints truth) {
#if defined(HWRC_TARGET_AVX512)
  return _mm512_movepi32_mask(__m512i(truth));
#elif defined(HWRC_TARGET_AVX2)
  return _mm256_movemask_ps(__m256(truth));
#else
  return (truth[0] & 1) | (truth[1] & 2) | (truth[2] & 4) | (truth[3] & 8);
#endif
}

// The four bytes at each of the byte offsets.
HWRC_INLINE Ints gather_bytes(const std::uint8_t* base, Ints offsets) {
#if defined(HWRC_TARGET_AVX512)
  return Ints(_mm512_mask_i32gather_epi32(__m512i{}, 0xffff, __m512i(offsets), base, 1));
#elif defined(HWRC_TARGET_AVX2)
  return Ints(_mm256_i32gather_epi32(reinterpret_cast<const int*>(base), __m256i(offsets), 1));
#else
  Ints words;
  for (int i = 0; i < kLanes; ++i) words[i] = load<std::int32_t>(base + offsets[i]);
  return words;
#endif
}

}  // namespace
}  // namespace hwrc
