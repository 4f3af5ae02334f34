// Counts the time that all threads spend in each stage of reading. `hwrc bench` reads the counts.
#pragma once

#include <array>

namespace hwrc {

enum class Stage { kNone, kEntropyDecoding, kInverseDct, kLayout, kResize, kNetwork, kCtcDecoding };
inline constexpr int kStages = 7;

// From now on, this thread's time goes to `stage`. Returns the stage that it was in.
Stage enter_stage(Stage stage);

// The totals since the process started, indexed by Stage.
std::array<double, kStages> stage_seconds();

// A timer inside another takes its time out of the outer one's, so no time counts twice.
class StageTimer {
 public:
  explicit StageTimer(Stage stage) : outer_(enter_stage(stage)) {}
  StageTimer(const StageTimer&) = delete;
  ~StageTimer() { enter_stage(outer_); }

 private:
  Stage outer_;
};

}  // namespace hwrc
