// The orthonormal 4- and 8-point DCT-II and their inverses, in place.
// T is a float on the GPU and a vector of floats, one block a lane, on the CPU.
#pragma once

#include "hwrc/portable.h"

namespace hwrc {

// kCosN is cos(N pi / 16) / 2.
inline constexpr float kCos1 = 0.49039264020161522f;
inline constexpr float kCos2 = 0.46193976625564337f;
inline constexpr float kCos3 = 0.41573480615127262f;
inline constexpr float kCos4 = 0.35355339059327376f;
inline constexpr float kCos5 = 0.27778511650980114f;
inline constexpr float kCos6 = 0.19134171618254492f;
inline constexpr float kCos7 = 0.09754516100806417f;
inline constexpr float kSqrt2 = 1.41421356237309505f;

// The even half of the 8-point transform, times `gain`. With gain sqrt(2) it is the 4-point one.
template <class T>
HWRC_SHARED void even_half(T& a, T& b, T& c, T& d, float gain) {
  const T outer_sum = a + d;
  const T inner_sum = b + c;
  const T outer = a - d;
  const T inner = b - c;
  a = (outer_sum + inner_sum) * (kCos4 * gain);
  b = outer * (kCos2 * gain) + inner * (kCos6 * gain);
  c = (outer_sum - inner_sum) * (kCos4 * gain);
  d = outer * (kCos6 * gain) - inner * (kCos2 * gain);
}

template <class T>
HWRC_SHARED void inverse_even_half(T& a, T& b, T& c, T& d, float gain) {
  const T outer_sum = (a + c) * (kCos4 * gain);
  const T inner_sum = (a - c) * (kCos4 * gain);
  const T outer = b * (kCos2 * gain) + d * (kCos6 * gain);
  const T inner = b * (kCos6 * gain) - d * (kCos2 * gain);
  a = outer_sum + outer;
  b = inner_sum + inner;
  c = inner_sum - inner;
  d = outer_sum - outer;
}

// The odd half of the 8-point transform. Its matrix is symmetric, so it serves both directions.
template <class T>
HWRC_SHARED void odd_half(T& a, T& b, T& c, T& d) {
  const T p = a;
  const T q = b;
  const T r = c;
  const T s = d;
  a = p * kCos1 + q * kCos3 + r * kCos5 + s * kCos7;
  b = p * kCos3 - q * kCos7 - r * kCos1 - s * kCos5;
  c = p * kCos5 - q * kCos1 + r * kCos7 + s * kCos3;
  d = p * kCos7 - q * kCos5 + r * kCos3 - s * kCos1;
}

template <class T>
HWRC_SHARED void dct(T (&x)[4]) {
  even_half(x[0], x[1], x[2], x[3], kSqrt2);
}

template <class T>
HWRC_SHARED void idct(T (&x)[4]) {
  inverse_even_half(x[0], x[1], x[2], x[3], kSqrt2);
}

template <class T>
HWRC_SHARED void dct(T (&x)[8]) {
  T s0 = x[0] + x[7];
  T s1 = x[1] + x[6];
  T s2 = x[2] + x[5];
  T s3 = x[3] + x[4];
  T d0 = x[0] - x[7];
  T d1 = x[1] - x[6];
  T d2 = x[2] - x[5];
  T d3 = x[3] - x[4];
  even_half(s0, s1, s2, s3, 1);
  odd_half(d0, d1, d2, d3);
  x[0] = s0;
  x[1] = d0;
  x[2] = s1;
  x[3] = d1;
  x[4] = s2;
  x[5] = d2;
  x[6] = s3;
  x[7] = d3;
}

template <class T>
HWRC_SHARED void idct(T (&x)[8]) {
  T s0 = x[0];
  T d0 = x[1];
  T s1 = x[2];
  T d1 = x[3];
  T s2 = x[4];
  T d2 = x[5];
  T s3 = x[6];
  T d3 = x[7];
  inverse_even_half(s0, s1, s2, s3, 1);
  odd_half(d0, d1, d2, d3);
  x[0] = s0 + d0;
  x[1] = s1 + d1;
  x[2] = s2 + d2;
  x[3] = s3 + d3;
  x[7] = s0 - d0;
  x[6] = s1 - d1;
  x[5] = s2 - d2;
  x[4] = s3 - d3;
}

}  // namespace hwrc
