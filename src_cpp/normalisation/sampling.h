// The arithmetic of drawing that the CPU and the GPU share. F is a float or a vector of them.
#pragma once

#include "hwrc/portable.h"

namespace hwrc {

// The part of a column that belongs to the line being read: samples [top, bottom).
struct Window {
  float top;
  float bottom;

  // The share of the sample centred at `y` that lies inside.
  template <class F>
  HWRC_SHARED F coverage(F y) const {
    return saturated(lesser(y + 0.5f, bottom - F{}) - greater(y - 0.5f, top - F{}));
  }
};

// Reads a signal `shift` samples further on, by Catmull-Rom interpolation. Linear interpolation
// would blur some columns and leave their neighbours sharp.
struct Shift {
  int start;  // Result j is made from samples start + j to start + j + 3.
  float weights[4];

  HWRC_SHARED explicit Shift(float shift) {
    const int whole = int(shift) - (shift < int(shift));
    const float t = shift - whole;
    start = whole - 1;
    weights[0] = t * (-0.5f + t * (1 - 0.5f * t));
    weights[1] = 1 + t * t * (1.5f * t - 2.5f);
    weights[3] = t * t * (0.5f * t - 0.5f);
    weights[2] = 1 - weights[0] - weights[1] - weights[3];
  }

  template <class F>
  HWRC_SHARED F ink(F a, F b, F c, F d) const {
    return saturated(weights[0] * a + weights[1] * b + weights[2] * c + weights[3] * d);
  }
};

}  // namespace hwrc
