#include "runtime/parallel.h"

#include <chrono>
#include <exception>
#include <mutex>
#include <system_error>

#ifdef __linux__
#include <sched.h>
#endif

namespace hwrc {
namespace {

int usable_cores() {
#ifdef __linux__
  cpu_set_t cores;
  if (sched_getaffinity(0, sizeof cores, &cores) == 0) return CPU_COUNT(&cores);
#endif
  return greater<int>(1, std::thread::hardware_concurrency());
}

// Workers 1 to `workers` - 1. The caller is worker 0.
std::vector<std::thread> start_helpers(int workers, const std::function<void(int)>& work) {
  std::vector<std::thread> helpers;
  for (int worker = workers - 1; worker > 0; --worker) {
    try {
      helpers.emplace_back(work, worker);
    } catch (const std::system_error&) {
      break;  // The process is at its limit of threads; those that run take all the tasks.
    }
  }
  return helpers;
}

}  // namespace

// Hands out tasks in order, and keeps the exception of the first one that throws.
class Tasks {
 public:
  Tasks(Index count, const std::function<void(Index, int)>& body)
      : count_(count), body_(body), failed_task_(count) {}

  void work(int worker) {
    for (Index task = next_++; task < count_; task = next_++) {
      try {
        body_(task, worker);
      } catch (...) {
        const std::lock_guard lock(mutex_);
        if (task < failed_task_) {
          failed_task_ = task;
          error_ = std::current_exception();
        }
        next_ = count_;
      }
    }
  }

  void rethrow() const {
    if (error_) std::rethrow_exception(error_);
  }

 private:
  const Index count_;
  const std::function<void(Index, int)>& body_;
  std::atomic<Index> next_ = 0;
  std::mutex mutex_;
  std::exception_ptr error_;
  Index failed_task_;
};

int worker_count(Index tasks, int threads) {
  return tasks <= 1 ? 1 : lesser<Index>(tasks, threads > 0 ? threads : usable_cores());
}

void parallel_for(Index tasks, int threads, const std::function<void(Index, int)>& body) {
  Tasks round(tasks, body);
  std::vector<std::thread> helpers =
      start_helpers(worker_count(tasks, threads), [&](int worker) { round.work(worker); });
  round.work(0);
  for (std::thread& helper : helpers) helper.join();
  round.rethrow();
}

ThreadTeam::ThreadTeam(int threads) {
  // Waiting threads are awake, so more of them than cores would only be in the way.
  const int workers = threads == 1 ? 1 : worker_count(usable_cores(), threads);
  helpers_ = start_helpers(workers, [this](int worker) { help(worker); });
}

ThreadTeam::~ThreadTeam() {
  dismissed_ = true;
  for (std::thread& helper : helpers_) helper.join();
}

void ThreadTeam::run(Index tasks, const std::function<void(Index, int)>& body) {
  Tasks round(tasks, body);
  round_ = &round;
  round.work(0);
  round_ = nullptr;
  // The last tasks end within moments. On a busy machine, yielding would lose the core for longer.
  const auto patience = std::chrono::steady_clock::now() + std::chrono::microseconds(500);
  while (helping_) {
    if (std::chrono::steady_clock::now() > patience) std::this_thread::yield();
  }
  round.rethrow();
}

void ThreadTeam::help(int worker) {
  for (; !dismissed_; std::this_thread::yield()) {
    if (!round_) continue;
    // It is counted before it looks again, so `run` either waits for it or has left it nothing.
    ++helping_;
    if (Tasks* const round = round_) round->work(worker);
    --helping_;
  }
}

}  // namespace hwrc
