// winograd.h has the method. Mixing is done down the rows and along the frames in turn.
#include "net/winograd.h"

#include "net/products.h"

namespace hwrc::net::winograd {
namespace {

using Wrapping = std::uint32_t __attribute__((vector_size(sizeof(Ints))));

constexpr int kGroup = 6;  // So many tiles' sums stay in registers.
// The mixed weights outgrow the second-level cache, so they are asked for so many values early.
constexpr int kAhead = 1024;
static_assert(kTilesTogether % kGroup == 0 && sizeof(Shorts) == kPanel * sizeof(std::int16_t));

template <class Vector, int N>
struct Several {
  Vector at[N];
};

// F(4, 3), at the points 0, 1, -1, 2, -2 and infinity. Mixing twice makes an input at most 100
// times as large and a weight 144 times, so both fit in 16 bits.
struct Four {
  static constexpr TileRows kRows = TileRows::kFour;
  static constexpr int kPoints = 6;
  static constexpr int kOutputs = 4;
  static constexpr unsigned kGain = 24;

  static HWRC_INLINE Several<Shorts, kPoints> inputs(auto read) {
    const Shorts x1 = read(1), x2 = read(2), x3 = read(3), x4 = read(4);
    const Shorts even = x4 - x2, odd = x3 - x1;
    const Shorts far_even = x4 - (x2 << 2), far_odd = x3 - (x1 << 2);
    return {((read(0) - x2) << 2) + even, far_even + far_odd, far_even - far_odd,
            even + (odd + odd),           even - (odd + odd), read(5) - x3 - (odd << 2)};
  }

  static HWRC_INLINE Several<Shorts, kPoints> weights(auto read) {
    const Shorts a = read(0), b = read(1), c = read(2);
    return {6 * a, -4 * (a + b + c), -4 * (a - b + c), a + 2 * b + 4 * c, a - 2 * b + 4 * c,
            12 * c};
  }

  static HWRC_INLINE Several<Wrapping, kOutputs> outputs(auto read) {
    const Wrapping even = read(1) + read(2), odd = read(1) - read(2);
    const Wrapping far_even = read(3) + read(4), far_odd = read(3) - read(4);
    return {read(0) + even + far_even, odd + 2 * far_odd, even + 4 * far_even,
            odd + 2 * (4 * far_odd + read(5))};
  }
};

// Two rows between borders. Both outputs weigh their own row alike, so they share a product.
struct Two {
  static constexpr TileRows kRows = TileRows::kTwo;
  static constexpr int kPoints = 3;
  static constexpr int kOutputs = 2;
  static constexpr unsigned kGain = 1;

  static HWRC_INLINE Several<Shorts, kPoints> inputs(auto read) {
    return {read(1) + read(2), read(2), read(1)};
  }

  static HWRC_INLINE Several<Shorts, kPoints> weights(auto read) {
    return {read(1), read(2) - read(1), read(0) - read(1)};
  }

  static HWRC_INLINE Several<Wrapping, kOutputs> outputs(auto read) {
    return {read(0) + read(1), read(0) + read(2)};
  }
};

struct One {
  static constexpr TileRows kRows = TileRows::kOne;
  static constexpr int kPoints = 1;
  static constexpr int kOutputs = 1;
  static constexpr unsigned kGain = 1;

