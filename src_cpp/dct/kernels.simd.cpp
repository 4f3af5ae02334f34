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

// Blocks that are taken together in two passes. Their values fit in the first-level cache.
template <int N>
constexpr Index kStretch = N == 4 ? 32 : 128;

// The planes of `blocks` blocks from pixel `x0` on: from kLanes to kStretch, all inside the image.
// The second pass writes only N planes at a time, and each of them in a long run.
template <int N, class T>
[[gnu::noinline]] void dct_stretch(const T* const (&rows)[N], Index x0, Index blocks, Lines out) {
  constexpr Index kAhead = 128;
  Floats across[kStretch<N> / kLanes][N][N];  // [tile][v][y]
  for (Index next = 0; next < blocks; next += kLanes) {
    const Index x = x0 + N * lesser(next, blocks - kLanes);
#pragma GCC unroll 8
    for (int y = 0; y < N; ++y) {
      Floats row[N];
      load_row(rows[y] + x, row);
      dct(row);
#pragma GCC unroll 8
      for (int v = 0; v < N; ++v) across[next / kLanes][v][y] = row[v];
    }
  }
  for (int v = 0; v < N; ++v) {
    for (Index next = 0; next < blocks; next += kLanes) {
      float* const to = out.first + v * out.pitch + lesser(next, blocks - kLanes);
      Floats column[N];
#pragma GCC unroll 8
      for (int y = 0; y < N; ++y) column[y] = across[next / kLanes][v][y];
      dct(column);
#pragma GCC unroll 8
      for (int u = 0; u < N; ++u) {
        __builtin_prefetch(to + u * N * out.pitch + kAhead, 0, 2);
        store(to + u * N * out.pitch, column[u]);
      }
    }
  }
}

// A row of blocks whose pixels are adjacent, and that has at least kLanes whole ones.
template <int N, class T>
void dct_row_in_stretches(const Images<T>& images, const T* const (&rows)[N], Index columns,
                          Lines out) {
  const Index whole = images.width / N;
  for (Index next = 0; next < whole; next += kStretch<N>) {
    const Index begin = lesser(next, whole - kLanes);
    dct_stretch<N>(rows, begin * N, lesser(kStretch<N>, whole - begin),
                   {out.first + begin, out.pitch});
  }
  if (whole < columns) {
    const Index begin = columns - kLanes;
    dct_awkward_tile<N, DctLayout::kPlanes>(images, rows, begin * N, kLanes,
                                            {out.first + begin, out.pitch});
  }
}

template <int N, DctLayout layout, class T>
void forward(const Images<T>& images, BlockGrid grid, Index first, Index last, float* out) {
  constexpr Index kSmallImage = 1 << 15;
  constexpr Index kHalfOfCacheWay = 512;  // Floats.
  const Index pitch = Runs<N, layout>::pitch(grid);
  const Index size = grid.image_size();
  // A tile writes to all the planes at once. 64 are more streams than memory takes well. So are 16,
  // if their pitch puts them all in the same sets of the cache.
  const bool too_many_streams = N == 8 || pitch % kHalfOfCacheWay == 0;
  const bool in_stretches =
      too_many_streams && images.column_stride == 1 && images.width >= N * kLanes;
  for (Index i = first; i < last; ++i) {
    const Index image = i / grid.rows;
    const Index row = i % grid.rows;
    const T* rows[N];
    for (int y = 0; y < N; ++y) {
      rows[y] = images.data + image * images.image_stride +
                lesser(row * N + y, images.height - 1) * images.row_stride;
    }
    const Lines to = {out + grid.offset(image, row, 0, 0, 0), pitch};
    if constexpr (layout == DctLayout::kPlanes) {
      if (in_stretches) {
        dct_row_in_stretches<N>(images, rows, grid.columns, to);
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
