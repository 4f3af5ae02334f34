// The two instructions that a product in float16 takes. Every GPU from Turing on has them.
#pragma once

#include <cuda_runtime.h>

#include <cstdint>

namespace hwrc::cuda {

#ifdef __CUDACC__  // The emulator has its own.

// Rounds to the nearest float16. What is too large becomes infinite, as loss scaling needs.
__device__ __forceinline__ std::uint16_t float16_bits(float value) {
  std::uint16_t bits;
  asm("cvt.rn.f16.f32 %0, %1;" : "=h"(bits) : "f"(value));
  return bits;
}

// A whole warp adds A [16][8] times B [8][8] to C [16][8]. Each word is two float16. With
// g = lane / 4 and t = 2 (lane % 4), a lane has the columns t and t + 1 of the rows g and g + 8 of
// A and of C, and the rows t and t + 1 of B's column g.
__device__ __forceinline__ void mma(float (&c)[4], unsigned a0, unsigned a1, unsigned b) {
  asm("mma.sync.aligned.m16n8k8.row.col.f32.f16.f16.f32 {%0,%1,%2,%3}, {%4,%5}, {%6}, "
      "{%0,%1,%2,%3};"
      : "+f"(c[0]), "+f"(c[1]), "+f"(c[2]), "+f"(c[3])
      : "r"(a0), "r"(a1), "r"(b));
}

#endif

}  // namespace hwrc::cuda
