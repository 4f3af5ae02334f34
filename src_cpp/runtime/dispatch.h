// Run-time choice among the builds of a kernel.
//
// A kernel is a function template over `Isa`. Its *.simd.cpp file is compiled once for each
// instruction set, and each time defines the specialisation for `kTarget`. Such a file takes raw
// pointers and instantiates nothing from the standard library: the linker keeps one copy of an
// inline function, which could be the AVX-512 one.
#pragma once

#include <type_traits>

#include "hwrc/isa.h"

namespace hwrc {

// The widest vector of any build, in floats. Buffers padded to it need no scalar tail.
inline constexpr int kMaxLanes = 16;

// Usage: dispatch([&](auto isa) { kernel<isa>(arguments); });
template <class Call>
decltype(auto) dispatch(Call&& call) {
  [[maybe_unused]] const Isa isa = active_isa();
#ifdef HWRC_X86
  if (isa >= Isa::kAvx512) return call(std::integral_constant<Isa, Isa::kAvx512>{});
  if (isa == Isa::kAvx2) return call(std::integral_constant<Isa, Isa::kAvx2>{});
#endif
  return call(std::integral_constant<Isa, Isa::kBaseline>{});
}

// For the network's kernels, which alone have a build for VNNI.
template <class Call>
void dispatch_int8(Call&& call) {
#ifdef HWRC_X86
  constexpr Isa kVnni = Isa::kAvx512Vnni;
  if (active_isa() == kVnni) return call(std::integral_constant<Isa, kVnni>{});
#endif
  dispatch(call);
}

}  // namespace hwrc
