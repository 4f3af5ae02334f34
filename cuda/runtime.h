// The little of the CUDA runtime that Python needs. Failures throw std::runtime_error.
#pragma once

#include <string>

#include "kernels.h"

namespace hwrc::cuda {

// Empty if kernels can run. Otherwise why not, and what to do.
std::string obstacle();
int device_count();
int device_of(const void* pointer);

// Both return once the copy is done.
void upload(void* to, const void* from, Index bytes, Stream stream);
void download(void* to, const void* from, Index bytes, Stream stream);

// Makes later work on `stream` wait for the work that is now on `other`.
void wait_for(Stream stream, void* other);

}  // namespace hwrc::cuda
