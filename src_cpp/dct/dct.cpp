#include "hwrc/dct.h"

#include "dct/kernels.h"
#include "hwrc/error.h"
#include "runtime/dispatch.h"
#include "runtime/parallel.h"

namespace hwrc {
namespace {

// Enough work, about 100 microseconds, to be worth a thread.
constexpr Index kPixelsPerTask = 1 << 18;

template <class Kernel>
void for_block_rows(Index count, BlockGrid grid, int threads, Kernel kernel) {
  if (count == 0 || grid.image_size() == 0) return;
  const Index rows = count * grid.rows;
  const Index step = ceil_div(kPixelsPerTask, grid.columns * grid.block * grid.block);
  parallel_for(ceil_div(rows, step), threads, [&](Index task, int) {
    dispatch([&](auto isa) { kernel(isa, task * step, lesser(rows, (task + 1) * step)); });
  });
}

template <class T>
void forward(const Images<T>& images, int block, DctLayout layout, float* out, int threads) {
  const BlockGrid grid = grid_for(images.height, images.width, block, layout);
  for_block_rows(images.count, grid, threads, [&](auto isa, Index first, Index last) {
    dct_rows<isa>(images, grid, first, last, out);
  });
}

}  // namespace

BlockGrid grid_for(Index height, Index width, int block, DctLayout layout) {
  if (block != 4 && block != 8) fail("block must be 4 or 8, not ", block);
  return {ceil_div(height, block), ceil_div(width, block), block, layout};
}

void block_dct(const Images<std::uint8_t>& images, int block, DctLayout layout, float* coefficients,
               int threads) {
  forward(images, block, layout, coefficients, threads);
}

void block_dct(const Images<float>& images, int block, DctLayout layout, float* coefficients,
               int threads) {
  forward(images, block, layout, coefficients, threads);
}

void block_idct(const float* coefficients, Index count, Index rows, Index columns, int block,
                DctLayout layout, float* images, int threads) {
  const BlockGrid grid = grid_for(rows * block, columns * block, block, layout);
  for_block_rows(count, grid, threads, [&](auto isa, Index first, Index last) {
    idct_rows<isa>(coefficients, grid, first, last, images);
  });
}

}  // namespace hwrc
