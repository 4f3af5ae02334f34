// Block DCT and its inverse. A thread block takes a strip of 32 DCT blocks through shared memory,
// so that both the pixels and the coefficients move in whole, aligned runs.
#include "tile.cuh"

namespace hwrc::cuda {
namespace {

template <int N>
using Strip = Tile<N, N * kWarp>;

struct Place {
  Index image;
  Index row;
  Index column;
  int columns;
};

HWRC_SHARED Index strips_in_row(BlockGrid grid) { return ceil_div(grid.columns, kWarp); }

__device__ Place place_of_block(BlockGrid grid) {
  const unsigned strips = strips_in_row(grid);
  const unsigned rows = grid.rows;
  const unsigned row = blockIdx.x / strips;
  const Index column = Index(blockIdx.x % strips) * kWarp;
  return {row / rows, row % rows, column, int(lesser<Index>(kWarp, grid.columns - column))};
}

template <int N, class T>
__global__ void dct_kernel(const __grid_constant__ Stack images, Index height, Index width,
                           BlockGrid grid, float* out) {
  Strip<N>& strip = shared_memory<Strip<N>>();
  const Place at = place_of_block(grid);
  const T* const image = static_cast<const T*>(images.data) + images.offset(at.image);
  strip.each(N, [&](int y, int x) {
    strip(y, x) = image[lesser(at.row * N + y, height - 1) * images.row_stride +
                        lesser(at.column * N + x, width - 1) * images.column_stride];
  });
  strip.template store_dct<N>(N, at.columns, grid, at.image, at.row, at.column, out);
}

template <int N>
__global__ void idct_kernel(const __grid_constant__ Stack in, BlockGrid grid, float* out) {
  Strip<N>& strip = shared_memory<Strip<N>>();
  const Place at = place_of_block(grid);
  const float* const image = static_cast<const float*>(in.data) + in.offset(at.image);
  strip.template each_coefficient<N>(
      N, kWarp, grid.layout, [&](float& value, int, int c, int u, int v) {
        const Index column = at.column + lesser(c, at.columns - 1);
        value = grid.layout == DctLayout::kPlanes
                    ? image[(u * N + v) * in.plane_stride + at.row * in.row_stride +
                            column * in.column_stride]
                    : image[(at.row * N + u) * in.row_stride + (column * N + v) * in.column_stride];
      });
  strip.template transform<N, false>(N);
  float* const to = out + ((at.image * grid.rows + at.row) * N * grid.columns + at.column) * N;
  strip.each(N, [&](int y, int x) {
    if (x < at.columns * N) to[y * N * grid.columns + x] = strip(y, x);
  });
}

template <class Kernel, class... Arguments>
void launch_strips(Kernel kernel, const Stack& stack, BlockGrid grid, Stream stream,
                   const Arguments&... arguments) {
  launch(kernel, stack.count() * grid.rows * strips_in_row(grid), grid.block * kWarp,
         grid.block == 4 ? sizeof(Strip<4>) : sizeof(Strip<8>), stream, stack, arguments...);
}

}  // namespace

void block_dct(const Stack& images, bool bytes, Index height, Index width, BlockGrid grid,
               float* coefficients, Stream stream) {
  const auto kernel = grid.block == 4 ? bytes ? dct_kernel<4, std::uint8_t> : dct_kernel<4, float>
                      : bytes         ? dct_kernel<8, std::uint8_t>
                                      : dct_kernel<8, float>;
  launch_strips(kernel, images, grid, stream, height, width, grid, coefficients);
}

void block_idct(const Stack& coefficients, BlockGrid grid, float* images, Stream stream) {
  launch_strips(grid.block == 4 ? idct_kernel<4> : idct_kernel<8>, coefficients, grid, stream, grid,
                images);
}

}  // namespace hwrc::cuda
