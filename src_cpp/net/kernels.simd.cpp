// kernels.h has the shapes and the formulas.
#include "net/kernels.h"

#include "net/gates.h"
#include "net/products.h"

namespace hwrc::net {
namespace {

// `rows_now` rows from `row` on, by `panels` panels from output `first` on.
template <int rows_now, int panels>
HWRC_INLINE void multiply_tile(const Rows& rows, Index row, const Weights& weights, int first,
                               const Output& out) {
  constexpr int kWide = panels * kVectors;
  Ints sums[rows_now][kWide] = {};
  for (int segment = 0; segment < rows.segments; ++segment) {
    add_segment(sums, rows, row, segment, weights, first);
  }
  Ints offsets[kWide];
#pragma GCC unroll 8
  for (int j = 0; j < kWide; ++j) {
    offsets[j] =
        load<Ints>(weights.sums + first + j * kLanes) * (rows.quantisation.zero - kInputShift);
  }
  write_sums(sums, offsets, weights, first, rows.quantisation, out, row * out.stride);
}

// Adds the recurrent part to the gates of so many lines.
template <int lines>
void add_recurrence(const Rows& state, const Weights& recurrent, const Output& gates, bool turned) {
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
  for_each_panel_group(weights.outputs, [&]<int panels>(int first) {
    for_each_row_group(rows.count, [&]<int rows_now>(Index row) {
      multiply_tile<rows_now, panels>(rows, row, weights, first, out);
    });
  });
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
void pool_frame<kTarget>(const float* fine, int height, int channels, float* coarse) {
  const Index next = 2 * Index(height) * channels;
  for (int y = 0; y < height; ++y, fine += 2 * channels, coarse += channels) {
    for (int i = 0; i < channels; i += kLanes) {
      const auto row = [&](Index at) { return greater(load(fine + at), load(fine + next + at)); };
      store(coarse + i, greater(row(i), row(channels + i)));
    }
  }
}

template <>
void add_frame_doubled<kTarget>(const float* coarse, int height, int channels, float* fine) {
  const Index next = 2 * Index(height) * channels;
  for (int y = 0; y < height; ++y, fine += 2 * channels, coarse += channels) {
    for (int i = 0; i < channels; i += kLanes) {
      const Floats addend = load(coarse + i);
      const auto add = [&](Index at) { store(fine + at, load(fine + at) + addend); };
      add(i), add(channels + i), add(next + i), add(next + channels + i);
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
  [[maybe_unused]] const auto whole = [&](Index at) {
    return to_ints(load(values + at) * scale + zero);
  };
  // Compilers do not see that packing with saturation also clamps, and take three times the steps.
#if defined(HWRC_TARGET_AVX512)
  for (Index i = 0; i < size; i += kPanel) {
    store(bytes + i, _mm512_maskz_cvtusepi32_epi8(0xffff, __m512i(greater(whole(i), Ints{}))));
  }
#elif defined(HWRC_TARGET_AVX2)
  for (Index i = 0; i < size; i += kPanel) {
    const __m256i pairs = _mm256_packs_epi32(__m256i(whole(i)), __m256i(whole(i + kLanes)));
    const __m128i mixed =
        _mm_packus_epi16(_mm256_castsi256_si128(pairs), _mm256_extracti128_si256(pairs, 1));
    store(bytes + i, _mm_shuffle_epi32(mixed, _MM_SHUFFLE(3, 1, 2, 0)));
  }
#else
  for (Index i = 0; i < size; ++i) bytes[i] = clamped(int(values[i] * scale + zero), 0, 255);
#endif
}

template <>
void quantise_frames<kTarget>(const float* values, Index frames, Index size, Index border,
                              Quantisation quantisation, std::uint8_t* bytes) {
  for (; frames > 0; --frames, values += size, bytes += size + 2 * border) {
    for (Index i = 0; i < border; i += kPanel) {
      std::memset(bytes + i, quantisation.zero, kPanel);
      std::memset(bytes + border + size + i, quantisation.zero, kPanel);
    }
    quantise<kTarget>(values, size, quantisation, bytes + border);
  }
}

template <>
void step_lstm<kTarget>(const Weights& recurrent, int lines, float* gates, Index gate_stride,
                        LstmState state, float* const* outs, bool turned) {
  const int hidden = recurrent.inputs;
  const Rows before = {state.outputs, lines, hidden, 1, 0, kLstmOutput};
  with_size<kLinesTogether>(lines, 0, [&]<int count>(Index) {
    add_recurrence<count>(before, recurrent, {gates, gate_stride, false, gates}, turned);
  });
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
