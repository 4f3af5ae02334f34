// A machine of two GPUs whose memory is the host's. It records what it is asked to do.
#include "cuda_runtime.h"

emulator::State emulator::state = {13000, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0};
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
  return *count = 2, cudaSuccess;
}

cudaError_t cudaDriverGetVersion(int* version) {
  return *version = state.driver_version, cudaSuccess;
}
cudaError_t cudaGetDevice(int* device) { return *device = state.device, cudaSuccess; }
cudaError_t cudaSetDevice(int device) { return state.device = device, cudaSuccess; }

cudaError_t cudaPointerGetAttributes(cudaPointerAttributes* attributes, const void*) {
  return *attributes = {cudaMemoryTypeDevice, int(state.pointer_device)}, cudaSuccess;
}

cudaError_t cudaMemsetAsync(void* to, int value, std::size_t bytes, cudaStream_t) {
  return std::memset(to, value, bytes), cudaSuccess;
}

cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind,
                            cudaStream_t) {
  ++(kind == cudaMemcpyHostToDevice ? state.uploads : state.downloads);
  return std::memcpy(to, from, bytes), cudaSuccess;
}

cudaError_t cudaStreamSynchronize(cudaStream_t) { return cudaSuccess; }

cudaError_t cudaEventCreateWithFlags(cudaEvent_t* event, unsigned) {
  return *event = new cudaStream_t, cudaSuccess;
}

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream) {
  return *event = stream, cudaSuccess;
}
cudaError_t cudaEventDestroy(cudaEvent_t event) { return delete event, cudaSuccess; }

cudaError_t cudaStreamWaitEvent(cudaStream_t stream, cudaEvent_t event, unsigned) {
  state.waiting_stream = std::intptr_t(stream), state.awaited_stream = std::intptr_t(*event);
  return cudaSuccess;
}
