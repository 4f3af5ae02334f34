#include "runtime/parallel.h"

#include <atomic>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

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

}  // namespace

int worker_count(Index tasks, int threads) {
  return tasks <= 1 ? 1 : lesser<Index>(tasks, threads > 0 ? threads : usable_cores());
}

void parallel_for(Index tasks, int threads, const std::function<void(Index, int)>& body) {
  std::atomic<Index> next = 0;
  std::mutex mutex;
  std::exception_ptr error;
  Index failed_task = tasks;

  const auto work = [&](int worker) {
    for (Index task = next++; task < tasks; task = next++) {
      try {
        body(task, worker);
      } catch (...) {
        const std::lock_guard lock(mutex);
        if (task < failed_task) {
          failed_task = task;
          error = std::current_exception();
        }
        next = tasks;
      }
    }
  };

  std::vector<std::thread> helpers;
  for (int worker = worker_count(tasks, threads) - 1; worker > 0; --worker) {
    try {
      helpers.emplace_back(work, worker);
    } catch (const std::system_error&) {
      break;  // The process is at its limit of threads; those that run take all the tasks.
    }
  }
  work(0);
  for (std::thread& helper : helpers) helper.join();
  if (error) std::rethrow_exception(error);
}

}  // namespace hwrc
