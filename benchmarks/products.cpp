// The network's int8 products against the most that their instructions can do, under AVX-512.
//
//   c++ -std=c++20 -O3 -march=skylake-avx512 -ffp-contract=off -DHWRC_TARGET_AVX512 -Isrc_cpp
//       -Isrc_cpp/include benchmarks/products.cpp -o products && ./products
#include <algorithm>
#include <chrono>
#include <cstdio>
#include <functional>

#include "net/kernels.simd.cpp"

namespace {

using namespace hwrc;
using namespace hwrc::net;

constexpr int kFrames = 117;
constexpr int kRoom = 1 << 18;
// These instructions take the same time whatever the values.
alignas(64) std::int8_t values[kRoom];
alignas(64) std::uint8_t bytes[kRoom];
alignas(64) float results[kRoom];
alignas(64) float states[kRoom];
alignas(64) float floats[1024];
alignas(64) float cell[1024];
alignas(64) std::int32_t sums[1024];

// Each of these returns the multiply-adds that it has done.

// What `add_run` does for 256 of them, on registers alone.
double instructions_alone() {
  constexpr int kRepeats = 10'000;
  for (int i = 0; i < kRepeats; ++i) {
    asm volatile(
        ".rept 4\n"
        "vpmaddubsw %%zmm1, %%zmm0, %%zmm2\n"
        "vpmaddubsw %%zmm1, %%zmm0, %%zmm3\n"
        "vpmaddubsw %%zmm1, %%zmm0, %%zmm4\n"
        "vpmaddubsw %%zmm1, %%zmm0, %%zmm5\n"
        "vpaddw %%zmm2, %%zmm3, %%zmm3\n"
        "vpaddw %%zmm4, %%zmm5, %%zmm5\n"
        "vpaddw %%zmm3, %%zmm5, %%zmm5\n"
        "vpmaddwd %%zmm1, %%zmm5, %%zmm5\n"
        "vpaddd %%zmm5, %%zmm6, %%zmm6\n"
        ".endr" ::
            : "xmm2", "xmm3", "xmm4", "xmm5", "xmm6");
  }
  return 4.0 * 256 * kRepeats;
}

double layer(int inputs, int outputs, int segments) {
  const Index stride = inputs / segments;
  multiply<kTarget>({bytes, kFrames, stride, segments, stride, {1, 0}},
                    {values, floats, floats, sums, inputs, outputs},
                    {results, outputs, true, nullptr});
  return double(kFrames) * inputs * outputs;
}

double recurrence(int hidden) {
  run_lstm<kTarget>({values, floats, floats, sums, hidden, 4 * hidden}, kFrames, results,
                    4 * hidden, states, hidden, cell, bytes);
  return 4.0 * kFrames * hidden * hidden;
}

}  // namespace

int main() {
  struct Contender {
    const char* name;
    std::function<double()> run;
    double best = 0;
  };
  Contender contenders[] = {{"the instructions alone", instructions_alone},
                            {"convolution, 80 maps", [] { return layer(720, 80, 3); }},
                            {"convolution, 128 maps", [] { return layer(1152, 128, 3); }},
                            {"LSTM, its inputs", [] { return layer(192, 896, 1); }},
                            {"LSTM, frame by frame", [] { return recurrence(112); }}};
  for (int round = 0; round < 500; ++round) {
    for (Contender& contender : contenders) {
      const auto start = std::chrono::steady_clock::now();
      const double done = contender.run();
      const std::chrono::duration<double, std::nano> time =
          std::chrono::steady_clock::now() - start;
      contender.best = std::max(contender.best, done / time.count());
    }
  }
  for (const Contender& contender : contenders) {
    std::printf("%-24s%6.1f multiply-adds a nanosecond\n", contender.name, contender.best);
  }
}
