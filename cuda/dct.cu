// The block DCT and its inverse, with the shapes and the formula of hwrc/dct.h.
//
// Each thread transforms one block in its registers, so there is no shared memory and no barrier.
// Neighbouring threads take neighbouring blocks. A warp therefore reads whole runs of each row of
// pixels, with one vector load a thread, and writes a whole run of each plane.
#include "dct/butterfly.h"
#include "launch.cuh"
#include "runtime/half.h"

namespace hwrc::cuda {
namespace {

constexpr int kDctThreads = 128;

// One row of a block, aligned so that it moves in as few instructions as it can.
template <class T, int N>
struct alignas(lesser<std::size_t>(N * sizeof(T), 16)) BlockRow {
  T values[N];
};

// Whether rows that start at `first` and lie `pitch` elements apart can all move as BlockRows.
template <int N, class T>
__device__ bool has_aligned_rows(const T* first, Index pitch) {
  const std::uintptr_t bits = reinterpret_cast<std::uintptr_t>(first) | pitch * sizeof(T);
  return bits % alignof(BlockRow<T, N>) == 0;
}

struct BlockPlace {
  Index image;
  Index row;
  Index column;
};

__device__ BlockPlace place_of_thread(BlockGrid grid) {
  const Index block = Index(blockIdx.x) * kDctThreads + threadIdx.x;
  const Index row = block / grid.columns;
  const Index image = row / grid.rows;
  return {image, row - image * grid.rows, block - row * grid.columns};
}

template <int N>
struct Block {
  float values[N][N];

  // Reads a block of an image or of a mosaic. Past their edges, the last pixels are repeated.
  template <class T>
  __device__ __forceinline__ void load(const Stack& stack, BlockPlace at, Index height,
                                       Index width) {
    const T* const first = static_cast<const T*>(stack.data) + stack.offset(at.image) +
                           N * (at.row * stack.row_stride + at.column * stack.column_stride);
    const int last_y = lesser<Index>(N, height - at.row * N) - 1;
    const int last_x = lesser<Index>(N, width - at.column * N) - 1;
    if (last_x == N - 1 && stack.column_stride == 1 &&
        has_aligned_rows<N>(first, stack.row_stride)) {
#pragma unroll
      for (int y = 0; y < N; ++y) {
        const BlockRow<T, N> row =
            *reinterpret_cast<const BlockRow<T, N>*>(first + lesser(y, last_y) * stack.row_stride);
#pragma unroll
        for (int x = 0; x < N; ++x) values[y][x] = float(row.values[x]);
      }
    } else {
      each([&](float& value, int y, int x) {
        value = float(
            first[lesser(y, last_y) * stack.row_stride + lesser(x, last_x) * stack.column_stride]);
      });
    }
  }

  template <class T>
  __device__ __forceinline__ void load_planes(const Stack& stack, BlockPlace at) {
    const T* const first = static_cast<const T*>(stack.data) + stack.offset(at.image) +
                           at.row * stack.row_stride + at.column * stack.column_stride;
    each([&](float& value, int u, int v) {
      value = float(first[(u * N + v) * stack.plane_stride]);
    });
  }

  // Writes the block to its place on `grid`. An image is stored as a mosaic is.
  __device__ __forceinline__ void store(BlockGrid grid, BlockPlace at, float* out) {
    grid.block = N;  // The compiler can then fold it into the offsets.
    float* const first = out + grid.offset(at.image, at.row, at.column, 0, 0);
    const bool planes = grid.layout == DctLayout::kPlanes;
    const Index across = planes ? grid.rows * grid.columns : 1;
    const Index down = N * (planes ? across : grid.columns);
    if (planes || !has_aligned_rows<N>(first, down)) {
      return each([&](float value, int y, int x) { first[y * down + x * across] = value; });
    }
#pragma unroll
    for (int y = 0; y < N; ++y) {
      BlockRow<float, N> row;
#pragma unroll
      for (int x = 0; x < N; ++x) row.values[x] = values[y][x];
      *reinterpret_cast<BlockRow<float, N>*>(first + y * down) = row;
    }
  }

  template <bool kForward>
  __device__ __forceinline__ void transform() {
#pragma unroll
    for (int y = 0; y < N; ++y) kForward ? dct(values[y]) : idct(values[y]);
#pragma unroll
    for (int x = 0; x < N; ++x) {
      float column[N];
#pragma unroll
      for (int y = 0; y < N; ++y) column[y] = values[y][x];
      kForward ? dct(column) : idct(column);
#pragma unroll
      for (int y = 0; y < N; ++y) values[y][x] = column[y];
    }
  }

  template <class Body>
  __device__ __forceinline__ void each(Body body) {
#pragma unroll
    for (int i = 0; i < N * N; ++i) body(values[i / N][i % N], i / N, i % N);
  }
};

template <int N, class T>
__global__ void __launch_bounds__(kDctThreads)
    dct_kernel(const __grid_constant__ Stack images, Index count, Index height, Index width,
               BlockGrid grid, float* out) {
  const BlockPlace at = place_of_thread(grid);
  if (at.image >= count) return;
  Block<N> block;
  block.template load<T>(images, at, height, width);
  block.template transform<true>();
  block.store(grid, at, out);
}

template <int N, class T>
__global__ void __launch_bounds__(kDctThreads)
    idct_kernel(const __grid_constant__ Stack coefficients, Index count, BlockGrid grid,
                float* out) {
  const BlockPlace at = place_of_thread(grid);
  if (at.image >= count) return;
  Block<N> block;
  if (grid.layout == DctLayout::kPlanes) {
    block.template load_planes<T>(coefficients, at);
  } else {
    block.template load<T>(coefficients, at, grid.rows * N, grid.columns * N);
  }
  block.template transform<false>();
  grid.layout = DctLayout::kMosaic;
  block.store(grid, at, out);
}

// Calls use(T{}), where T is the floating-point type that `type` names.
template <class Use>
void with_float_type(ElementType type, Use use) {
  if (type == ElementType::kFloat32) return use(float{});
  if (type == ElementType::kFloat16) return use(Float16{});
  if (type == ElementType::kBfloat16) return use(Bfloat16{});
  fail("coefficients must be floating-point");
}

template <class Kernel, class... Arguments>
void launch_blocks(Kernel kernel, const Stack& stack, BlockGrid grid, Stream stream,
                   const Arguments&... arguments) {
  const Index count = stack.count();
  launch(kernel, ceil_div(count * grid.rows * grid.columns, kDctThreads), kDctThreads, 0, stream,
         stack, count, arguments...);
}

}  // namespace

void block_dct(const Stack& images, ElementType type, Index height, Index width, BlockGrid grid,
               float* coefficients, Stream stream) {
  const auto run = [&]<class T>(T) {
    launch_blocks(grid.block == 4 ? dct_kernel<4, T> : dct_kernel<8, T>, images, grid, stream,
                  height, width, grid, coefficients);
  };
  type == ElementType::kUint8 ? run(std::uint8_t{}) : with_float_type(type, run);
}

void block_idct(const Stack& coefficients, ElementType type, BlockGrid grid, float* images,
                Stream stream) {
  with_float_type(type, [&]<class T>(T) {
    launch_blocks(grid.block == 4 ? idct_kernel<4, T> : idct_kernel<8, T>, coefficients, grid,
                  stream, grid, images);
  });
}

}  // namespace hwrc::cuda
