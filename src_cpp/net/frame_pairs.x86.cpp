// frame_pairs.h has the method. One mixture's sums fill the registers, so they are made in turn.
#include "net/frame_pairs.h"

#include "net/products.h"

namespace hwrc::net::frame_pairs {
namespace {

enum Mixture { kEven, kOdd, kFirst, kSecond };

template <int rows_now, int panels>
HWRC_INLINE void multiply_tile(const Rows& rows, Index row, const Weights& weights, int first,
                               const Ints (&offsets)[2][panels * kVectors], const Output& out,
                               Seconds seconds) {
  constexpr int kWide = panels * kVectors;
  Ints sums[rows_now][kWide] = {};
  Ints waiting[rows_now][kWide];
  add_segment(sums, rows, row, kEven, weights, first);
  for_each_sum<rows_now, kWide>([&](int i, int j) {
    waiting[i][j] = sums[i][j];
    sums[i][j] = Ints{};
  });
  add_segment(sums, rows, row, kOdd, weights, first);
  for_each_sum<rows_now, kWide>([&](int i, int j) {
    const Ints half = (waiting[i][j] + sums[i][j]) >> 1;
    waiting[i][j] = half - sums[i][j];
    sums[i][j] = half;
  });
  for (int frame = 0;; ++frame) {
    add_segment(sums, rows, row, kFirst + frame, weights, first);
    const Index count = frame ? seconds.count - row : rows_now;
    write_sums(sums, offsets[frame], weights, first, rows.quantisation, out,
               row * out.stride + frame * seconds.step, count);
    if (frame) return;
    for_each_sum<rows_now, kWide>([&](int i, int j) { sums[i][j] = waiting[i][j]; });
  }
}

}  // namespace

template <>
void mix_weights<kTarget>(const Weights& weights, int height, std::int8_t* __restrict values,
                          std::int32_t* offsets) {
  const Index size = kPanel * weights.inputs / 3;
  const Index row_size = size / height;
  for (int first = 0; first < weights.outputs; first += kPanel, values += kMixtures * size) {
    const std::int8_t* const panel = weights.values + Index(first) * weights.inputs;
    for (Index i = 0; i < size; ++i) {
      const int u = panel[i], v = panel[size + i], w = panel[2 * size + i];
      values[kEven * size + i] = u + v + w;
      values[kOdd * size + i] = u - v + w;
      values[kFirst * size + i] = u;
      values[kSecond * size + i] = w;
    }
    const std::uint8_t zeros[kQuad] = {kDifferenceZero, kDifferenceZero, kDifferenceZero,
                                       kDifferenceZero};
    for (int j = 0; j < kVectors; ++j) {
      for (int y = 0; y < height; ++y) {
        const auto offset_of = [&](Mixture mixture) {
          const std::int8_t* const row = values + mixture * size + y * row_size + j * sizeof(Ints);
          Ints sum = {};
          for (Index i = 0; i < row_size; i += kQuadPitch)
            sum = add_run(sum, load_run(zeros), row + i);
          return sum;
        };
        std::int32_t* const own = offsets + 2 * y * weights.outputs + first + j * kLanes;
        store(own, offset_of(kFirst) + offset_of(kOdd) / 2);
        store(own + weights.outputs, offset_of(kSecond) - offset_of(kOdd) / 2);
      }
    }
  }
}

template <>
void mix_inputs<kTarget>(const std::uint8_t* frames, Index size,
                         std::uint8_t* __restrict mixtures) {
  for (Index i = 0; i < size; ++i) {
    const auto in = [&](int frame) { return frames[frame * size + i]; };
    mixtures[kEven * size + i] = in(1) + in(2);
    mixtures[kOdd * size + i] = in(2) - in(1) + kDifferenceZero;
    mixtures[kFirst * size + i] = in(0) - in(2) + kDifferenceZero;
    mixtures[kSecond * size + i] = in(3) - in(1) + kDifferenceZero;
  }
}

template <>
void multiply<kTarget>(const Rows& rows, const MixedWeights& mixed, const Output& out,
                       Seconds seconds) {
  const Weights& weights = mixed.weights;
  const int channels = weights.inputs / (kMixtures * mixed.height);
  for_each_panel_group(weights.outputs, [&]<int panels>(int first) {
    Ints offsets[2][panels * kVectors] = {};
    for (int y = rows.skip_before / channels; y < mixed.height - rows.skip_after / channels; ++y) {
      for_each_sum<2, panels * kVectors>([&](int frame, int j) {
        const std::int32_t* const own = mixed.offsets + (2 * y + frame) * weights.outputs;
        offsets[frame][j] += load<Ints>(own + first + j * kLanes);
      });
    }
    for_each_row_group(rows.count, [&]<int rows_now>(Index row) {
      multiply_tile<rows_now, panels>(rows, row, weights, first, offsets, out, seconds);
    });
  });
}

}  // namespace hwrc::net::frame_pairs
