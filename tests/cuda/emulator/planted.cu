// Faults that the harness must catch, each beside the kernel that is right.
#include "launch.cuh"

namespace {

using namespace hwrc::cuda;

enum Fault { kNone, kMissingBarrier, kShuffleAsFence, kOverflow, kDivergentBarrier, kUnwritten };

struct Shared {
  int values[64];
};

// Each thread reads its neighbour's number.
__global__ void neighbours(int fault, int* out) {
  int* const values = shared_memory<Shared>().values;
  if (fault != kUnwritten) values[threadIdx.x + (fault == kOverflow)] = threadIdx.x;
  if (fault == kShuffleAsFence) {
    __shfl_sync(kWholeWarp, 0, 0);
  } else if (fault == kDivergentBarrier ? threadIdx.x < 40 : fault != kMissingBarrier) {
    __syncthreads();
  }
  out[threadIdx.x] = values[threadIdx.x ^ 1];
}

}  // namespace

// 0 if the result is right, 1 if it is wrong, and 2 if the launch fails.
extern "C" __attribute__((visibility("default"))) int run_planted(int fault) {
  int out[64];
  try {
    launch(neighbours, 1, 64, sizeof(Shared), {0, nullptr}, fault, &out[0]);
  } catch (const std::runtime_error&) {
    return 2;
  }
  for (int i = 0; i < 64; ++i) {
    if (out[i] != (i ^ 1)) return 1;
  }
  return 0;
}
