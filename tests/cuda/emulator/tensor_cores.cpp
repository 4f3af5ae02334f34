// The instructions of cuda/tensor_cores.cuh, as the PTX manual defines them.
#include <bit>

#include "cuda_runtime.h"
#include "runtime/half.h"

namespace emulator {

std::uint16_t float16_bits(float value) { return std::bit_cast<std::uint16_t>(_Float16(value)); }

void mma(float (&c)[4], unsigned a0, unsigned a1, unsigned b) {
  // No sanitizer sees these, just as it sees no register. A lane may begin the next instruction
  // before another has finished this one, so two sets of matrices take turns.
  static float left[32][2][16][8], right[32][2][8][8];
  static int turns[1024];
  const unsigned thread = threadIdx.x, g = thread % 32 / 4, t = thread % 4 * 2;
  const int turn = turns[thread] ^= 1;
  auto& rows = left[thread / 32][turn];
  auto& columns = right[thread / 32][turn];
  for (int i = 0; i < 2; ++i) {
    const auto half = [i](unsigned word) {
      return float(hwrc::Float16{std::uint16_t(word >> 16 * i)});
    };
    rows[g][t + i] = half(a0);
    rows[g + 8][t + i] = half(a1);
    columns[g][t + i] = half(b);
  }
  warp_exchange(~0u, 0, -1, false);
  for (int i = 0; i < 4; ++i) {
    for (int k = 0; k < 8; ++k) c[i] += rows[g + i / 2 * 8][k] * columns[t + i % 2][k];
  }
}

}  // namespace emulator
