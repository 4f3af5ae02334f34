// The block DCT and its inverse, with the shapes and the formula of hwrc/dct.h.
//
// Each thread transforms one block in its registers, and neighbouring threads take neighbouring
// blocks. A warp therefore reads whole runs of each row of pixels, with one vector load a thread,
// and writes a whole run of each plane.
#include "dct/butterfly.h"
#include "launch.cuh"
#include "runtime/half.h"

namespace hwrc::cuda {
namespace {

constexpr int kDctThreads = 256;
constexpr int kStagedPlanes = 16;

using Staged = float[kStagedPlanes][kDctThreads];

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

  // Writes the planes of a whole thread block, whose first value goes to `first`. A plane may begin
  // anywhere, and a warp that straddles two cache lines stores a third more slowly. So the threads
  // swap their values, until each warp has those of one line.
  __device__ __forceinline__ void store_aligned(float* first, Index plane_size) {
    Staged& staged = shared_memory<Staged>();
#pragma unroll
    for (int group = 0; group < N * N; group += kStagedPlanes) {
      if (group > 0) __syncthreads();
#pragma unroll
      for (int i = 0; i < kStagedPlanes; ++i) {
        staged[i][threadIdx.x] = values[(group + i) / N][i % N];
      }
      __syncthreads();
#pragma unroll
      for (int i = 0; i < kStagedPlanes; ++i) {
        float* const run = first + (group + i) * plane_size;
        const unsigned lead = reinterpret_cast<std::uintptr_t>(run) / sizeof(float) % kWarp;
        const unsigned at = (threadIdx.x - lead) % kDctThreads;
        run[at] = staged[i][at];
      }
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
  const Index plane_size = grid.rows * grid.columns;
  const Index first = at.row * grid.columns + at.column - threadIdx.x;
  const bool has_one_image = first >= 0 && first + kDctThreads <= plane_size;
  if (grid.layout != DctLayout::kPlanes || !has_one_image) return block.store(grid, at, out);
  block.store_aligned(out + at.image * N * N * plane_size + first, plane_size);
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
void launch_blocks(Kernel kernel, std::size_t shared_bytes, const Stack& stack, BlockGrid grid,
                   Stream stream, const Arguments&... arguments) {
  const Index count = stack.count();
  launch(kernel, ceil_div(count * grid.rows * grid.columns, kDctThreads), kDctThreads, shared_bytes,
         stream, stack, count, arguments...);
}

}  // namespace

void block_dct(const Stack& images, ElementType type, Index height, Index width, BlockGrid grid,
               float* coefficients, Stream stream) {
  const auto run = [&]<class T>(T) {
    launch_blocks(grid.block == 4 ? dct_kernel<4, T> : dct_kernel<8, T>, sizeof(Staged), images,
                  grid, stream, height, width, grid, coefficients);
  };
  type == ElementType::kUint8 ? run(std::uint8_t{}) : with_float_type(type, run);
}

void block_idct(const Stack& coefficients, ElementType type, BlockGrid grid, float* images,
                Stream stream) {
  with_float_type(type, [&]<class T>(T) {
    launch_blocks(grid.block == 4 ? idct_kernel<4, T> : idct_kernel<8, T>, 0, coefficients, grid,
                  stream, grid, images);
  });
}

}  // namespace hwrc::cuda
