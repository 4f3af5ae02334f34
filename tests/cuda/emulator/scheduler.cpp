// Runs a block's threads as fibers. Built without sanitizers, which it tells what it does. x86-64.
#include <algorithm>
#include <utility>

#include "cuda_runtime.h"

extern "C" {
// Null unless that sanitizer is loaded.
[[gnu::weak]] void* __tsan_get_current_fiber();
[[gnu::weak]] void* __tsan_create_fiber(unsigned flags);
[[gnu::weak]] void __tsan_switch_to_fiber(void* fiber, unsigned flags);
[[gnu::weak]] void __tsan_acquire(void* address);
[[gnu::weak]] void __tsan_release(void* address);

void switch_stacks(void** save, void* load);
}

asm(R"(
  .text
switch_stacks:
  push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15
  mov %rsp, (%rdi)
  mov %rsi, %rsp
  pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp
  ret
)");

namespace emulator {
namespace {

constexpr std::size_t kStackWords = 1 << 14;
constexpr unsigned kNoSync = 1;

enum class Status { kReady, kAtBlockBarrier, kAtWarpBarrier, kDone };

struct Fiber {
  void* stack_pointer = nullptr;
  void* sanitizer = nullptr;
  void** stack = nullptr;
  dim3 index;
  Status status = Status::kDone;
  unsigned mask = 0;
  unsigned value = 0;
  unsigned result = 0;
  int from = 0;
};

Fiber fibers[1024];
Fiber scheduler;
Fiber* current;
dim3 block;
void (*kernel)(const void*);
const void* kernel_closure;
// Barriers take turns between two clocks. With one, a thread that is slow to leave a barrier would
// seem to have seen what a quick one did before the next.
char block_clocks[2];
char warp_clocks[32][2];
char start_clock;
char end_clock;
int block_turn;
int warp_turns[32];

void release(char& clock) { __tsan_release ? __tsan_release(&clock) : void(); }
void acquire(char& clock) { __tsan_acquire ? __tsan_acquire(&clock) : void(); }

void switch_to(Fiber& next) {
  Fiber& previous = *current;
  current = &next;
  if (__tsan_switch_to_fiber) __tsan_switch_to_fiber(next.sanitizer, kNoSync);
  switch_stacks(&previous.stack_pointer, next.stack_pointer);
}

void wait(Status status, char* clock) {
  if (clock) release(*clock);
  current->status = status;
  switch_to(scheduler);
  if (clock) acquire(*clock);
}

void fiber_main() {
  acquire(start_clock);
  kernel(kernel_closure);
  wait(Status::kDone, &end_clock);
}

void start(Fiber& fiber, unsigned index) {
  if (!fiber.stack) fiber.stack = static_cast<void**>(std::aligned_alloc(16, 8 * kStackWords));
  if (!fiber.sanitizer && __tsan_create_fiber) fiber.sanitizer = __tsan_create_fiber(0);
  fiber.stack[kStackWords - 2] = reinterpret_cast<void*>(&fiber_main);
  fiber.stack_pointer = &fiber.stack[kStackWords - 8];
  fiber.index = index;
  fiber.status = Status::kReady;
}

// Completes the warp operations at which every lane of the mask has arrived.
bool open_warp(Fiber* lanes, unsigned count, int& turn) {
  bool opened = false;
  for (unsigned lane = 0; lane < count; ++lane) {
    if (lanes[lane].status != Status::kAtWarpBarrier) continue;
    const unsigned mask = lanes[lane].mask;
    unsigned arrived = 0;
    unsigned votes = 0;
    for (unsigned i = 0; i < count; ++i) {
      if (lanes[i].status != Status::kAtWarpBarrier || lanes[i].mask != mask) continue;
      arrived |= 1u << i;
      votes |= unsigned(lanes[i].value != 0) << i;
    }
    if (arrived != mask) continue;
    for (unsigned i = 0; i < count; ++i) {
      if (!(mask >> i & 1)) continue;
      const int from = lanes[i].from;
      lanes[i].result = from < 0 ? votes : mask >> from & 1 ? lanes[from].value : 0xdeadbeef;
      lanes[i].status = Status::kReady;
    }
    opened = true;
    turn ^= 1;
  }
  return opened;
}

// False if the threads wait for each other for ever. A barrier that some have exited past counts.
bool run_block(unsigned threads) {
  for (unsigned i = 0; i < threads; ++i) start(fibers[i], i);
  while (true) {
    unsigned done = 0;
    unsigned waiting = 0;
    unsigned votes = 0;
    // Odd blocks run backwards, so that results cannot lean on one order of the threads.
    for (unsigned n = 0; n < threads; ++n) {
      Fiber& fiber = fibers[block.x % 2 ? threads - 1 - n : n];
      if (fiber.status == Status::kReady) switch_to(fiber);
      done += fiber.status == Status::kDone;
      if (fiber.status == Status::kAtBlockBarrier) {
        ++waiting;
        votes += fiber.value;
      }
    }
    if (done == threads) return true;
    bool opened = waiting == threads;
    if (opened) {
      for (unsigned i = 0; i < threads; ++i) {
        fibers[i].status = Status::kReady;
        fibers[i].result = votes;
      }
      block_turn ^= 1;
    }
    for (unsigned first = 0; first < threads; first += 32) {
      opened |= open_warp(fibers + first, std::min(32u, threads - first), warp_turns[first / 32]);
    }
    if (!opened) return false;
  }
}

}  // namespace

unsigned char* shared;
dim3 block_size;

const dim3& thread_index() { return current->index; }
const dim3& block_index() { return block; }

int block_barrier(bool vote) {
  current->value = vote;
  wait(Status::kAtBlockBarrier, &block_clocks[block_turn]);
  return current->result;
}

unsigned warp_exchange(unsigned mask, unsigned value, int from, bool fence) {
  const unsigned warp = current->index.x / 32;
  current->mask = mask;
  current->value = value;
  current->from = from;
  wait(Status::kAtWarpBarrier, fence ? &warp_clocks[warp][warp_turns[warp]] : nullptr);
  return current->result;
}

cudaError_t run(const cudaLaunchConfig_t& config, void (*body)(const void*), const void* closure) {
  const dim3 grid = config.gridDim;
  const dim3 size = block_size = config.blockDim;
  const std::size_t granted = std::exchange(state.granted_shared_bytes, 0);
  if (grid.x < 1 || grid.x > 0x7fffffff || grid.y * grid.z * size.y * size.z != 1 || size.x < 1 ||
      size.x > 1024 || config.dynamicSmemBytes > std::max<std::size_t>(granted, 48 * 1024)) {
    return cudaErrorInvalidConfiguration;
  }
  ++state.launches;
  state.blocks = grid.x;
  state.threads = size.x;
  state.shared_bytes = config.dynamicSmemBytes;
  state.stream = std::intptr_t(config.stream);
  state.launch_device = state.device;

  kernel = body;
  kernel_closure = closure;
  current = &scheduler;
  if (__tsan_get_current_fiber) scheduler.sanitizer = __tsan_get_current_fiber();
  bool finished = true;
  for (block.x = 0; block.x < grid.x && finished; ++block.x) {
    // It has the exact size, so that an overflow shows, and holds NaNs, so that a stale read does.
    shared = static_cast<unsigned char*>(std::malloc(config.dynamicSmemBytes));
    std::memset(shared, 0xff, config.dynamicSmemBytes);
    release(start_clock);
    finished = run_block(size.x);
    acquire(end_clock);
    std::free(shared);
  }
  return finished ? cudaSuccess : cudaErrorLaunchFailure;
}

}  // namespace emulator
