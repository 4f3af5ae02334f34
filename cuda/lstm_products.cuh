// An LSTM's step multiplies each row's vector by the recurrent weights. These classes do that for
// the few rows of a thread block. Each cuts the product into tasks, leaves their partial sums in
// shared memory, and keeps as many of the weights on the multiprocessor as it can.
//
// `multiply` needs a barrier before it and after it. A thread updates at most kCellsEach cells.
#pragma once

#include "launch.cuh"
#include "tensor_cores.cuh"

namespace hwrc::cuda {

inline constexpr int kGates = 4;

// Four values that move in one instruction.
template <class T>
struct alignas(16) Four {
  T values[4];
};

// With up to 128 cells a block takes one row, and each of its 2 * hidden threads holds kHeld of the
// weights' quads in registers. Larger weights come through the cache at every step, so a block then
// takes several rows for each time that it reads them.
template <int kHeld, int kBlockRows>
class Float32Product {
  using Quad = Four<float>;

 public:
  using Weights = const float*;  // [2][inputs][outputs]
  static constexpr int kMostThreads = 256;
  static constexpr int kRows = kBlockRows;
  static constexpr int kCellsEach = kHeld ? 1 : 4;

  HWRC_SHARED static int cells(int hidden) { return hidden; }
  static int threads(int hidden) { return kHeld ? tasks(hidden) : kMostThreads; }
  static std::size_t shared_bytes(Weights, int inputs, int hidden) {
    return kRows * (inputs * sizeof(float) + tasks(hidden) * sizeof(Quad));
  }

  __device__ __forceinline__ Float32Product(Weights weights, int direction, int inputs, int outputs,
                                            int hidden)
      : weights_(reinterpret_cast<const Quad*>(weights + Index(direction) * inputs * outputs)),
        vectors_(&shared_memory<float>()),
        inputs_(inputs),
        quads_(outputs / 4),
        tasks_(tasks(hidden)),
        span_(kHeld ? hidden / 2 : hidden) {
#pragma unroll
    for (int k = 0; k < kHeld; ++k) held_[k] = weights_of(threadIdx.x)[k * quads_];
  }

  __device__ void set(int row, int input, float value) const { vector(row)[input] = value; }

  __device__ __forceinline__ void multiply() const {
    if constexpr (kHeld > 0) {
      run(threadIdx.x);
    } else {
      for (int task = threadIdx.x; task < tasks_; task += blockDim.x) run(task);
    }
  }

  __device__ __forceinline__ float result(int row, int output) const {
    const float* const parts = partial_sums(row)->values;
    float sum = 0;
    for (int at = output; at < 4 * tasks_; at += 4 * quads_) sum += parts[at];
    return sum;
  }

 private:
  // A task has four outputs and `span_` inputs.
  HWRC_SHARED static int tasks(int hidden) { return kHeld ? 2 * hidden : hidden; }

  __device__ float* vector(int row) const { return vectors_ + row * inputs_; }

  __device__ Quad* partial_sums(int row) const {
    return reinterpret_cast<Quad*>(vector(kRows)) + row * tasks_;
  }

  __device__ const Quad* weights_of(int task) const {
    return weights_ + task / quads_ * span_ * quads_ + task % quads_;
  }

  __device__ __forceinline__ void run(int task) const {
    const int first = task / quads_ * span_;
    Quad sums[kRows] = {};
#pragma unroll
    for (int k = 0; k < kHeld; k += 4) accumulate(sums, first + k, held_ + k);

    // Where registers are to spare, many loads are in flight at once.
    [[maybe_unused]] constexpr int kUnroll = kHeld ? 1 : 4;
    const Quad* const weights = weights_of(task);
#pragma unroll kUnroll
    for (int k = kHeld; k < span_; k += 4) {
      Quad loaded[4];
#pragma unroll
      for (int i = 0; i < 4; ++i) loaded[i] = weights[(k + i) * quads_];
      accumulate(sums, first + k, loaded);
    }
#pragma unroll
    for (int row = 0; row < kRows; ++row) partial_sums(row)[task] = sums[row];
  }

  // Adds the terms of the four inputs from `first` on.
  __device__ __forceinline__ void accumulate(Quad (&sums)[kRows], int first,
                                             const Quad* weights) const {
#pragma unroll
    for (int row = 0; row < kRows; ++row) {
      const Quad inputs = *reinterpret_cast<const Quad*>(vector(row) + first);
#pragma unroll
      for (int i = 0; i < 4; ++i) {
#pragma unroll
        for (int j = 0; j < 4; ++j) sums[row].values[j] += inputs.values[i] * weights[i].values[j];
      }
    }
  }

  Quad held_[greater(kHeld, 1)];
  const Quad* weights_;
  float* vectors_;
  int inputs_;
  int quads_;
  int tasks_;
  int span_;
};

// The weights of 256 cells are 1 MB in float32, which every step would have to fetch. In float16,
// half of them fit in an H100's registers and shared memory, so a step fetches a quarter as much.
// Tensor cores multiply them, and the sums are float32.
//
// The weights lie in tiles of 16 by 16, which `lstm_on_tensor_cores` describes. They are taken in
// 16 slices, of which each warp has four tiles.
class Float16Product {
  using Fragment = Four<unsigned>;  // It is one lane's part of a tile.

