// The instruction set that the vector kernels run on.
#pragma once

#include <string_view>
#include <vector>

namespace hwrc {

enum class Isa { kBaseline, kAvx2, kAvx512, kAvx512Vnni, kAvx2Vnni, kNeonDot };

// "baseline" (SSE2 or NEON), "avx2", "avx512", "avx512vnni", "avx2vnni" or "neondot".
std::string_view isa_name(Isa isa);

// What this processor and this build can run, slowest first.
std::vector<Isa> available_isas();

// The fastest available one, unless HWRC_ISA or `select_isa` named another.
Isa active_isa();

// Throws InputError if `name` is unknown or not available.
void select_isa(std::string_view name);

}  // namespace hwrc
