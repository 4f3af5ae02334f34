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
Range range_of<kTarget>(const float* values, Index size) {
  Floats least = {};
  Floats greatest = {};
  for (Index i = 0; i < size; i += kLanes) {
    least = lesser(least, load(values + i));
    greatest = greater(greatest, load(values + i));
  }
  return {lane_min(least), lane_max(greatest)};
}

template <>
void quantise<kTarget>(const float* values, Index size, Quantisation quantisation,
                       std::uint8_t* __restrict bytes) {
  const float scale = 1 / quantisation.step;
  const float zero = quantisation.zero + 0.5f;
  for (Index i = 0; i < size; ++i) bytes[i] = clamped(int(values[i] * scale + zero), 0, 255);
}

template <>
void run_lstm<kTarget>(const Weights& recurrent, Index frames, float* gates, Index gate_stride,
                       float* out, Index out_stride, float* cell, std::uint8_t* bytes) {
  constexpr Quantisation kState = {1.0f / 127, 128};
  constexpr int kPanels = lesser(8 / kVectors, 4);
  const int hidden = recurrent.inputs;
  std::memset(cell, 0, hidden * sizeof *cell);
  std::memset(bytes, kState.zero, hidden);
  const Rows state = {bytes, 1, 0, 1, 0, kState};
  for (Index frame = 0; frame < frames; ++frame) {
    // The weights are a little more than the first-level cache holds. Turning round at each frame
    // starts with the part that is still there.
    for (int i = 0; i < 4 * hidden; i += kPanels * kPanel) {
      const int first = frame % 2 ? 4 * hidden - kPanels * kPanel - i : i;
      multiply_tile<1, kPanels>(state, 0, recurrent, first, {gates, 0, false, gates});
    }
    for (int i = 0; i < hidden; i += kLanes) {
      const auto gate = [&](int which) { return load(gates + which * hidden + i); };
      const Fraction forget = sigmoid(gate(1));
      store(cell + i,
            load(cell + i) * forget.above / forget.below + sigmoid(gate(0)) * tanh(gate(2)));
    }
    for (int i = 0; i < hidden; i += kLanes) {  // Apart, each loop's steps overlap more.
      store(out + i, sigmoid(load(gates + 3 * hidden + i)) * tanh(load(cell + i)));
    }
    quantise<kTarget>(out, hidden, kState, bytes);
    gates += gate_stride;
    out += out_stride;
  }
}

}  // namespace hwrc::net
