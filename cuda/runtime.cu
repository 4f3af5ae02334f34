#include "runtime.h"

#include "launch.cuh"

namespace hwrc::cuda {
namespace {

std::string version_text(int version) {
  return std::to_string(version / 1000) + "." + std::to_string(version % 1000 / 10);
}

void copy(void* to, const void* from, Index bytes, cudaMemcpyKind kind, Stream stream) {
  if (bytes == 0) return;
  const DeviceGuard guard(stream.device);
  check(cudaMemcpyAsync(to, from, bytes, kind, cudaStream_t(stream.handle)));
  check(cudaStreamSynchronize(cudaStream_t(stream.handle)));
}

}  // namespace

std::string obstacle() {
  int count = 0, driver = 0;
  const cudaError_t status = cudaGetDeviceCount(&count);
  if (status == cudaSuccess && count > 0) return "";
  cudaDriverGetVersion(&driver);
  if (driver == 0) return "no NVIDIA driver is installed; install one, or use the CPU";
  if (status == cudaErrorInsufficientDriver) {
    return "the NVIDIA driver supports CUDA " + version_text(driver) + ", and this build needs " +
           std::to_string(CUDART_VERSION / 1000) + "; update the driver to " +
           (CUDART_VERSION >= 13000 ? "580" : "525") + " or later, or reinstall with an older nvcc";
  }
  if (status == cudaSuccess || status == cudaErrorNoDevice) {
    return "the NVIDIA driver sees no GPU; check nvidia-smi and CUDA_VISIBLE_DEVICES";
  }
  return std::string("the NVIDIA driver fails (") + cudaGetErrorString(status) +
         "); check nvidia-smi";
}

int device_count() {
  int count = 0;
  check(cudaGetDeviceCount(&count));
  return count;
}

int device_of(const void* pointer) {
  cudaPointerAttributes attributes = {};
  if (!pointer) {  // An empty array.
    check(cudaGetDevice(&attributes.device));
  } else {
    check(cudaPointerGetAttributes(&attributes, pointer));
    if (attributes.type == cudaMemoryTypeUnregistered) fail("the array is not in a GPU's memory");
  }
  return attributes.device;
}

void upload(void* to, const void* from, Index bytes, Stream stream) {
  copy(to, from, bytes, cudaMemcpyHostToDevice, stream);
}

void download(void* to, const void* from, Index bytes, Stream stream) {
  copy(to, from, bytes, cudaMemcpyDeviceToHost, stream);
}

void wait_for(Stream stream, void* other) {
  const DeviceGuard guard(stream.device);
  cudaEvent_t event;
  check(cudaEventCreateWithFlags(&event, cudaEventDisableTiming));
  cudaError_t status = cudaEventRecord(event, cudaStream_t(other));
  if (status == cudaSuccess) status = cudaStreamWaitEvent(cudaStream_t(stream.handle), event, 0);
  cudaEventDestroy(event);
  check(status);
}

}  // namespace hwrc::cuda
