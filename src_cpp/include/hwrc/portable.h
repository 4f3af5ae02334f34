// What code shared by the CPU and the GPU needs.
#pragma once

#include <cstdint>

// Always inlined, so that the linker never sees a copy that was built for another instruction set.
#define HWRC_INLINE inline __attribute__((always_inline))

#ifdef __CUDACC__
#define HWRC_SHARED __host__ __device__ HWRC_INLINE
#else
#define HWRC_SHARED HWRC_INLINE
#endif

namespace hwrc {

using Index = std::int64_t;

// These take their arguments by value and work on vectors and on the device, unlike <algorithm>'s.
template <class T>
HWRC_SHARED constexpr T lesser(T a, T b) {
  return b < a ? b : a;
}

template <class T>
HWRC_SHARED constexpr T greater(T a, T b) {
  return a < b ? b : a;
}

template <class T>
HWRC_SHARED constexpr T clamped(T value, T low, T high) {
  return lesser(greater(value, low), high);
}

// Cut to [0, 1].
template <class F>
HWRC_SHARED F saturated(F value) {
  return clamped(value, F{}, 1.0f - F{});
}

HWRC_SHARED constexpr Index ceil_div(Index a, Index b) { return (a + b - 1) / b; }
HWRC_SHARED constexpr Index round_up(Index a, Index b) { return ceil_div(a, b) * b; }

}  // namespace hwrc
