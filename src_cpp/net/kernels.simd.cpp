// kernels.h has the shapes and the formulas. A product is done in tiles of a few rows by a few
// panels, whose sums stay in registers as far as they fit.
#include "net/kernels.h"

#include "net/gates.h"
#include "net/products.h"

namespace hwrc::net {
namespace {

constexpr int kVectors = kPanel / kLanes;
// With AVX-512 or ARM's 32 registers, a tile's sums, weights and inputs all stay in registers. AVX2
// has half as many and keeps some sums in memory, which costs less than loading the weights for
// fewer rows.
constexpr int kTileRows = kLanes > 4 ? 6 : kTarget == Isa::kNeonDot ? 3 : 2;
constexpr int kTilePanels = kLanes < 16 ? 1 : kHasVnni ? 4 : 2;

// `rows_now` rows from `row` on, by `panels` panels from output `first` on.
template <int rows_now, int panels>
HWRC_INLINE void multiply_tile(const Rows& rows, Index row, const Weights& weights, int first,
                               const Output& out) {
  constexpr int kWide = panels * kVectors;
  Ints sums[rows_now][kWide] = {};
  const Index stride = rows.stride;
  const Index panel_size = kPanel * weights.inputs;
  const int length = weights.inputs / rows.segments;
  // A shifted 0 is 0 no longer, and has to be multiplied like any other input.
  const int skip_before = kInputShift ? 0 : rows.skip_before;
  const int skip_after = kInputShift ? 0 : rows.skip_after;
  for (int segment = 0; segment < rows.segments; ++segment) {
    const std::uint8_t* from = rows.data + row * stride + segment * rows.segment_stride;
    const std::uint8_t* const end = from + length - skip_after;
    const std::int8_t* next =
        weights.values + first * weights.inputs + (segment * length + skip_before) * kPanel;
    for (from += skip_before; from < end; from += kAtOnce) {
#pragma GCC unroll 8
      for (int i = 0; i < rows_now; ++i) {
        const Run run = load_run(from + i * stride);
#pragma GCC unroll 8
        for (int j = 0; j < kWide; ++j) {
          sums[i][j] = add_run(sums[i][j], run,
                               next + j / kVectors * panel_size + j % kVectors * sizeof(Ints));
        }
      }
      next += kPanel * kAtOnce;
    }
  }
#pragma GCC unroll 8
  for (int j = 0; j < kWide; ++j) {
    const int column = first + j * kLanes;
    const Ints offset = load<Ints>(weights.sums + column) * (rows.quantisation.zero - kInputShift);
    const Scaling scaling(weights, column, rows.quantisation);
#pragma GCC unroll 8
    for (int i = 0; i < rows_now; ++i) {
      scaling.write(sums[i][j] - offset, out, (row + i) * out.stride + column);
    }
  }
}

// All the rows by the next `count` panels, which is at most `panels`.
template <int panels = kTilePanels>
void multiply_panels(const Rows& rows, const Weights& weights, int first, int count,
                     const Output& out) {
  if constexpr (panels > 1) {
    if (count < panels) return multiply_panels<panels - 1>(rows, weights, first, count, out);
  }
  if (rows.count < kTileRows) {
    for (Index row = 0; row < rows.count; ++row) {
      multiply_tile<1, panels>(rows, row, weights, first, out);
    }
    return;
  }
  for (Index next = 0; next < rows.count; next += kTileRows) {
    // The last tile steps back over the one before. Single rows would wait for each sum.
    const Index row = lesser(next, rows.count - kTileRows);
    multiply_tile<kTileRows, panels>(rows, row, weights, first, out);
  }
}

// Adds the recurrent part to the gates of `state.count` lines, which is at most `lines`.
template <int lines = kLinesTogether>
void add_recurrence(const Rows& state, const Weights& recurrent, const Output& gates, bool turned) {
  if constexpr (lines > 1) {
    if (state.count < lines) return add_recurrence<lines - 1>(state, recurrent, gates, turned);
  }
  // As many as leave the sums in registers. Four gates always make a multiple of four panels.
  constexpr int kFitting = (kLanes == 16 ? 16 : 8) / (lines * kVectors);
  constexpr int kPanels = kFitting >= 4 ? 4 : kFitting >= 2 ? 2 : 1;
  for (int i = 0; i < recurrent.outputs; i += kPanels * kPanel) {
    const int first = turned ? recurrent.outputs - kPanels * kPanel - i : i;
    multiply_tile<lines, kPanels>(state, 0, recurrent, first, gates);
  }
}

}  // namespace

template <>
void multiply<kTarget>(const Rows& rows, const Weights& weights, const Output& out) {
  // A few panels stay in the cache while all the rows pass. They are shared out evenly, as a
  // narrow tile is slow.
  for (int first = 0; first < weights.outputs;) {
    const int left = (weights.outputs - first) / kPanel;
    const int count = ceil_div(left, ceil_div(left, kTilePanels));
    multiply_panels(rows, weights, first, count, out);
    first += count * kPanel;
  }
}

template <>
void interleave_planes<kTarget>(const float* planes, int channels, int height, Index columns,
                                float* maps) {
  const Index plane_size = height * columns;
  const Index frame_size = Index(height) * channels;
  for (int y = 0; y < height; ++y) {
    for (int channel = 0; channel < channels; channel += kLanes) {
      const float* const from = planes + channel * plane_size + y * columns;
      float* const to = maps + y * channels + channel;
      Index x = 0;
      for (; x + kLanes <= columns; x += kLanes) {
        Floats tile[kLanes];
#pragma GCC unroll 16
        for (int i = 0; i < kLanes; ++i) tile[i] = load(from + i * plane_size + x);
        interleave(tile);
#pragma GCC unroll 16
        for (int i = 0; i < kLanes; ++i) store(to + (x + i) * frame_size, tile[i]);
      }
      for (; x < columns; ++x) {
        for (int i = 0; i < kLanes; ++i) to[x * frame_size + i] = from[i * plane_size + x];
      }
    }
  }
}

template <>
Range range_of<kTarget>(const float* values, Index size) {
  Floats least = {};
  Floats greatest = {};
  for (Index i = 0; i < size; i += kPanel) {
    // A panel is reduced first, so that fewer steps wait for the one before.
    Floats low = load(values + i);
    Floats high = low;
#pragma GCC unroll 4
    for (int j = kLanes; j < kPanel; j += kLanes) {
      low = lesser(low, load(values + i + j));
      high = greater(high, load(values + i + j));
    }
    least = lesser(least, low);
    greatest = greater(greatest, high);
  }
  return {lane_min(least), lane_max(greatest)};
}

template <>
void quantise<kTarget>(const float* values, Index size, Quantisation quantisation,
                       std::uint8_t* __restrict bytes) {
  const float scale = 1 / quantisation.step;
  const float zero = quantisation.zero + 0.5f;
#ifdef HWRC_TARGET_AVX2
  // Compilers do not see that packing with saturation also clamps, and take three times the steps.
  for (Index i = 0; i < size; i += kPanel) {
    const auto whole = [&](Index at) { return __m256i(to_ints(load(values + at) * scale + zero)); };
    const __m256i pairs = _mm256_packs_epi32(whole(i), whole(i + kLanes));
    const __m128i mixed =
        _mm_packus_epi16(_mm256_castsi256_si128(pairs), _mm256_extracti128_si256(pairs, 1));
    store(bytes + i, _mm_shuffle_epi32(mixed, _MM_SHUFFLE(3, 1, 2, 0)));
  }
#else
  for (Index i = 0; i < size; ++i) bytes[i] = clamped(int(values[i] * scale + zero), 0, 255);
#endif
}

template <>
void step_lstm<kTarget>(const Weights& recurrent, int lines, float* gates, Index gate_stride,
                        LstmState state, float* const* outs, bool turned) {
  const int hidden = recurrent.inputs;
  const Rows before = {state.outputs, lines, hidden, 1, 0, kLstmOutput};
  add_recurrence(before, recurrent, {gates, gate_stride, false, gates}, turned);
  for (int line = 0; line < lines; ++line, gates += gate_stride) {
    float* const cell = state.cells + line * hidden;
    float* const out = outs[line];
    for (int i = 0; i < hidden; i += kLanes) {
      const auto gate = [&](int which) { return load(gates + which * hidden + i); };
      const Fraction forget = sigmoid(gate(1));
      store(cell + i,
            load(cell + i) * forget.above / forget.below + sigmoid(gate(0)) * tanh(gate(2)));
    }
    for (int i = 0; i < hidden; i += kLanes) {  // Apart, each loop's steps overlap more.
      store(out + i, sigmoid(load(gates + 3 * hidden + i)) * tanh(load(cell + i)));
    }
    quantise<kTarget>(out, hidden, kLstmOutput, state.outputs + line * hidden);
  }
}

}  // namespace hwrc::net
