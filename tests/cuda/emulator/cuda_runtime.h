// Stands in for the CUDA runtime, so that cuda/*.cu compiles unmodified and runs on the host.
//
// Each CUDA thread is a fiber, and blocks run one after another. Threads are ordered only by
// barriers, which is what ThreadSanitizer is told: a shuffle or a vote is no memory fence.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <cstring>

#define __global__
#define __device__
#define __forceinline__ inline
#define __grid_constant__
#define __launch_bounds__(...)
#define HWRC_DYNAMIC_SHARED(name) unsigned char* const name = emulator::shared
#define CUDART_VERSION 13000

struct dim3 {
  unsigned x;
  unsigned y;
  unsigned z;
  dim3(unsigned x = 1, unsigned y = 1, unsigned z = 1) : x(x), y(y), z(z) {}
};

enum cudaError_t {
  cudaSuccess = 0,
  cudaErrorMemoryAllocation = 2,
  cudaErrorInvalidConfiguration = 9,
  cudaErrorInsufficientDriver = 35,
  cudaErrorNoDevice = 100,
  cudaErrorNoKernelImageForDevice = 209,
  cudaErrorUnsupportedPtxVersion = 222,
  cudaErrorLaunchFailure = 719,
};
enum cudaMemcpyKind { cudaMemcpyHostToDevice, cudaMemcpyDeviceToHost };
enum {
  cudaEnableDefault,
  cudaDevAttrMaxSharedMemoryPerBlockOptin,
  cudaFuncAttributeMaxDynamicSharedMemorySize
};
enum { cudaMemoryTypeUnregistered, cudaMemoryTypeDevice = 2, cudaEventDisableTiming = 2 };
using cudaStream_t = struct CUstream_st*;
using cudaEvent_t = cudaStream_t*;

struct cudaLaunchConfig_t {
  dim3 gridDim;
  dim3 blockDim;
  std::size_t dynamicSmemBytes;
  cudaStream_t stream;
};

struct cudaPointerAttributes {
  int type;
  int device;
};

namespace emulator {

// What tests set and read, through ctypes.
struct State {
  std::int64_t driver_version;
  std::int64_t device;
  std::int64_t pointer_device;
  std::int64_t launches;
  // These describe the last launch.
  std::int64_t blocks;
  std::int64_t threads;
  std::int64_t shared_bytes;
  std::int64_t stream;
  std::int64_t launch_device;

  std::int64_t uploads;
  std::int64_t downloads;
  std::int64_t waiting_stream;
  std::int64_t awaited_stream;
  std::int64_t barriers;              // That whole blocks have passed.
  std::int64_t contexts;              // A bit for each device that has one.
  std::int64_t most_shared_bytes;     // The GPU has so many, or an H100's if it is 0.
  std::int64_t granted_shared_bytes;  // The next launch has asked for so many.
  std::int64_t launch_error;          // What launches give without running, or -1 to do nothing.
};

extern State state;
extern unsigned char* shared;
extern dim3 block_size;

cudaError_t run(const cudaLaunchConfig_t& config, void (*body)(const void*), const void* closure);
const dim3& thread_index();
const dim3& block_index();
int block_barrier(bool vote);
// Waits for the lanes of `mask`. Returns the value of lane `from`, or the lanes' votes if it is -1.
unsigned warp_exchange(unsigned mask, unsigned value, int from, bool fence);
std::uint16_t float16_bits(float value);
void mma(float (&c)[4], unsigned a0, unsigned a1, unsigned b);

}  // namespace emulator

using emulator::float16_bits;
using emulator::mma;

#define threadIdx (emulator::thread_index())
#define blockIdx (emulator::block_index())
inline const dim3& blockDim = emulator::block_size;

inline int __syncthreads_count(int vote) {
  if (threadIdx.x == 0) ++emulator::state.barriers;
  return emulator::block_barrier(vote);
}

inline void __syncthreads() { __syncthreads_count(false); }
inline void __syncwarp(unsigned mask = ~0u) { emulator::warp_exchange(mask, 0, -1, true); }
inline int __popc(unsigned bits) { return __builtin_popcount(bits); }
inline int __ffs(unsigned bits) { return __builtin_ffs(bits); }
inline float __fdividef(float a, float b) { return a / b; }
inline int atomicExch(int* to, int value) {
  return __atomic_exchange_n(to, value, __ATOMIC_RELAXED);
}
inline int atomicAdd(int* to, int value) { return __atomic_fetch_add(to, value, __ATOMIC_RELAXED); }

inline unsigned __ballot_sync(unsigned mask, int vote) {
  return emulator::warp_exchange(mask, vote, -1, false);
}

inline int __shfl_sync(unsigned mask, int value, int lane) {
  return emulator::warp_exchange(mask, value, lane % 32, false);
}

inline int __shfl_xor_sync(unsigned mask, int value, int bits) {
  return __shfl_sync(mask, value, threadIdx.x ^ bits);
}

template <class... Parameters, class... Arguments>
cudaError_t cudaLaunchKernelEx(const cudaLaunchConfig_t* config, void (*kernel)(Parameters...),
                               Arguments&&... arguments) {
  if (const auto error = emulator::state.launch_error) {
    return error < 0 ? cudaSuccess : cudaError_t(error);
  }
  const auto call = [&] { kernel(arguments...); };
  return emulator::run(*config, [](const void* f) { (*static_cast<decltype(call)*>(f))(); }, &call);
}

cudaError_t cudaDeviceGetAttribute(int* value, int attribute, int device);

template <class Kernel>
cudaError_t cudaFuncSetAttribute(Kernel, int, int bytes) {
  int most;
  cudaDeviceGetAttribute(&most, cudaDevAttrMaxSharedMemoryPerBlockOptin, 0);
  emulator::state.granted_shared_bytes = bytes;
  return bytes <= most ? cudaSuccess : cudaErrorInvalidConfiguration;
}

const char* cudaGetErrorString(cudaError_t error);
cudaError_t cudaGetLastError();
cudaError_t cudaMalloc(void** memory, std::size_t bytes);
cudaError_t cudaFree(void* memory);
cudaError_t cudaGetDriverEntryPointByVersion(const char* name, void** function, unsigned version,
                                             unsigned long long flags, void* status);
cudaError_t cudaGetDeviceCount(int* count);
cudaError_t cudaDriverGetVersion(int* version);
cudaError_t cudaGetDevice(int* device);
cudaError_t cudaSetDevice(int device);
cudaError_t cudaPointerGetAttributes(cudaPointerAttributes* attributes, const void* pointer);
cudaError_t cudaMemsetAsync(void* to, int value, std::size_t bytes, cudaStream_t stream);
cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind,
                            cudaStream_t stream);
cudaError_t cudaMemcpy2DAsync(void* to, std::size_t to_pitch, const void* from,
                              std::size_t from_pitch, std::size_t width, std::size_t height,
                              cudaMemcpyKind kind, cudaStream_t stream);
cudaError_t cudaStreamSynchronize(cudaStream_t stream);
cudaError_t cudaEventCreateWithFlags(cudaEvent_t* event, unsigned flags);
cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream);
cudaError_t cudaStreamWaitEvent(cudaStream_t stream, cudaEvent_t event, unsigned flags);
cudaError_t cudaEventDestroy(cudaEvent_t event);
