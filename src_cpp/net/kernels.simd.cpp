#include "net/kernels.h"

#include "runtime/simd.h"

namespace hwrc::net {
namespace {

constexpr int kVectors = kPanel / kLanes;
// Sums in flight: 8 vectors, which leaves registers for the rest on every processor.
constexpr int kRows = 8 / kVectors;

using Shorts = std::int16_t __attribute__((vector_size(sizeof(Ints))));

// In each 16-bit lane, the sum of two unsigned bytes times two signed ones.
HWRC_INLINE Shorts pair_products(Ints bytes, Ints weights) {
#if defined(HWRC_TARGET_AVX512)
  return Shorts(_mm512_maddubs_epi16(__m512i(bytes), __m512i(weights)));
#elif defined(HWRC_TARGET_AVX2)
  return Shorts(_mm256_maddubs_epi16(__m256i(bytes), __m256i(weights)));
#else
  const Shorts a = Shorts(bytes), w = Shorts(weights);
  return (a & 0xff) * (w << 8 >> 8) + (a >> 8 & 0xff) * (w >> 8);
#endif
}

HWRC_INLINE Ints widened(Shorts pairs) {
#if defined(HWRC_TARGET_AVX512)
  return Ints(_mm512_madd_epi16(__m512i(pairs), _mm512_set1_epi16(1)));
#elif defined(HWRC_TARGET_AVX2)
  return Ints(_mm256_madd_epi16(__m256i(pairs), _mm256_set1_epi16(1)));
#else
  return (Ints(pairs) << 16 >> 16) + (Ints(pairs) >> 16);
#endif
}

// `rows_now` rows from `row` on, by `panels` panels from output `first` on.
template <int rows_now, int panels>
HWRC_INLINE void multiply_tile(const Rows& rows, Index row, const Weights& weights, int first,
                               const Output& out) {
  constexpr int kWide = panels * kVectors;
  Ints sums[rows_now][kWide] = {};
  const std::int8_t* next = weights.values + first * weights.inputs;
  const Index stride = rows.stride, panel_size = kPanel * weights.inputs;
  const int length = weights.inputs / rows.segments;
  for (int segment = 0; segment < rows.segments; ++segment) {
    const std::uint8_t* from = rows.data + row * stride + segment * rows.segment_stride;
    for (const std::uint8_t* end = from + length; from < end; from += kRun, next += kPanel * kRun) {
#pragma GCC unroll 8
      for (int j = 0; j < kWide; ++j) {
        const std::int8_t* const lanes =
            next + j / kVectors * panel_size + j % kVectors * sizeof(Ints);
#pragma GCC unroll 8
        for (int i = 0; i < rows_now; ++i) {
          Shorts run = {};
#pragma GCC unroll 4
          for (int k = 0; k < kRun; k += kQuad) {
            run += pair_products(load<std::int32_t>(from + i * stride + k) - Ints{},
                                 load<Ints>(lanes + k * kPanel));
          }
          sums[i][j] += widened(run);
        }
      }
    }
  }
#pragma GCC unroll 8
  for (int j = 0; j < kWide; ++j) {
    const int column = first + j * kLanes;
    const Ints offset = load<Ints>(weights.sums + column) * rows.quantisation.zero;
    const Floats scale = load(weights.scales + column) * rows.quantisation.step;
    const Floats bias = load(weights.biases + column);
#pragma GCC unroll 8
    for (int i = 0; i < rows_now; ++i) {
      const Index at = (row + i) * out.stride + column;
      Floats value = to_floats(sums[i][j] - offset) * scale + bias;
      if (out.relu) value = greater(value, Floats{});
      if (out.addend) value += load(out.addend + at);
      store(out.data + at, value);
    }
  }
}

// 1 / (1 + exp(-x)), with no overflow on either side.
HWRC_INLINE Floats sigmoid(Floats x) {
  const Floats small = exp_of_negative(-lesser(magnitude(x), splat(30)));
  return (x < 0 ? small : splat(1)) / (1 + small);
}

HWRC_INLINE Floats tanh(Floats x) { return 2 * sigmoid(2 * x) - 1; }

}  // namespace

template <>
void multiply<kTarget>(const Rows& rows, const Weights& weights, const Output& out) {
  for (int first = 0; first < weights.outputs; first += kPanel) {  // A panel stays in the cache.
    if (rows.count < kRows) {
      for (Index row = 0; row < rows.count; ++row)
        multiply_tile<1, 1>(rows, row, weights, first, out);
      continue;
    }
    for (Index row = 0; row < rows.count; row += kRows) {  // The last tile overlaps.
      multiply_tile<kRows, 1>(rows, lesser(row, rows.count - kRows), weights, first, out);
    }
  }
}

template <>
Quantisation quantisation_for<kTarget>(const float* values, Index size) {
  Floats least = {}, greatest = {};
  for (Index i = 0; i < size; i += kLanes) {
    least = lesser(least, load(values + i)), greatest = greater(greatest, load(values + i));
  }
  const float low = lane_min(least), step = greater((lane_max(greatest) - low) / 255, 1e-20f);
  return {step, int(clamped(0.5f - low / step, 0.0f, 255.0f))};
}

template <>
void quantise<kTarget>(const float* values, Index size, Quantisation quantisation,
                       std::uint8_t* __restrict bytes) {
  const float scale = 1 / quantisation.step, zero = quantisation.zero + 0.5f;
  for (Index i = 0; i < size; ++i) bytes[i] = clamped(int(values[i] * scale + zero), 0, 255);
}

template <>
void run_lstm<kTarget>(const Weights& recurrent, Index frames, float* gates, Index gate_stride,
                       float* out, Index out_stride, float* cell, std::uint8_t* bytes) {
  constexpr Quantisation kState = {1.0f / 127, 128};
  constexpr int kPanels = lesser(kRows, 4);
  const int hidden = recurrent.inputs;
  std::memset(cell, 0, hidden * sizeof *cell);
  std::memset(bytes, kState.zero, hidden);
  const Rows state = {bytes, 1, 0, 1, 0, kState};
  for (Index frame = 0; frame < frames; ++frame, gates += gate_stride, out += out_stride) {
    // The weights are a little more than the first-level cache holds. Turning round at each frame
    // starts with the part that is still there.
    for (int i = 0; i < 4 * hidden; i += kPanels * kPanel) {
      const int first = frame % 2 ? 4 * hidden - kPanels * kPanel - i : i;
      multiply_tile<1, kPanels>(state, 0, recurrent, first, {gates, 0, false, gates});
    }
    for (int i = 0; i < hidden; i += kLanes) {
      const auto gate = [&](int which) { return load(gates + which * hidden + i); };
      const Floats memory = sigmoid(gate(1)) * load(cell + i) + sigmoid(gate(0)) * tanh(gate(2));
      store(cell + i, memory);
      store(out + i, sigmoid(gate(3)) * tanh(memory));
    }
    quantise<kTarget>(out, hidden, kState, bytes);
  }
}

}  // namespace hwrc::net
