// The LSTM's tanh and sigmoid. For *.simd.cpp files only.
#pragma once

#include "runtime/simd.h"

namespace hwrc {
namespace {

// Both functions are one polynomial over another. Dividing is slow, so the two are kept apart for
// as long as possible: the product of two gates then needs one division, and not two.
struct Fraction {
  Floats above;
  Floats below;
};

HWRC_INLINE Floats quotient(Fraction fraction) { return fraction.above / fraction.below; }

HWRC_INLINE Floats operator*(Fraction a, Fraction b) {
  return a.above * b.above / (a.below * b.below);
}

// Lambert's continued fraction, to within 1e-4. It reaches 1 at the limit.
HWRC_INLINE Fraction tanh(Floats x) {
  constexpr float kLimit = 4.97f;
  x = lesser(greater(x, splat(-kLimit)), splat(kLimit));
  const Floats square = x * x;
  return {x * (135135 + square * (17325 + square * (378 + square))),
          135135 + square * (62370 + square * (3150 + square * 28))};
}

// sigmoid(x) = (tanh(x / 2) + 1) / 2
HWRC_INLINE Fraction sigmoid(Floats x) {
  const auto [above, below] = tanh(x * 0.5f);
  return {above + below, below + below};
}

}  // namespace
}  // namespace hwrc
