// The vector lanes run across blocks: a tile is kLanes blocks side by side, and tile[y][x] holds
// element (y, x) of each. The butterflies then need no shuffles, and a plane is a plain store.
#include "dct/kernels.h"

#include "dct/butterfly.h"
#include "runtime/simd.h"

namespace hwrc {
namespace {

template <int N>
HWRC_INLINE void load_row(const float* from, Floats (&row)[N]) {
#pragma GCC unroll 8
  for (int x = 0; x < N; ++x) row[x] = load(from + x * kLanes);
  deinterleave(row);
}

// A 32-bit lane holds four neighbouring pixels, so shifts do most of the deinterleaving.
template <int N>
HWRC_INLINE void load_row(const std::uint8_t* from, Floats (&row)[N]) {
  Ints quads[N / 4];
  for (int i = 0; i < N / 4; ++i) quads[i] = load<Ints>(from + i * sizeof(Ints));
  if constexpr (N > 4) deinterleave(quads);
#pragma GCC unroll 8
  for (int x = 0; x < N; ++x) row[x] = to_floats(quads[x / 4] >> (x % 4 * 8) & 0xff);
}

template <int N>
HWRC_INLINE void store_row(float* to, Floats (&row)[N]) {
  interleave(row);
#pragma GCC unroll 8
  for (int x = 0; x < N; ++x) store(to + x * kLanes, row[x]);
}

template <int N, bool forward>
HWRC_INLINE void transform_column(Floats (&tile)[N][N], int x, Floats (&column)[N]) {
#pragma GCC unroll 8
  for (int y = 0; y < N; ++y) column[y] = tile[y][x];
  forward ? dct(column) : idct(column);
}

// Where a tile's planes, or the rows of its mosaic, begin.
struct Lines {
  float* first;
  Index pitch;
};

// The planes are more streams than the hardware prefetches, so each store also asks for one of the
// lines that will be written `soon`. A tile is long, and each inlined copy would slow the build.
template <int N, DctLayout layout, class T>
[[gnu::noinline]] void dct_tile(const T* const (&rows)[N], Index x0, Lines out, Lines soon) {
  const auto [to, pitch] = out;
  Floats tile[N][N];
  Floats column[N];
#pragma GCC unroll 8
  for (int y = 0; y < N; ++y) {
    load_row(rows[y] + x0, tile[y]);
    dct(tile[y]);
  }
#pragma GCC unroll 8
  for (int v = 0; v < N; ++v) {
    transform_column<N, true>(tile, v, column);
#pragma GCC unroll 8
    for (int u = 0; u < N; ++u) {
      if constexpr (layout == DctLayout::kPlanes) {
        __builtin_prefetch(soon.first + (u * N + v) * soon.pitch, 0, 2);
        store(to + (u * N + v) * pitch, column[u]);
      } else {
        tile[u][v] = column[u];
      }
    }
  }
  if constexpr (layout == DctLayout::kMosaic) {
#pragma GCC unroll 8
    for (int u = 0; u < N; ++u) store_row(to + u * pitch, tile[u]);
  }
}

template <int N, DctLayout layout>
[[gnu::noinline]] void idct_tile(const float* from, Index pitch, float* to, Index width) {
  Floats tile[N][N];
  Floats column[N];
#pragma GCC unroll 8
  for (int u = 0; u < N; ++u) {
    if constexpr (layout == DctLayout::kPlanes) {
#pragma GCC unroll 8
      for (int v = 0; v < N; ++v) tile[u][v] = load(from + (u * N + v) * pitch);
    } else {
      load_row(from + u * pitch, tile[u]);
    }
    idct(tile[u]);
  }
#pragma GCC unroll 8
  for (int x = 0; x < N; ++x) {
    transform_column<N, false>(tile, x, column);
#pragma GCC unroll 8
    for (int y = 0; y < N; ++y) tile[y][x] = column[y];
  }
#pragma GCC unroll 8
  for (int y = 0; y < N; ++y) store_row(to + y * width, tile[y]);
}

// A tile's coefficients are `kCount` runs, with `kPerBlock` values of each block in a run.
template <int N, DctLayout layout>
struct Runs {
  static constexpr int kPerBlock = layout == DctLayout::kPlanes ? 1 : N;
  static constexpr int kCount = N * N / kPerBlock;
  static constexpr int kLength = kPerBlock * kLanes;

