#include "runtime.h"

#include <algorithm>
#include <memory>

#include "launch.cuh"

namespace hwrc::cuda {
namespace {

std::string version_text(int version) {
  return std::to_string(version / 1000) + "." + std::to_string(version % 1000 / 10);
}

// Only the driver can say, and its functions are looked up so that hwrc loads without one.
bool has_context(int device) {
  using GetState = int (*)(int device, unsigned* flags, int* active);
  static const GetState get_state = [] {
    constexpr char kName[] = "cuDevicePrimaryCtxGetState";
    void* function = nullptr;
#if CUDART_VERSION >= 12050
    cudaGetDriverEntryPointByVersion(kName, &function, 12000, cudaEnableDefault, nullptr);
#else
    cudaGetDriverEntryPoint(kName, &function, cudaEnableDefault, nullptr);
#endif
    return reinterpret_cast<GetState>(function);
  }();
  unsigned flags = 0;
  int active = 1;
  if (get_state) get_state(device, &flags, &active);
  return active;
}

std::string old_driver_advice() {
  int driver = 0;
  cudaDriverGetVersion(&driver);
  return "the NVIDIA driver supports CUDA " + version_text(driver) + ", and this build is for " +
         version_text(CUDART_VERSION) + "; update the driver, to " +
         (CUDART_VERSION >= 13000 ? "580" : "525") + " at least, or reinstall with an older nvcc";
}

void copy(void* to, const void* from, Index bytes, cudaMemcpyKind kind, Stream stream) {
  if (bytes == 0) return;
  const DeviceGuard guard(stream.device);
  check(cudaMemcpyAsync(to, from, bytes, kind, cudaStream_t(stream.handle)));
  check(cudaStreamSynchronize(cudaStream_t(stream.handle)));
}

}  // namespace

void check(cudaError_t status) {
  if (status == cudaSuccess) return;
  cudaGetLastError();  // Or the next library that asks would take this error for its own.
  switch (status) {
    case cudaErrorMemoryAllocation:
      fail<OutOfMemory>(
          "the GPU is out of memory; stop what else uses it, or take smaller batches");
    case cudaErrorNoKernelImageForDevice:
      fail<DeviceError>("hwrc was built with no code for this GPU; reinstall it on this machine. ",
                        "It needs compute capability 7.5 or later");
    case cudaErrorInsufficientDriver:
    case cudaErrorUnsupportedPtxVersion:
      fail<DeviceError>(old_driver_advice());
    default:
      fail<DeviceError>("CUDA: ", cudaGetErrorString(status));
  }
}

DeviceGuard::DeviceGuard(int device) : device_(device) {
  check(cudaGetDevice(&previous_));
  if (previous_ != device_) check(cudaSetDevice(device_));
}

// A thread that has chosen no device reports device 0, and since CUDA 12 cudaSetDevice makes a
// context. Going back there would take memory on GPU 0 in every process of a job.
DeviceGuard::~DeviceGuard() {
  if (previous_ != device_ && has_context(previous_)) cudaSetDevice(previous_);
}

void self_test(int device) {
  constexpr int kSide = 4;
  constexpr int kSize = kSide * kSide;
  const DeviceGuard guard(device);
  void* memory = nullptr;
  check(cudaMalloc(&memory, 2 * kSize * sizeof(float)));
  const std::unique_ptr<void, cudaError_t (*)(void*)> owner(memory, cudaFree);
  float* const pixels = static_cast<float*>(memory);
  float* const coefficients = pixels + kSize;

  float values[kSize];
  std::fill_n(values, kSize, 1.0f);
  const Stream stream = {device, nullptr};
  upload(pixels, values, sizeof values, stream);
  const Stack image = {pixels, 0, {}, {}, 0, kSide, 1};
  block_dct(image, ElementType::kFloat32, kSide, kSide, {1, 1, kSide, DctLayout::kPlanes},
            coefficients, stream);
  download(values, coefficients, sizeof values, stream);
  // A flat block of ones has only a DC term, which is its side.
  if (!(std::abs(values[0] - kSide) < 1e-4f && std::abs(values[kSize - 1]) < 1e-4f)) {
    fail<DeviceError>("a kernel gave a wrong result; do not use this GPU, and check its driver");
  }
}

std::string obstacle() {
  int count = 0;
  int driver = 0;
  const cudaError_t status = cudaGetDeviceCount(&count);
  if (status == cudaSuccess && count > 0) return "";
  cudaDriverGetVersion(&driver);
  if (driver == 0) return "no NVIDIA driver is installed; install one, or use the CPU";
  if (status == cudaErrorInsufficientDriver) return old_driver_advice();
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

void download_rows(void* to, const void* from, Index rows, Index row_bytes, Index pitch,
                   Stream stream) {
  if (rows == 0 || row_bytes == 0) return;
  const DeviceGuard guard(stream.device);
  check(cudaMemcpy2DAsync(to, row_bytes, from, pitch, row_bytes, rows, cudaMemcpyDeviceToHost,
                          cudaStream_t(stream.handle)));
  check(cudaStreamSynchronize(cudaStream_t(stream.handle)));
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
