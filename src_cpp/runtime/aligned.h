#pragma once

#include <memory>
#include <new>

#include "hwrc/portable.h"
#include "runtime/dispatch.h"

namespace hwrc {

inline constexpr std::align_val_t kVectorAlignment{kMaxLanes * sizeof(float)};

struct AlignedDelete {
  void operator()(void* values) const { operator delete[](values, kVectorAlignment); }
};

// Numbers whose vectors never straddle two cache lines.
template <class Number>
using Aligned = std::unique_ptr<Number[], AlignedDelete>;
using AlignedFloats = Aligned<float>;

// They start out unwritten.
template <class Number>
Aligned<Number> aligned(Index count) {
  return Aligned<Number>(new (kVectorAlignment) Number[count]);
}

inline AlignedFloats aligned_floats(Index count) { return aligned<float>(count); }

}  // namespace hwrc
