// Reading scores of any precision, and telling what kind they are. Shared with the GPU.
#pragma once

#include <cmath>
#include <cstring>

#include "hwrc/ctc/scores.h"
#include "runtime/half.h"

namespace hwrc::ctc {

// Wide enough for the rounding of bfloat16.
inline constexpr float kSumTolerance = 0.02f;

// Calls use(read), where read(i) is element i as a float or a double.
template <class Use>
HWRC_SHARED auto with_reader(const Scores& scores, Use use) {
  const void* const data = scores.data;
  switch (scores.precision) {
    case Precision::kFloat32:
      return use([=](Index i) { return static_cast<const float*>(data)[i]; });
    case Precision::kFloat64:
      return use([=](Index i) { return static_cast<const double*>(data)[i]; });
    case Precision::kFloat16:
      return use([=](Index i) { return float(static_cast<const Float16*>(data)[i]); });
    default:
      return use([=](Index i) { return float(static_cast<const Bfloat16*>(data)[i]); });
  }
}

HWRC_SHARED double score_at(const Scores& scores, Index frame, Index column) {
  const Index i = frame * scores.frame_stride + column * scores.class_stride;
  return with_reader(scores, [=](auto read) { return double(read(i)); });
}

// `offset` is what turns the frame's logits into log-probabilities.
HWRC_SHARED double log_probability_at(const Scores& scores, Index frame, Index column,
                                      double offset) {
  const double score = score_at(scores, frame, column);
  return scores.kind == ScoreKind::kProbabilities ? log(score) : score - offset;
}

HWRC_SHARED int bytes_of(Precision precision) {
  if (precision == Precision::kFloat64) return 8;
  return precision == Precision::kFloat32 ? 4 : 2;
}

// The same scores, with the last frame first.
HWRC_SHARED Scores backwards(Scores scores) {
  const Index last = greater<Index>(0, scores.frames - 1) * scores.frame_stride;
  scores.data = static_cast<const char*>(scores.data) + last * bytes_of(scores.precision);
  scores.frame_stride = -scores.frame_stride;
  return scores;
}

// exp(x) for x <= 0, to a float's precision: 2^n exp(r) with |r| <= ln(2) / 2. It levels off near
// 1e-38. F is a float or a vector of them, and I the same of integers.
//
// Scores of 16 bits are full of ties, which the last bit of an exponential would decide. So every
// processor runs these very steps, and all that use them are built without fused multiply-adds.
template <class I, class F>
HWRC_SHARED F exp_of_negative(F x) {
  x = greater(x, -87.0f - F{});
  // A float this large has no fraction, so adding it rounds, and leaves n in the lowest bits.
  constexpr float kRounder = 0x1.8p23f;
  const F rounded = x * 1.44269504f + kRounder;
  const F n = rounded - kRounder;
  // ln(2) is taken off in two parts, of which the first is exact, so that r keeps its digits.
  const F r = x - n * 0.693359375f + n * 2.12194440e-4f;
  // Taylor's series in pairs of terms, which do not wait for each other.
  const F square = r * r;
  const F high = (1.0f / 24 + r * (1.0f / 120)) + square * (1.0f / 720);
  const F series = (1 + r) + square * ((0.5f + r * (1.0f / 6)) + square * high);
  I bits;
  memcpy(&bits, &rounded, sizeof bits);
  bits = (bits + 127) << 23;  // A float with n for its exponent is 2^n.
  F power;
  memcpy(&power, &bits, sizeof power);
  return series * power;
}

// Below this, floats have lost digits, and a weight is worked out again as a double.
inline constexpr float kLeastQuick = 1e-30f;

HWRC_SHARED bool in_unit_range(float least, float greatest) {
  return least >= 0 && greatest <= 1 + kSumTolerance;
}

HWRC_SHARED bool sums_to_one(float sum) {
  return sum >= 1 - kSumTolerance && sum <= 1 + kSumTolerance;
}

// Says what a sequence with all its scores in [0, 1] is, if so many frames sum to 1. kInfer means
// that too many do for chance, so it is probabilities with bad frames among them, such as padding.
HWRC_SHARED ScoreKind kind_in_unit_range(Index distributions, Index frames) {
  if (distributions == frames) return ScoreKind::kProbabilities;
  const bool many = distributions >= 2 && 4 * distributions >= lesser<Index>(frames, 64);
  return many ? ScoreKind::kInfer : ScoreKind::kLogits;
}

// From a frame's extremes. `least` is NaN if the frame holds one.
HWRC_SHARED bool is_valid_frame(ScoreKind kind, float least, float greatest) {
  if (kind == ScoreKind::kProbabilities) return in_unit_range(least, greatest) && greatest > 0;
  return least == least && greatest - greatest == 0 &&
         (kind != ScoreKind::kLogProbabilities || greatest <= kSumTolerance);
}

}  // namespace hwrc::ctc
