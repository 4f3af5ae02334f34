// The little of the CUDA runtime that Python needs.
#pragma once

#include <stdexcept>
#include <string>

#include "kernels.h"

namespace hwrc::cuda {

struct DeviceError : std::runtime_error {
  using runtime_error::runtime_error;
};

struct OutOfMemory : DeviceError {
  using DeviceError::DeviceError;
};

// Runs a kernel on the device, and checks its result.
void self_test(int device);

// Empty if kernels can run. Otherwise why not, and what to do.
std::string obstacle();
int device_count();
int device_of(const void* pointer);

// These return once the copy is done.
void upload(void* to, const void* from, Index bytes, Stream stream);
void download(void* to, const void* from, Index bytes, Stream stream);
// Copies the start of each of `rows` rows, which lie `pitch` bytes apart, and leaves no gaps.
void download_rows(void* to, const void* from, Index rows, Index row_bytes, Index pitch,
                   Stream stream);

// Makes later work on `stream` wait for the work that is now on `other`.
void wait_for(Stream stream, void* other);

}  // namespace hwrc::cuda
