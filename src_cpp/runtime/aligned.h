#pragma once

#include <memory>
#include <new>

#include "hwrc/portable.h"
#include "runtime/dispatch.h"

namespace hwrc {

inline constexpr std::size_t kVectorAlignment = kMaxLanes * sizeof(float);

struct AlignedDelete {
  void* block;
  void operator()(void*) const { operator delete(block); }
};

// Numbers whose vectors never straddle two cache lines.
template <class Number>
using Aligned = std::unique_ptr<Number[], AlignedDelete>;
using AlignedFloats = Aligned<float>;

// They start out unwritten. An aligned `new` takes several times as long, as it splits its blocks.
template <class Number>
Aligned<Number> aligned(Index count) {
  std::size_t room = count * sizeof(Number) + kVectorAlignment;
  void* const block = operator new(room);
  void* start = block;
  std::align(kVectorAlignment, count * sizeof(Number), start, room);
  return {static_cast<Number*>(start), {block}};
}

inline AlignedFloats aligned_floats(Index count) { return aligned<float>(count); }

}  // namespace hwrc
