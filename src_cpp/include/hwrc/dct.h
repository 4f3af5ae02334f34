// Block DCT of a stack of images, in N x N blocks with N = 4 or 8.
//
//   F[u][v] = c(u) c(v) sum_y sum_x f[y][x] cos((2y + 1) u pi / 2N) cos((2x + 1) v pi / 2N)
//
// with c(0) = sqrt(1 / N) and c(k) = sqrt(2 / N): the orthonormal DCT-II, with no level shift.
// Blocks that cross the right or bottom edge repeat the last column or row.
#pragma once

#include <cstdint>

#include "hwrc/portable.h"

namespace hwrc {

// `count` images. Strides are in elements, and may be zero or negative.
template <class T>
struct Images {
  const T* data;
  Index count;
  Index height;
  Index width;
  Index image_stride;
  Index row_stride;
  Index column_stride;
};

// Where F[u][v] of the block at (row, column) lies in a dense array.
enum class DctLayout {
  kPlanes,  // [count][u * N + v][row][column]
  kMosaic,  // [count][row * N + u][column * N + v]
};

// `coefficients` has room for count * ceil(height / N) * ceil(width / N) * N * N values.
// `threads` = 0 uses every core.
void block_dct(const Images<std::uint8_t>& images, int block, DctLayout layout, float* coefficients,
               int threads = 0);
void block_dct(const Images<float>& images, int block, DctLayout layout, float* coefficients,
               int threads = 0);

// Writes `count` dense images of (rows * N) x (columns * N) pixels.
void block_idct(const float* coefficients, Index count, Index rows, Index columns, int block,
                DctLayout layout, float* images, int threads = 0);

}  // namespace hwrc
