// Reductions whose result every thread gets. The order is fixed, so they are deterministic.
#pragma once

#include <cstring>

#include "launch.cuh"

namespace hwrc::cuda {

template <class T, class Combine>
__device__ T warp_reduce(T value, Combine combine) {
  static_assert(sizeof(T) % sizeof(int) == 0);
  for (int distance = kWarp / 2; distance > 0; distance /= 2) {
    int words[sizeof(T) / sizeof(int)];
    memcpy(words, &value, sizeof value);
    for (int& word : words) word = __shfl_xor_sync(kWholeWarp, word, distance);
    T other;
    memcpy(&other, words, sizeof other);
    value = combine(value, other);
  }
  return value;
}

// `slots` is shared memory, one for each of the block's `warps`. Acts as a barrier.
template <class T, int kWarps, class Combine>
__device__ T block_reduce(T value, T (&slots)[kWarps], Combine combine, int warps = kWarps) {
  value = warp_reduce(value, combine);
  if (threadIdx.x % kWarp == 0) slots[threadIdx.x / kWarp] = value;
  __syncthreads();
  value = slots[0];
  for (int warp = 1; warp < warps; ++warp) value = combine(value, slots[warp]);
  __syncthreads();
  return value;
}

}  // namespace hwrc::cuda
