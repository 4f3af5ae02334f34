#include "ctc/frames.h"

#include <limits>

#include "hwrc/error.h"
#include "runtime/dispatch.h"

namespace hwrc::ctc {

Frames::Frames(const Scores& scores, int classes)
    : scores_(scores), row_(round_up(classes, kMaxLanes)), columns_(classes) {
  if (scores.classes != classes) {
    fail("there are ", scores.classes, " classes, but the alphabet's ", classes - 1,
         " tokens and the blank make ", classes);
  }
  if (scores.frames < 0 || scores.frames >= std::numeric_limits<int>::max()) {
    fail("a sequence cannot have ", scores.frames, " frames");
  }
  offsets_.resize(scores.frames);
  if (scores.kind == ScoreKind::kInfer) scores_.kind = infer_kind();
}

ScoreKind Frames::infer_kind() {
  Index distributions = 0, odd_frame = -1;
  float odd_sum = 0;
  for (Index frame = 0; frame < size(); ++frame) {
    const RowSummary row =
        dispatch([&](auto isa) { return read_row<isa>(scores_, frame, row_.data()); });
    if (!(row.least >= 0 && row.greatest <= 1 + kSumTolerance && row.sum >= 0)) return ScoreKind::kLogits;
    if (std::abs(row.sum - 1) <= kSumTolerance) {
      ++distributions;
    } else if (odd_frame < 0) {
      odd_frame = frame, odd_sum = row.sum;
    }
  }
  const ScoreKind kind = kind_in_unit_range(distributions, size());
  if (kind == ScoreKind::kInfer) {
    fail("these look like probabilities, but frame ", odd_frame, " sums to ", odd_sum,
         "; give lengths if it is padding, or name the kind");
  }
  return kind;
}

void Frames::load(Index frame) {
  dispatch([&](auto isa) {
    const RowSummary row = read_row<isa>(scores_, frame, row_.data());
    if (row.best < 0) fail("frame ", frame, " holds a NaN");
    if (std::isinf(row.greatest)) {
      fail("frame ", frame, row.greatest > 0 ? " holds +infinity" : " has no score above -infinity");
    }
    frame_ = frame, best_ = row.best;
    if (scores_.kind == ScoreKind::kProbabilities) {
      if (row.least < 0 || row.greatest > 1 + kSumTolerance || row.greatest == 0) {
        fail("frame ", frame, " is not probabilities: it ranges from ", row.least, " to ",
             row.greatest);
      }
      return;
    }
    const double sum = exponentiate<isa>(row_.data(), scores_.classes, row.greatest);
    if (scores_.kind == ScoreKind::kLogits) {
      scale_ = 1 / sum, offsets_[frame] = row.greatest + std::log(sum);
    } else if (row.greatest <= kSumTolerance) {
      scale_ = std::exp(double(row.greatest));
    } else {
      fail("frame ", frame, " is not log-probabilities: it holds ", row.greatest);
    }
  });
}

std::span<const std::int32_t> Frames::columns_above(double least) {
  const double quick = lesser(least / scale_, 2.0) * 0.999;
  const int count = dispatch([&](auto isa) {
    return find_at_least<isa>(row_.data(), scores_.classes, quick > kLeastQuick ? quick : 0,
                              columns_.data());
  });
  return {columns_.data(), std::size_t(count)};
}

}  // namespace hwrc::ctc
