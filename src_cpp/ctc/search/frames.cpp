#include "ctc/search/frames.h"

#include <limits>

#include "hwrc/error.h"
#include "runtime/dispatch.h"

namespace hwrc::ctc {
namespace {

[[noreturn]] void refuse(Index frame, const RowSummary& row, ScoreKind kind) {
  if (std::isnan(row.least)) fail("frame ", frame, " holds a NaN");
  if (std::isinf(row.greatest)) {
    fail("frame ", frame, row.greatest > 0 ? " holds +infinity" : " has no score above -infinity");
  }
  fail("frame ", frame, " is not ", kind == ScoreKind::kProbabilities ? "" : "log-",
       "probabilities: it ranges from ", row.least, " to ", row.greatest);
}

}  // namespace

Frames::Frames(const Scores& scores, int classes, bool reverse)
    : scores_(reverse ? backwards(scores) : scores),
      reverse_(reverse),
      is_plain_(scores.precision == Precision::kFloat32 && scores.class_stride == 1 &&
                classes >= kMaxLanes),
      converted_(is_plain_ ? 0 : greater(classes, kMaxLanes)),
      columns_(classes) {
  if (scores.classes != classes) {
    fail("there are ", scores.classes, " classes, but the alphabet's ", classes - 1,
         " tokens and the blank make ", classes);
  }
  if (scores.frames < 0 || scores.frames >= std::numeric_limits<int>::max()) {
    fail("a sequence cannot have ", scores.frames, " frames");
  }
  offsets_.resize(scores.frames);
  bests_.resize(scores.frames);
  if (scores.kind == ScoreKind::kInfer) scores_.kind = infer_kind();
  if (scores_.kind != ScoreKind::kProbabilities) {
    powers_.resize(greater(classes, kMaxLanes));
  } else if (scores.precision != Precision::kFloat64) {
    least_quick_ = -1;  // A float holds even the smallest of these exactly.
  }
}

const float* Frames::scores_of(Index frame) {
  if (is_plain_) return static_cast<const float*>(scores_.data) + frame * scores_.frame_stride;
  dispatch([&](auto isa) { convert_row<isa>(scores_, frame, converted_.data()); });
  return converted_.data();
}

RowSummary Frames::summarise(const float* row) const {
  return dispatch([&](auto isa) { return summarise_row<isa>(row, scores_.classes); });
}

ScoreKind Frames::infer_kind() {
  Index distributions = 0;
  Index odd_frame = -1;
  float odd_sum = 0;
  for (Index frame = 0; frame < size(); ++frame) {
    const RowSummary row = summarise(scores_of(frame));
    if (!in_unit_range(row.least, row.greatest)) return ScoreKind::kLogits;
    if (frame == 0) summaries_.reserve(size());
    summaries_.push_back(row);
    if (sums_to_one(row.sum)) {
      ++distributions;
    } else if (odd_frame < 0) {
      odd_frame = frame;
      odd_sum = row.sum;
    }
  }
  const ScoreKind kind = kind_in_unit_range(distributions, size());
  if (kind == ScoreKind::kInfer) {
    fail("these look like probabilities, but frame ", callers(odd_frame), " sums to ", odd_sum,
         "; give lengths if it is padding, or name the kind");
  }
  return kind;
}

void Frames::load(Index frame) {
  row_ = scores_of(frame);
  const RowSummary row = frame < std::ssize(summaries_) ? summaries_[frame] : summarise(row_);
  if (!is_valid_frame(scores_.kind, row.least, row.greatest)) {
    refuse(callers(frame), row, scores_.kind);
  }
  frame_ = frame;
  bests_[frame] = row.best;
  sum_ = row.sum;
  if (scores_.kind == ScoreKind::kProbabilities) return;
  greatest_ = row.greatest;
  sum_ = dispatch([&](auto isa) {
    return exponentiate<isa>(row_, scores_.classes, row.greatest, powers_.data());
  });
  row_ = powers_.data();
  if (scores_.kind == ScoreKind::kLogits) offsets_[frame] = greatest_ + std::log(sum_);
}

double Frames::exact_weight(int column) const {
  const double score = score_at(scores_, frame_, column);
  return scores_.kind == ScoreKind::kProbabilities ? score : std::exp(score - greatest_);
}

std::span<const std::int32_t> Frames::columns_above(double least) {
  const double quick = lesser(least, 2.0) * 0.999;  // A little lower, for its rounding to a float.
  const int count = dispatch([&](auto isa) {
    return find_at_least<isa>(row_, scores_.classes, quick > kLeastQuick ? quick : 0,
                              columns_.data());
  });
  return {columns_.data(), std::size_t(count)};
}

void copy_scores(const Scores& scores, float* out) {
  with_reader(scores, [&](auto read) {
    for (Index frame = 0; frame < scores.frames; ++frame) {
      for (Index column = 0; column < scores.classes; ++column) {
        *out++ = read(frame * scores.frame_stride + column * scores.class_stride);
      }
    }
  });
}

}  // namespace hwrc::ctc
