#pragma once

#include <cuda_runtime.h>

#include "hwrc/error.h"
#include "kernels.h"

#ifndef HWRC_DYNAMIC_SHARED
#define HWRC_DYNAMIC_SHARED(name) extern __shared__ __align__(16) unsigned char name[]
#endif

namespace hwrc::cuda {

inline constexpr int kWarp = 32;
inline constexpr unsigned kWholeWarp = 0xffffffff;

// Throws DeviceError, or OutOfMemory, with what to do about it.
void check(cudaError_t status);

// Makes a device current, and puts the caller's back.
class DeviceGuard {
 public:
  explicit DeviceGuard(int device);
  ~DeviceGuard();

 private:
  int device_;
  int previous_ = 0;
};

inline void clear(float* values, Index count, Stream stream) {
  if (count == 0) return;
  const DeviceGuard guard(stream.device);
  check(cudaMemsetAsync(values, 0, count * sizeof(float), cudaStream_t(stream.handle)));
}

// Any kernel may have so much shared memory. For more, it has to ask.
inline constexpr std::size_t kUsualSharedBytes = 48 * 1024;

inline int most_shared_bytes(int device) {
  int bytes = 0;
  check(cudaDeviceGetAttribute(&bytes, cudaDevAttrMaxSharedMemoryPerBlockOptin, device));
  return bytes;
}

// One block for each item of work, along x: the other axes end at 65,535.
template <class... Parameters, class... Arguments>
void launch(void (*kernel)(Parameters...), Index blocks, int threads, std::size_t shared_bytes,
            Stream stream, const Arguments&... arguments) {
  if (blocks == 0) return;
  if (blocks > 0x7fffffff) {
    fail("the batch needs ", blocks, " thread blocks; the limit is 2^31 - 1");
  }
  const DeviceGuard guard(stream.device);
  if (shared_bytes > kUsualSharedBytes) {
    check(cudaFuncSetAttribute(kernel, cudaFuncAttributeMaxDynamicSharedMemorySize, shared_bytes));
  }
  cudaLaunchConfig_t config = {};
  config.gridDim = dim3(blocks);
  config.blockDim = dim3(threads);
  config.dynamicSmemBytes = shared_bytes;
  config.stream = cudaStream_t(stream.handle);
  check(cudaLaunchKernelEx(&config, kernel, arguments...));
}

// A kernel's shared memory is one struct, whose size its launcher passes.
template <class T>
__device__ T& shared_memory() {
  HWRC_DYNAMIC_SHARED(bytes);
  return *reinterpret_cast<T*>(bytes);
}

}  // namespace hwrc::cuda