  static HWRC_INLINE Several<Shorts, 1> inputs(auto read) { return {read(0)}; }
  static HWRC_INLINE Several<Shorts, 1> weights(auto read) { return {read(0)}; }
  static HWRC_INLINE Several<Wrapping, 1> outputs(auto read) { return {read(0)}; }
};

template <class Call>
void with_mixing(TileRows rows, Call call) {
  rows == One::kRows ? call(One{}) : rows == Two::kRows ? call(Two{}) : call(Four{});
}

template <unsigned kDivisor>
HWRC_INLINE Ints divided_exactly(Wrapping multiple) {
  constexpr unsigned kInverseOf3 = 0xaaaaaaab;
  constexpr int kShift = __builtin_ctz(kDivisor);
  static_assert(kDivisor >> kShift == 3 || kDivisor >> kShift == 9);
  return Ints(multiple * (kDivisor % 9 ? kInverseOf3 : kInverseOf3 * kInverseOf3)) >> kShift;
}

// Each lane has an output's weights for input `first` and the next. The lanes are half a panel.
HWRC_INLINE Shorts pairs_of(const std::int8_t* panel, int first, int half) {
  const Ints quads = load<Ints>(panel + first / kQuad * kQuadPitch + half * sizeof(Ints));
  const Wrapping pairs = Wrapping(quads) >> first % kQuad * 8;
  return Shorts((pairs & 0xff) << 8 | (pairs & 0xff00) << 16) >> 8;
}

template <class Down>
void mix_panel(const Weights& weights, int first, std::int16_t* mixed) {
  const std::int8_t* const panel = weights.values + Index(first) * weights.inputs;
  const int channels = channels_of(weights, Down::kRows);
  for (int channel = 0; channel < channels; channel += 2) {
    for (int half = 0; half < kVectors; ++half, mixed += kPanel) {
      Several<Shorts, Down::kPoints> columns[3];
      for (int x = 0; x < 3; ++x) {
        const int top = x * weights.inputs / 3 + channel;
        columns[x] =
            Down::weights([&](int y) { return pairs_of(panel, top + y * channels, half); });
      }
      for (int y = 0; y < Down::kPoints; ++y) {
        const auto row = Four::weights([&](int x) { return columns[x].at[y]; });
        for (int x = 0; x < Four::kPoints; ++x) {
          store(mixed + (y * Four::kPoints + x) * channels * kPanel, row.at[x]);
        }
      }
    }
  }
}

// Mixes kPanel channels of the tile whose border's corner is at `corner`.
template <class Down>
HWRC_INLINE void mix_inputs(const std::uint8_t* corner, Index frame_stride, int channels,
                            Shorts zero, std::int16_t* mixtures) {
  Several<Shorts, Down::kPoints> columns[Four::kPoints];
#pragma GCC unroll 6
  for (int x = 0; x < Four::kPoints; ++x) {
    columns[x] = Down::inputs([&](int y) {
      const std::uint8_t* const place = corner + x * frame_stride + y * channels;
      return Shorts(_mm256_cvtepu8_epi16(load<__m128i>(place))) - zero;
    });
  }
#pragma GCC unroll 6
  for (int y = 0; y < Down::kPoints; ++y) {
    const auto row = Four::inputs([&](int x) { return columns[x].at[y]; });
#pragma GCC unroll 6
    for (int x = 0; x < Four::kPoints; ++x, mixtures += kGroup * channels) {
      store(mixtures, row.at[x]);
    }
  }
}

// One point of a group's `count` tiles, by one panel. `mixtures` is
// [channels / kPanel][kGroup][kPanel], and the tiles' sums lie kPitch apart. It needs every
// register, and spills some if it is inlined.
template <int kPitch, int kTiles = kGroup>
[[gnu::noinline]] void multiply_group(const std::int16_t* mixtures, int count,
                                      const std::int16_t* mixed, int channels,
                                      std::uint32_t* sums) {
  if constexpr (kTiles > 1) {
    if (count < kTiles) {
      return multiply_group<kPitch, kTiles - 1>(mixtures, count, mixed, channels, sums);
    }
  }
  Wrapping totals[kTiles][kVectors] = {};
  for (int left = channels; left > 0; left -= kPanel, mixtures += kGroup * kPanel) {
#pragma GCC unroll 4
    for (int pair = 0; pair < kPanel; pair += 2, mixed += 2 * kPanel) {
      __builtin_prefetch(mixed + kAhead);
#pragma GCC unroll 6
      for (int i = 0; i < kTiles; ++i) {
        const __m256i factor = _mm256_set1_epi32(load<std::int32_t>(mixtures + i * kPanel + pair));
#pragma GCC unroll 2
        for (int j = 0; j < kVectors; ++j) {
          totals[i][j] += Wrapping(_mm256_madd_epi16(factor, load<__m256i>(mixed + j * kPanel)));
          asm("" : "+v"(totals[i][j]));  // Without this, GCC moves the sums in and out of memory.
        }
      }
    }
  }
#pragma GCC unroll 6
  for (int i = 0; i < kTiles; ++i) {
#pragma GCC unroll 2
    for (int j = 0; j < kVectors; ++j) store(sums + i * kPitch + j * kLanes, totals[i][j]);
  }
}

struct Corner {
  Index frame;
  int row;
};

// Writes kLanes outputs, from `column` on, of the tile's places that lie inside the maps.
template <class Down>
HWRC_INLINE void write_tile(const std::uint32_t* sums, const Input& in, Corner corner,
                            const Weights& weights, int column, Output out) {
  Several<Wrapping, Four::kOutputs> rows[Down::kPoints];
#pragma GCC unroll 6
  for (int y = 0; y < Down::kPoints; ++y) {
    rows[y] = Four::outputs(
        [&](int x) { return load<Wrapping>(sums + (y * Four::kPoints + x) * kPanel); });
  }
  const Scaling scaling(weights, column, in.quantisation);
  const int height = in.height;
  const Index frames = in.frames;
#pragma GCC unroll 4
  for (int x = 0; x < Four::kOutputs; ++x) {
    if (corner.frame + x == frames) break;
    const auto results = Down::outputs([&](int y) { return rows[y].at[x]; });
#pragma GCC unroll 4
    for (int y = 0; y < Down::kOutputs; ++y) {
      if (corner.row + y == height) break;
      const Index at = ((corner.frame + x) * height + corner.row + y) * out.stride + column;
      scaling.write(divided_exactly<Four::kGain * Down::kGain>(results.at[y]), out, at);
    }
  }
}

template <class Down>
void convolve_tiles(const Input& in, const Weights& weights, const std::int16_t* mixed,
                    Scratch scratch, const Output& out) {
  constexpr int kPoints = Four::kPoints * Down::kPoints;
  constexpr int kTileSums = kPoints * kPanel;
  static_assert(kPoints == points_of(Down::kRows));
  const int channels = channels_of(weights, Down::kRows);
  const Shorts zero = std::int16_t(in.quantisation.zero) - Shorts{};
  const auto group_of = [&](int tile, int point) {
    return scratch.mixtures + Index(tile / kGroup * kPoints + point) * kGroup * channels;
  };

  for (Corner next = {0, 0}; next.frame < in.frames;) {
    Corner corners[kTilesTogether];
    int count = 0;
    for (; count < kTilesTogether && next.frame < in.frames; ++count) {
      corners[count] = next;
      const std::uint8_t* const from =
          in.bytes + next.frame * in.frame_stride + next.row * in.row_stride;
      std::int16_t* const to = group_of(count, 0) + count % kGroup * kPanel;
      for (int i = 0; i < channels; i += kPanel) {
        mix_inputs<Down>(from + i, in.frame_stride, channels, zero, to + i * kGroup);
      }
      next.row += Down::kOutputs;
      if (next.row >= in.height) next = {next.frame + kTileFrames, 0};
    }
    const std::int16_t* panel = mixed;
    for (int first = 0; first < weights.outputs; first += kPanel) {
      for (int point = 0; point < kPoints; ++point, panel += channels * kPanel) {
        for (int tile = 0; tile < count; tile += kGroup) {
          multiply_group<kTileSums>(group_of(tile, point), count - tile, panel, channels,
                                    scratch.sums + tile * kTileSums + point * kPanel);
        }
      }
      for (int tile = 0; tile < count; ++tile) {
        for (int j = 0; j < kPanel; j += kLanes) {
          write_tile<Down>(scratch.sums + tile * kTileSums + j, in, corners[tile], weights,
                           first + j, out);
        }
      }
    }
  }
}

}  // namespace

void mix_weights(const Weights& weights, TileRows rows, std::int16_t* mixed) {
  const Index size = points_of(rows) * channels_of(weights, rows);
  with_mixing(rows, [&]<class Down>(Down) {
    for (int i = 0; i < weights.outputs; i += kPanel) mix_panel<Down>(weights, i, mixed + i * size);
  });
}

void convolve(const Input& in, const Weights& weights, TileRows rows, const std::int16_t* mixed,
              Scratch scratch, const Output& out) {
  with_mixing(rows,
              [&]<class Down>(Down) { convolve_tiles<Down>(in, weights, mixed, scratch, out); });
}

}  // namespace hwrc::net::winograd