 public:
  struct Weights {
    const void* tiles;
    int cached;  // So many slices are kept in shared memory.
  };
  static constexpr int kMostThreads = 512;
  static constexpr int kRows = 4;
  static constexpr int kCellsEach = kRows * kTensorCoreCells / kMostThreads;

  static Weights weights_for(const void* tiles, int most_shared_bytes) {
    return {tiles, lesser<int>(kSlices / 2 - kHeld, (most_shared_bytes - sizeof(Shared)) / kBytes)};
  }

  HWRC_SHARED static int cells(int) { return kTensorCoreCells; }
  static int threads(int) { return kMostThreads; }
  static std::size_t shared_bytes(Weights weights, int, int) {
    return sizeof(Shared) + weights.cached * kBytes;
  }

  __device__ __forceinline__ Float16Product(Weights weights, int direction, int, int outputs, int)
      : shared_(shared_memory<Shared>()), cached_(weights.cached), outputs_(outputs) {
    const int own = threadIdx.x / kWarp * kTiles * kWarp + threadIdx.x % kWarp;
    weights_ = static_cast<const Fragment*>(weights.tiles) + direction * kSlices * kFragments + own;
    cache_ = reinterpret_cast<Fragment*>(&shared_ + 1) + own;
#pragma unroll
    for (int slice = 0; slice < kHeld; ++slice) held_[slice] = load(weights_, slice);
    // A thread reads back only what it has written, so this needs no barrier.
    for (int slice = 0; slice < cached_; ++slice) {
      const Slice loaded = load(weights_, kHeld + slice);
#pragma unroll
      for (int n = 0; n < kTiles; ++n) cache_[slice * kFragments + n * kWarp] = loaded.tiles[n];
    }
  }

  __device__ void set(int row, int input, float value) const {
    shared_.vectors[row][input] = float16_bits(value);
  }

  __device__ __forceinline__ void multiply() const {
    float sums[kTiles][4] = {};
    // The slices that are near are multiplied while the far ones are on their way.
    const auto add_pair = [&](int near, const Slice& weights) {
      const Slice far = load(weights_, kSlices / 2 + near);
      accumulate(sums, near, weights);
      accumulate(sums, kSlices / 2 + near, far);
    };
#pragma unroll
    for (int near = 0; near < kHeld; ++near) add_pair(near, held_[near]);
    // Unrolled, the loop would begin more loads than there are registers for.
#pragma unroll 1
    for (int near = kHeld; near < kSlices / 2; ++near) {
      add_pair(near, near - kHeld < cached_ ? load(cache_, near - kHeld) : load(weights_, near));
    }
    // The instruction has room for eight rows, and the last four repeat the first.
    const int row = threadIdx.x % 4 * 2;
    if (row >= kRows) return;
    const int first = threadIdx.x / kWarp * kTiles * kSide + threadIdx.x % kWarp / 4 * 2;
#pragma unroll
    for (int n = 0; n < kTiles; ++n) {
#pragma unroll
      for (int i = 0; i < 4; ++i) shared_.sums[row + i % 2][first + n * kSide + i / 2] = sums[n][i];
    }
  }

  __device__ __forceinline__ float result(int row, int output) const {
    float sum = 0;
#pragma unroll
    for (int at = 0; at < kLongest; at += outputs_) sum += shared_.sums[row][at + output];
    return sum;
  }

 private:
  static constexpr int kSide = 16;
  static constexpr int kSlices = 16;
  static constexpr int kHeld = 2;  // So many slices are kept in registers.
  static constexpr int kTiles = 4;
  // These are the size of a slice.
  static constexpr int kFragments = kTiles * kMostThreads;
  static constexpr int kBytes = kFragments * sizeof(Fragment);
  static constexpr int kLongest = kGates * kTensorCoreCells;

  struct Slice {
    Fragment tiles[kTiles];
  };

  // The rows are padded so that they begin in different banks.
  struct alignas(16) Shared {
    std::uint16_t vectors[kRows][kLongest + kSide];
    float sums[kRows][kLongest + 8];
  };

  __device__ __forceinline__ static Slice load(const Fragment* from, int slice) {
    Slice loaded;
#pragma unroll
    for (int n = 0; n < kTiles; ++n) loaded.tiles[n] = from[slice * kFragments + n * kWarp];
    return loaded;
  }

  __device__ __forceinline__ void accumulate(float (&sums)[kTiles][4], int slice,
                                             const Slice& weights) const {
    const int tile = slice * kMostThreads / kWarp * kTiles + threadIdx.x / kWarp * kTiles;
    const int input = tile / (outputs_ / kSide) * kSide + threadIdx.x % 4 * 4;
    unsigned inputs[2];
    memcpy(inputs, __builtin_assume_aligned(&shared_.vectors[threadIdx.x / 4 % kRows][input], 8),
           8);
#pragma unroll
    for (int i = 0; i < 2; ++i) {
#pragma unroll
      for (int n = 0; n < kTiles; ++n) {
        const auto& words = weights.tiles[n].values;
        mma(sums[n], words[2 * i], words[2 * i + 1], inputs[i]);
      }
    }
  }

  Shared& shared_;
  Slice held_[kHeld];
  const Fragment* weights_;
  Fragment* cache_;
  int cached_;
  int outputs_;
};

}  // namespace hwrc::cuda
