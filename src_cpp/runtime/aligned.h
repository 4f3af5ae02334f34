#pragma once

#include <memory>
#include <new>

#include "hwrc/portable.h"
#include "runtime/dispatch.h"

namespace hwrc {

inline constexpr std::align_val_t kVectorAlignment{kMaxLanes * sizeof(float)};

struct AlignedDelete {
  void operator()(float* values) const { operator delete[](values, kVectorAlignment); }
};

// Floats whose vectors never straddle two cache lines.
using AlignedFloats = std::unique_ptr<float[], AlignedDelete>;

// They start out unwritten.
inline AlignedFloats aligned_floats(Index count) {
  return AlignedFloats(new (kVectorAlignment) float[count]);
}

}  // namespace hwrc
