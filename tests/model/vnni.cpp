// Checks a VNNI build of the matrix product on a processor that lacks the instruction, with
// SIMDe's emulation in its place. Prints how many sums differ from a plain loop's.
#include <immintrin.h>
#include <simde/x86/avx512/dpbusd.h>

#include <cstdio>
#include <random>
#include <vector>

#define _mm512_dpbusd_epi32 simde_mm512_dpbusd_epi32
#undef _mm256_dpbusd_avx_epi32
#define _mm256_dpbusd_avx_epi32 simde_mm256_dpbusd_epi32
#include "net/kernels.simd.cpp"

int main() {
  using namespace hwrc::net;
  constexpr int kInputs = 96;
  constexpr int kOutputs = 48;
  constexpr int kRows = 13;
  constexpr int kZero = 7;
  std::mt19937 random;
  std::vector<std::uint8_t> bytes(kRows * kInputs);
  for (std::uint8_t& byte : bytes) byte = random();
  std::vector<std::int8_t> values(kInputs * kOutputs);
  std::vector<std::int32_t> sums(kOutputs);
  std::vector<std::int32_t> expected(kRows * kOutputs);
  for (int j = 0; j < kOutputs; ++j) {
    for (int k = 0; k < kInputs; ++k) {
      const int weight = std::int8_t(random());
      values[((j / kPanel * kInputs + k) / kQuad * kPanel + j % kPanel) * kQuad + k % kQuad] =
          weight;
      sums[j] += weight;
      for (int i = 0; i < kRows; ++i) {
        expected[i * kOutputs + j] += (bytes[i * kInputs + k] - kZero) * weight;
      }
    }
  }

  std::vector<float> ones(kOutputs, 1);
  std::vector<float> zeros(kOutputs);
  std::vector<float> found(expected.size());
  multiply<hwrc::kTarget>(
      {bytes.data(), kRows, kInputs, 3, kInputs / 3, {1, kZero}},
      {values.data(), ones.data(), zeros.data(), sums.data(), kInputs, kOutputs},
      {found.data(), kOutputs, false, nullptr});
  int wrong = 0;
  for (std::size_t i = 0; i < found.size(); ++i) wrong += found[i] != expected[i];
  std::printf("%d of %zu\n", wrong, found.size());
}
