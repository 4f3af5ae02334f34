// A sequence's scores as probabilities, one frame at a time.
#pragma once

#include <cmath>
#include <span>
#include <vector>

#include "ctc/search/score_formats.h"
#include "hwrc/isa.h"

namespace hwrc::ctc {

struct RowSummary {
  float least;  // It is NaN if the row holds one.
  float greatest;
  float sum;
  int best;
};

class Frames {
 public:
  // Throws InputError for a wrong number of classes, or if the kind cannot be told.
  // With `reverse`, frame 0 here is the caller's last.
  Frames(const Scores& scores, int classes, bool reverse);

  bool reversed() const { return reverse_; }
  ScoreKind kind() const { return scores_.kind; }  // It is never kInfer.
  Index size() const { return scores_.frames; }

  // Makes `frame` the current one. Throws InputError if it holds a NaN or no finite score.
  void load(Index frame);
  void load_all() {
    for (Index frame = 0; frame < size(); ++frame) load(frame);
  }

  int best() const { return best(frame_); }

  // The current frame's probabilities, up to a factor that is the same for all its columns. A
  // search has no need of that factor, and so does not depend on how it is rounded.
  double weight(int column) const {
    const float quick = row_[column];
    return quick > least_quick_ ? quick : exact_weight(column);
  }

  // The weights of all columns but the best one add up to no more than this.
  double other_weights() const { return sum_ * (1 + scores_.classes * 0x1p-23) - row_[best()]; }

  // The logarithm of the factor that the weights leave out.
  double log_scale() const { return greatest_ - offsets_[frame_]; }

  // The columns whose weight may be `least` or more.
  std::span<const std::int32_t> columns_above(double least);

  // These two take any frame that has been loaded.
  int best(Index frame) const { return bests_[frame]; }  // The first, among equals.
  double log_probability(Index frame, int column) const {
    return log_probability_at(scores_, frame, column, offsets_[frame]);
  }

 private:
  double exact_weight(int column) const;
  const float* scores_of(Index frame);
  RowSummary summarise(const float* row) const;
  ScoreKind infer_kind();
  Index callers(Index frame) const { return reverse_ ? size() - 1 - frame : frame; }

  Scores scores_;
  bool reverse_;
  bool is_plain_;  // The caller's rows are floats that the kernels can read where they are.
  std::vector<float> converted_;
  std::vector<float> powers_;
  std::vector<RowSummary>
      summaries_;               // Inferring the kind has made these, from the first frame on.
  const float* row_ = nullptr;  // These are the current frame's weights.
  float sum_ = 0;
  float least_quick_ = kLeastQuick;
  std::vector<std::int32_t> columns_;
  std::vector<std::int32_t> bests_;
  std::vector<double> offsets_;
  Index frame_ = 0;
  // This is the current frame's greatest score, if the scores are logarithms.
  double greatest_ = 0;
};

// These kernels take rows that have room for at least one vector.

template <Isa>
void convert_row(const Scores& scores, Index frame, float* row);

template <Isa>
RowSummary summarise_row(const float* row, int size);

// Writes exp(row - greatest), and returns its sum.
template <Isa>
float exponentiate(const float* row, int size, float greatest, float* powers);

template <Isa>
int find_at_least(const float* row, int size, float least, std::int32_t* columns);

// Writes them as floats [frames][classes].
void copy_scores(const Scores& scores, float* out);

}  // namespace hwrc::ctc
