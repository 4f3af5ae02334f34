// Checks a VNNI build of the products on a processor that lacks the instruction, with SIMDe's
// emulation in its place. Prints how many sums differ from a plain loop's.
#include <immintrin.h>
#include <simde/x86/avx512/dpbusd.h>

#include <cstdio>
#include <random>
#include <vector>

#define _mm512_dpbusd_epi32 simde_mm512_dpbusd_epi32
#undef _mm256_dpbusd_avx_epi32
#define _mm256_dpbusd_avx_epi32 simde_mm256_dpbusd_epi32
#include "net/frame_pairs.x86.cpp"
#include "net/kernels.simd.cpp"

namespace {

using namespace hwrc;
using namespace hwrc::net;

constexpr int kChannels = 32;
constexpr int kInputs = 3 * kChannels;
constexpr int kOutputs = 48;
constexpr int kFrames = 13;

// A convolution of one row, with random numbers up to the given ones.
struct Case {
  std::vector<std::uint8_t> bytes = std::vector<std::uint8_t>((kFrames + 3) * kChannels);
  std::vector<std::int8_t> values = std::vector<std::int8_t>(kInputs * kOutputs);
  std::vector<std::int32_t> sums = std::vector<std::int32_t>(kOutputs);
  std::vector<float> ones = std::vector<float>(kOutputs, 1);
  std::vector<float> zeros = std::vector<float>(kOutputs);
  // A frame more than there are results, which has to stay 0.
  std::vector<float> expected = std::vector<float>((kFrames + 1) * kOutputs);
  std::vector<float> found = expected;

  Case(int greatest_input, int greatest_weight, int zero) {
    std::mt19937 random;
    for (std::uint8_t& byte : bytes) byte = random() % (greatest_input + 1);
    for (int j = 0; j < kOutputs; ++j) {
      for (int k = 0; k < kInputs; ++k) {
        const int weight = int(random() % (2 * greatest_weight + 1)) - greatest_weight;
        values[((j / kPanel * kInputs + k) / kQuad * kPanel + j % kPanel) * kQuad + k % kQuad] =
            weight;
        sums[j] += weight;
        for (int i = 0; i < kFrames; ++i) {
          expected[i * kOutputs + j] += (bytes[i * kChannels + k] - zero) * weight;
        }
      }
    }
  }

  Weights weights() const {
    return {values.data(), ones.data(), zeros.data(), sums.data(), kInputs, kOutputs};
  }

  void report() const {
    int wrong = 0;
    for (std::size_t i = 0; i < found.size(); ++i) wrong += found[i] != expected[i];
    std::printf("%d of %zu\n", wrong, found.size());
  }
};

void check_direct() {
  constexpr int kZero = 7;
  Case own(kEightBits, 127, kZero);
  multiply<kTarget>({own.bytes.data(), kFrames, kChannels, 3, kChannels, {1, kZero}}, own.weights(),
                    {own.found.data(), kOutputs, false, nullptr});
  own.report();
}

void check_pairs() {
  using namespace frame_pairs;
  constexpr int kPairs = (kFrames + 1) / 2;
  constexpr int kSize = kMixtures * kChannels;
  Case own(kSevenBits, 127 / 3, 0);
  std::vector<std::int8_t> values(kSize * kOutputs);
  std::vector<std::int32_t> offsets(2 * kOutputs);
  std::vector<std::uint8_t> mixtures(kPairs * kSize);
  mix_weights<kTarget>(own.weights(), 1, values.data(), offsets.data());
  for (int i = 0; i < kPairs; ++i) {
    mix_inputs<kTarget>(&own.bytes[2 * i * kChannels], kChannels, &mixtures[i * kSize]);
  }
  Weights mixed = own.weights();
  mixed.values = values.data();
  mixed.inputs = kSize;
  multiply<kTarget>({mixtures.data(), kPairs, kSize, kMixtures, kChannels, {1, 0}},
                    {mixed, offsets.data(), 1}, {own.found.data(), 2 * kOutputs, false, nullptr},
                    {kOutputs, kFrames / 2});
  own.report();
}

}  // namespace

int main() {
  check_direct();
  check_pairs();
}