  static Index pitch(BlockGrid grid) {
    return grid.columns * (layout == DctLayout::kPlanes ? grid.rows : N);
  }
};

void copy_runs(const float* from, Index from_pitch, float* to, Index to_pitch, int count,
               Index length) {
  for (int i = 0; i < count; ++i) {
    std::memcpy(to + i * to_pitch, from + i * from_pitch, length * sizeof(float));
  }
}

// A tile that crosses the right edge, or whose pixels are not adjacent, goes through a copy.
template <int N, DctLayout layout, class T>
void dct_awkward_tile(const Images<T>& images, const T* const (&rows)[N], Index x0, Index blocks,
                      Lines out) {
  using R = Runs<N, layout>;
  T pixels[N][N * kLanes];
  const T* copies[N];
  const Index inside = lesser<Index>(N * kLanes, images.width - x0);
  const Index step = images.column_stride;
  for (int y = 0; y < N; ++y) {
    const T* from = rows[y] + x0 * step;
    if (step == 1) {
      std::memcpy(pixels[y], from, inside * sizeof(T));
    } else {
      for (Index x = 0; x < inside; ++x) pixels[y][x] = from[x * step];
    }
    const T edge = pixels[y][inside - 1];
    for (Index x = inside; x < N * kLanes; ++x) pixels[y][x] = edge;
    copies[y] = pixels[y];
  }
  if (blocks == kLanes) return dct_tile<N, layout>(copies, 0, out, out);
  float staged[N * N * kLanes];
  dct_tile<N, layout>(copies, 0, {staged, R::kLength}, {out.first, 0});
  copy_runs(staged, R::kLength, out.first, out.pitch, R::kCount, blocks * R::kPerBlock);
}

// Blocks [begin, end) of one row. `soon` moves on by `soon_step` floats for each block.
template <int N, DctLayout layout, class T>
void dct_run(const Images<T>& images, const T* const (&rows)[N], Index begin, Index end, Lines out,
             Lines soon, Index soon_step) {
  const Index blocks = lesser<Index>(kLanes, end - begin);
  for (Index next = begin; next < end; next += kLanes) {
    // The last tile steps back over the one before, so that it is whole too.
    const Index column = lesser(next, end - blocks);
    const Index done = column - begin;
    const Lines to = {out.first + done * Runs<N, layout>::kPerBlock, out.pitch};
    if (images.column_stride == 1 && blocks == kLanes && (column + kLanes) * N <= images.width) {
      dct_tile<N, layout>(rows, column * N, to, {soon.first + done * soon_step, soon.pitch});
    } else {
      dct_awkward_tile<N, layout>(images, rows, column * N, blocks, to);
    }
  }
}

// Main memory is slow to take 64 streams a cache line at a time. So the planes of a large image are
// gathered in the cache, and leave one after another in long runs.
template <class T>
void dct_row_staged(const Images<T>& images, const T* const (&rows)[8], Index columns, Lines out) {
  constexpr Index kRun = 320;
  constexpr Index kPitch = kRun + 16;
  alignas(64) float staged[64 * kPitch];
  for (Index next = 0; next < columns; next += kRun) {
    const Index begin = lesser(next, columns - kLanes);
    const Index length = lesser(kRun, columns - begin);
    dct_run<8, DctLayout::kPlanes>(images, rows, begin, begin + length, {staged, kPitch},
                                   {staged, 0}, 0);
    for (int plane = 0; plane < 64; ++plane) {
      float* const to = out.first + plane * out.pitch + begin;
      for (Index i = 0; i < length; i += kLanes) {
        const Index at = lesser(i, length - kLanes);
        __builtin_prefetch(to + 2 * out.pitch + i, 1);
        store(to + at, load(staged + plane * kPitch + at));
      }
    }
  }
}

template <int N, DctLayout layout, class T>
void forward(const Images<T>& images, BlockGrid grid, Index first, Index last, float* out) {
  constexpr Index kSmallImage = 1 << 15;
  constexpr Index kLargeImage = 1 << 21;
  const Index pitch = Runs<N, layout>::pitch(grid);
  const Index size = grid.image_size();
  for (Index i = first; i < last; ++i) {
    const Index image = i / grid.rows;
    const Index row = i % grid.rows;
    const T* rows[N];
    for (int y = 0; y < N; ++y) {
      rows[y] = images.data + image * images.image_stride +
                lesser(row * N + y, images.height - 1) * images.row_stride;
    }
    const Lines to = {out + grid.offset(image, row, 0, 0, 0), pitch};
    if constexpr (N == 8 && layout == DctLayout::kPlanes) {
      if (size > kLargeImage && grid.columns >= 4 * kLanes) {
        dct_row_staged(images, rows, grid.columns, to);
        continue;
      }
    }
    if (size <= kSmallImage) {  // The next image fits in the cache, and is fetched in order.
      const Lines soon = {out + (i + grid.rows) * grid.columns * N * N, kLanes};
      dct_run<N, layout>(images, rows, 0, grid.columns, to, soon, N * N);
    } else {
      dct_run<N, layout>(images, rows, 0, grid.columns, to, {to.first + 2 * kLanes, pitch}, 1);
    }
  }
}

template <int N, DctLayout layout>
void inverse(const float* coefficients, BlockGrid grid, Index first, Index last, float* out) {
  using R = Runs<N, layout>;
  const Index pitch = R::pitch(grid);
  const Index width = grid.columns * N;
  for (Index i = first; i < last; ++i) {
    const float* from = coefficients + grid.offset(i / grid.rows, i % grid.rows, 0, 0, 0);
    float* to = out + i * N * width;
    if (grid.columns < kLanes) {
      float staged[N * N * kLanes] = {};
      float pixels[N * N * kLanes];
      copy_runs(from, pitch, staged, R::kLength, R::kCount, grid.columns * R::kPerBlock);
      idct_tile<N, layout>(staged, R::kLength, pixels, N * kLanes);
      copy_runs(pixels, N * kLanes, to, width, N, width);
      continue;
    }
    for (Index next = 0; next < grid.columns; next += kLanes) {
      const Index column = lesser(next, grid.columns - kLanes);
      idct_tile<N, layout>(from + column * R::kPerBlock, pitch, to + column * N, width);
    }
  }
}

// Calls body.operator()<N, layout>() with the grid's block size and layout as constants.
template <class Body>
void specialise(BlockGrid grid, Body body) {
  using enum DctLayout;
  const bool planes = grid.layout == kPlanes;
  if (grid.block == 4 && planes) return body.template operator()<4, kPlanes>();
  if (grid.block == 4) return body.template operator()<4, kMosaic>();
  if (planes) return body.template operator()<8, kPlanes>();
  return body.template operator()<8, kMosaic>();
}

}  // namespace

template <>
void dct_rows<kTarget>(const Images<std::uint8_t>& images, BlockGrid grid, Index first, Index last,
                       float* out) {
  specialise(grid, [&]<int N, DctLayout L>() { forward<N, L>(images, grid, first, last, out); });
}

template <>
void dct_rows<kTarget>(const Images<float>& images, BlockGrid grid, Index first, Index last,
                       float* out) {
  specialise(grid, [&]<int N, DctLayout L>() { forward<N, L>(images, grid, first, last, out); });
}

template <>
void idct_rows<kTarget>(const float* from, BlockGrid grid, Index first, Index last, float* out) {
  specialise(grid, [&]<int N, DctLayout L>() { inverse<N, L>(from, grid, first, last, out); });
}

}  // namespace hwrc
