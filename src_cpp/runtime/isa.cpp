#include "hwrc/isa.h"

#include <atomic>
#include <cstdlib>
#include <string>

#include "hwrc/error.h"

#ifdef HWRC_X86
#include <cpuid.h>
#endif
#if defined(HWRC_ARM) && defined(__linux__)
#include <sys/auxv.h>
#endif

namespace hwrc {
namespace {

#ifdef HWRC_X86
// Older Clangs have no name for it in __builtin_cpu_supports.
bool has_avx_vnni() {
  unsigned registers[4] = {};
  __get_cpuid_count(7, 1, &registers[0], &registers[1], &registers[2], &registers[3]);
  return registers[0] & bit_AVXVNNI;
}
#endif

#ifdef HWRC_ARM
bool has_dot_product() {
#if defined(__ARM_FEATURE_DOTPROD)  // Every processor that this build runs on, as on a Mac.
  return true;
#elif defined(__linux__)
  return getauxval(AT_HWCAP) & HWCAP_ASIMDDP;
#else
  return false;
#endif
}
#endif

Isa find_isa(std::string_view name) {
  std::string choices;
  for (Isa isa : available_isas()) {
    if (isa_name(isa) == name) return isa;
    choices.append(choices.empty() ? "" : ", ").append(isa_name(isa));
  }
  fail("HWRC_ISA: '", name, "' is not an instruction set of this machine; choose from ", choices);
}

std::atomic<Isa>& selection() {
  static std::atomic<Isa> isa = [] {
    const char* name = std::getenv("HWRC_ISA");
    return name && *name ? find_isa(name) : available_isas().back();
  }();
  return isa;
}

}  // namespace

std::string_view isa_name(Isa isa) {
  constexpr std::string_view kNames[] = {"baseline",   "avx2",     "avx512",
                                         "avx512vnni", "avx2vnni", "neondot"};
  return kNames[static_cast<int>(isa)];
}

std::vector<Isa> available_isas() {
  std::vector<Isa> isas = {Isa::kBaseline};
#ifdef HWRC_X86
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma") ||
      !__builtin_cpu_supports("bmi") || !__builtin_cpu_supports("bmi2")) {
    return isas;
  }
  isas.push_back(Isa::kAvx2);
  if (has_avx_vnni()) isas.push_back(Isa::kAvx2Vnni);
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
      __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl")) {
    isas.push_back(Isa::kAvx512);
    if (__builtin_cpu_supports("avx512vnni")) isas.push_back(Isa::kAvx512Vnni);
  }
#endif
#ifdef HWRC_ARM
  if (has_dot_product()) isas.push_back(Isa::kNeonDot);
#endif
  return isas;
}

Isa active_isa() { return selection().load(std::memory_order_relaxed); }

void select_isa(std::string_view name) { selection() = find_isa(name); }

}  // namespace hwrc
