// A machine of two GPUs whose memory is the host's. It records what it is asked to do.
#include "cuda_runtime.h"

emulator::State emulator::state = {};
using emulator::state;

extern "C" __attribute__((visibility("default"))) emulator::State* emulator_state() {
  return &state;
}

const char* cudaGetErrorString(cudaError_t error) {
  return error == cudaErrorLaunchFailure ? "deadlock: some threads never reach a barrier"
                                         : "invalid configuration";
}

// As the real one does, it leaves the count unwritten when it fails.
cudaError_t cudaGetDeviceCount(int* count) {
  if (state.driver_version < CUDART_VERSION) return cudaErrorInsufficientDriver;
  *count = 2;
  return cudaSuccess;
}

cudaError_t cudaDriverGetVersion(int* version) {
  *version = state.driver_version;
  return cudaSuccess;
}

cudaError_t cudaGetDevice(int* device) {
  *device = state.device;
  return cudaSuccess;
}

// As the real one does since CUDA 12, it makes a context on the device.
cudaError_t cudaSetDevice(int device) {
  state.device = device;
  state.contexts |= 1 << device;
  return cudaSuccess;
}

cudaError_t cudaGetDriverEntryPointByVersion(const char* name, void** function, unsigned,
                                             unsigned long long, void*) {
  const auto get_state = +[](int device, unsigned*, int* active) {
    *active = state.contexts >> device & 1;
    return 0;
  };
  const bool known = std::strcmp(name, "cuDevicePrimaryCtxGetState") == 0;
  *function = known ? reinterpret_cast<void*>(get_state) : nullptr;
  return cudaSuccess;
}

cudaError_t cudaDeviceGetAttribute(int* value, int, int) {
  *value = state.most_shared_bytes ? state.most_shared_bytes : 227 * 1024;
  return cudaSuccess;
}

cudaError_t cudaGetLastError() { return cudaSuccess; }

cudaError_t cudaMalloc(void** memory, std::size_t bytes) {
  *memory = std::calloc(bytes, 1);
  return cudaSuccess;
}

cudaError_t cudaFree(void* memory) {
  std::free(memory);
  return cudaSuccess;
}

cudaError_t cudaPointerGetAttributes(cudaPointerAttributes* attributes, const void*) {
  *attributes = {cudaMemoryTypeDevice, int(state.pointer_device)};
  return cudaSuccess;
}

cudaError_t cudaMemsetAsync(void* to, int value, std::size_t bytes, cudaStream_t) {
  std::memset(to, value, bytes);
  return cudaSuccess;
}

cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind,
                            cudaStream_t) {
  ++(kind == cudaMemcpyHostToDevice ? state.uploads : state.downloads);
  std::memcpy(to, from, bytes);
  return cudaSuccess;
}

cudaError_t cudaMemcpy2DAsync(void* to, std::size_t to_pitch, const void* from,
                              std::size_t from_pitch, std::size_t width, std::size_t height,
                              cudaMemcpyKind kind, cudaStream_t) {
  if (width > to_pitch || width > from_pitch) return cudaErrorInvalidConfiguration;
  ++(kind == cudaMemcpyHostToDevice ? state.uploads : state.downloads);
  for (std::size_t row = 0; row < height; ++row) {
    std::memcpy(static_cast<char*>(to) + row * to_pitch,
                static_cast<const char*>(from) + row * from_pitch, width);
  }
  return cudaSuccess;
}

cudaError_t cudaStreamSynchronize(cudaStream_t) { return cudaSuccess; }

cudaError_t cudaEventCreateWithFlags(cudaEvent_t* event, unsigned) {
  *event = new cudaStream_t;
  return cudaSuccess;
}

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream) {
  *event = stream;
  return cudaSuccess;
}

cudaError_t cudaEventDestroy(cudaEvent_t event) {
  delete event;
  return cudaSuccess;
}

cudaError_t cudaStreamWaitEvent(cudaStream_t stream, cudaEvent_t event, unsigned) {
  state.waiting_stream = std::intptr_t(stream);
  state.awaited_stream = std::intptr_t(*event);
  return cudaSuccess;
}
