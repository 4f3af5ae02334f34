#include "runtime/timers.h"

#include <atomic>
#include <chrono>
#include <cstdint>
#include <utility>

namespace hwrc {
namespace {

std::atomic<std::int64_t> stage_nanoseconds[kStages];
thread_local Stage current_stage = Stage::kNone;
thread_local std::int64_t stage_entered = 0;

}  // namespace

Stage enter_stage(Stage stage) {
  const auto time = std::chrono::steady_clock::now().time_since_epoch();
  const std::int64_t now = std::chrono::nanoseconds(time).count();
  const std::int64_t spent = now - std::exchange(stage_entered, now);
  if (current_stage != Stage::kNone) stage_nanoseconds[int(current_stage)] += spent;
  return std::exchange(current_stage, stage);
}

std::array<double, kStages> stage_seconds() {
  std::array<double, kStages> seconds;
  for (int stage = 0; stage < kStages; ++stage) seconds[stage] = 1e-9 * stage_nanoseconds[stage];
  return seconds;
}

}  // namespace hwrc
