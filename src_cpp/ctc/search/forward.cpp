#include "ctc/search/forward.h"

#include <algorithm>

#include "ctc/search/alignment.h"

namespace hwrc::ctc {
namespace {

// Masses under this are taken as 0, which keeps denormal numbers out.
constexpr double kNegligible = 1e-280;
// What was dropped cannot matter to a text whose probability is this far above that.
constexpr double kLeastExactLogProbability = -600;

// The masses of one text's states. Label i is followed by blank i + 1.
class Forward {
 public:
  explicit Forward(std::span<const int> labels)
      : labels_(labels), on_label_(labels.size() + 1), on_blank_(labels.size() + 1) {
    on_blank_[0] = 1;
  }

  // `chances` has the frame's probability for each column.
  void step(const std::vector<double>& chances, int blank) {
    const auto flushed = [](double mass) { return mass < kNegligible ? 0 : mass; };
    const double of_blank = chances[blank];
    // No label after the one that the frames so far can have reached has any mass.
    reached_ = lesser(reached_ + 1, std::ssize(labels_));
    for (Index i = reached_; i > 0; --i) {
      const bool may_skip = i == 1 || labels_[i - 1] != labels_[i - 2];
      const double arriving = on_blank_[i - 1] + (may_skip ? on_label_[i - 1] : 0);
      on_blank_[i] = flushed((on_blank_[i] + on_label_[i]) * of_blank);
      on_label_[i] = flushed((on_label_[i] + arriving) * chances[labels_[i - 1]]);
    }
    on_blank_[0] = flushed(on_blank_[0] * of_blank);
  }

  double log_probability() const { return std::log(on_label_.back() + on_blank_.back()); }

 private:
  std::span<const int> labels_;
  std::vector<double> on_label_;  // Its first value stands for no label, and stays 0.
  std::vector<double> on_blank_;
  Index reached_ = 0;
};

}  // namespace

std::vector<double> log_probabilities_of(Frames& frames, std::span<const std::vector<int>> texts,
                                         int blank) {
  std::vector<int> columns = {blank};
  for (const std::vector<int>& text : texts)
    columns.insert(columns.end(), text.begin(), text.end());
  std::ranges::sort(columns);
  // Clang 14 cannot compile the subrange that ranges::unique returns.
  columns.erase(std::unique(columns.begin(), columns.end()), columns.end());

  std::vector<Forward> forwards(texts.begin(), texts.end());
  std::vector<double> chances(columns.back() + 1);
  for (Index frame = 0; frame < frames.size(); ++frame) {
    frames.load(frame);
    const double scale = std::exp(frames.log_scale());
    for (const int column : columns) chances[column] = frames.weight(column) * scale;
    for (Forward& forward : forwards) forward.step(chances, blank);
  }
  std::vector<double> results;
  for (const Forward& forward : forwards) {
    const double quick = forward.log_probability();
    const bool is_exact = quick > kLeastExactLogProbability;
    results.push_back(is_exact ? quick : log_probability_of(frames, texts[results.size()], blank));
  }
  return results;
}

}  // namespace hwrc::ctc
