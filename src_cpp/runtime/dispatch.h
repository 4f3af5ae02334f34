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

template <Isa isa>
using IsaTag = std::integral_constant<Isa, isa>;

// Usage: dispatch([&](auto isa) { kernel<isa>(arguments); });
template <class Call>
decltype(auto) dispatch(Call&& call) {
  [[maybe_unused]] const Isa isa = active_isa();
#ifdef HWRC_X86
  if (isa == Isa::kAvx512 || isa == Isa::kAvx512Vnni) return call(IsaTag<Isa::kAvx512>{});
  if (isa == Isa::kAvx2 || isa == Isa::kAvx2Vnni) return call(IsaTag<Isa::kAvx2>{});
#endif
  return call(IsaTag<Isa::kBaseline>{});
}

#ifdef HWRC_X86

inline bool has_vnni(Isa isa) { return isa == Isa::kAvx512Vnni || isa == Isa::kAvx2Vnni; }

// For the kernels that have no other builds. The caller has asked `has_vnni`.
template <class Call>
void dispatch_vnni(Call&& call) {
  if (active_isa() == Isa::kAvx512Vnni) return call(IsaTag<Isa::kAvx512Vnni>{});
  call(IsaTag<Isa::kAvx2Vnni>{});
}

#endif

// For the kernels that have builds for the instructions that sum products of small integers.
template <class Call>
void dispatch_integers(Call&& call) {
#ifdef HWRC_X86
  if (has_vnni(active_isa())) return dispatch_vnni(call);
#endif
#ifdef HWRC_ARM
  if (active_isa() == Isa::kNeonDot) return call(IsaTag<Isa::kNeonDot>{});
#endif
  dispatch(call);
}

}  // namespace hwrc
