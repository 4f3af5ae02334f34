// The network's int8 products against the most that their instructions can do.
//
//   c++ -std=c++20 -O3 -march=native -ffp-contract=off -DHWRC_TARGET_AVX2 -Isrc_cpp
//       -Isrc_cpp/include benchmarks/speed/products.cpp -o products && ./products
//
// For AVX-512, give -DHWRC_TARGET_AVX512 instead. For VNNI, add -DHWRC_TARGET_VNNI to either.
#include <algorithm>
#include <chrono>
#include <cstdio>
#include <functional>

#include "net/kernels.simd.cpp"
#if defined(HWRC_TARGET_AVX2) && !defined(HWRC_TARGET_VNNI)
#define WINOGRAD
#include "net/winograd.x86.cpp"
#endif
#ifdef HWRC_TARGET_VNNI
#include "net/frame_pairs.x86.cpp"
#endif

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

constexpr int kRepeats = 10'000;

#ifdef HWRC_TARGET_VNNI

// What `add_run` does, on registers alone. There are enough sums that none waits for itself.
double instructions_alone() {
  constexpr int kSums = 12;
  Ints totals[kSums] = {};
  const Run run = load_run(bytes);
  for (int i = 0; i < kRepeats; ++i) {
#pragma GCC unroll 16
    for (Ints& total : totals) {
      total = add_run(total, run, values);
      asm volatile("" : "+v"(total));
    }
  }
  return 1.0 * kSums * kAtOnce * kLanes * kRepeats;
}

#else

// What `add_run` does, on registers alone.
double instructions_alone() {
  Ints ones = {};
  Ints a, b, c, d;
  Ints total = {};
  for (int i = 0; i < kRepeats; ++i) {
    asm volatile(
        ".rept 4\n"
        "vpmaddubsw %5, %5, %0\n"
        "vpmaddubsw %5, %5, %1\n"
        "vpmaddubsw %5, %5, %2\n"
        "vpmaddubsw %5, %5, %3\n"
        "vpaddw %0, %1, %1\n"
        "vpaddw %2, %3, %3\n"
        "vpaddw %1, %3, %3\n"
        "vpmaddwd %5, %3, %3\n"
        "vpaddd %3, %4, %4\n"
        ".endr"
        : "=&v"(a), "=&v"(b), "=&v"(c), "=&v"(d), "+v"(total)
        : "v"(ones));
  }
  return 4.0 * kRun * kLanes * kRepeats;
}

#endif  // HWRC_TARGET_VNNI

double layer(int inputs, int outputs, int segments) {
  const Index stride = inputs / segments;
  multiply<kTarget>({bytes, kFrames, stride, segments, stride, {1, 0}},
                    {values, floats, floats, sums, inputs, outputs},
                    {results, outputs, true, nullptr});
  return double(kFrames) * inputs * outputs;
}

#ifdef WINOGRAD

alignas(64) std::int16_t mixed[2 * kRoom];
alignas(64) std::int16_t mixtures[kRoom];
alignas(64) std::uint32_t tile_sums[kRoom];

// This counts the multiply-adds that a direct convolution would need, less those on the border.
double by_tile(int channels, int height, Index frames) {
  using enum winograd::TileRows;
  const int taps = height == 1 ? 3 : 9;
  winograd::convolve({bytes, (height + 2) * channels, channels, frames, height, {1, 0}},
                     {values, floats, floats, sums, taps * channels, channels},
                     height == 1   ? kOne
                     : height == 2 ? kTwo
                                   : kFour,
                     mixed, {mixtures, tile_sums}, {results, channels, true, nullptr});
  return 3.0 * frames * (3 * height - 2) * channels * channels;
}

#endif

#ifdef HWRC_TARGET_VNNI

// This counts the multiply-adds that a direct convolution would need. The mixing is left out.
double by_pair(int channels) {
  constexpr int kPairs = kFrames / 2;
  const int size = 3 * channels;
  const int inputs = frame_pairs::kMixtures * size;
  frame_pairs::multiply<kTarget>({bytes, kPairs, inputs, frame_pairs::kMixtures, size, {1, 0}},
                                 {{values, floats, floats, sums, inputs, channels}, sums, 3},
                                 {results, 2 * channels, true, nullptr}, {channels, kPairs});
  return 6.0 * kPairs * size * channels;
}

#endif

double recurrence(int hidden, int lines) {
  float* outs[kLinesTogether];
  for (int i = 0; i < lines; ++i) outs[i] = states + i * hidden;
  for (int frame = 0; frame < kFrames; ++frame) {
    step_lstm<kTarget>({values, floats, floats, sums, hidden, 4 * hidden}, lines,
                       results + frame * lines * 4 * hidden, 4 * hidden, {cell, bytes}, outs,
                       frame % 2);
  }
  return 4.0 * kFrames * lines * hidden * hidden;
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
#ifdef WINOGRAD
                            {"Winograd, 80 maps", [] { return by_tile(80, 4, kFrames); }},
                            {"Winograd, 128 maps", [] { return by_tile(128, 2, kFrames); }},
                            {"Winograd, 192 maps", [] { return by_tile(192, 1, kFrames); }},
                            {"Winograd, a page's 32", [] { return by_tile(32, 176, 16); }},
#endif
#ifdef HWRC_TARGET_VNNI
                            {"frame pairs, 80 maps", [] { return by_pair(80); }},
                            {"frame pairs, 128 maps", [] { return by_pair(128); }},
#endif
                            {"LSTM, its inputs", [] { return layer(192, 896, 1); }},
                            {"LSTM steps, one line", [] { return recurrence(112, 1); }},
                            {"LSTM steps, four lines", [] { return recurrence(112, 4); }}};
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
