#pragma once

#include <functional>

#include "hwrc/portable.h"

namespace hwrc {

// The number of workers for `tasks` tasks when the caller asks for `threads`; 0 asks for every core
// that the process may use.
int worker_count(Index tasks, int threads);

// Runs body(task, worker) for each task in [0, tasks), handed out in order to
// `worker_count(tasks, threads)` workers, of which the caller is one. If tasks throw, the exception
// of the first of them is rethrown.
//
// Threads live for one call. That costs some 30 microseconds each, and leaves nothing behind for
// fork() to break.
void parallel_for(Index tasks, int threads, const std::function<void(Index, int)>& body);

}  // namespace hwrc
