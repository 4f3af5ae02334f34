// One sequence's scores, read by a thread block. The counterpart of ctc/frames.h.
#pragma once

#include "ctc/score_formats.h"
#include "reduce.cuh"

namespace hwrc::cuda {

inline constexpr int kSearchThreads = 128;
inline constexpr int kSearchWarps = kSearchThreads / kWarp;

// What turns one frame's scores into probabilities.
struct Frame {
  float greatest;    // Of its scores, if they are logarithms.
  double log_scale;  // From its weights to probabilities.
  int best;          // -1 if the frame is not valid.
};

__device__ inline ctc::Scores scores_of_sequence(const ScoreBatch& batch, Index sequence) {
  ctc::Scores scores = batch.first;
  scores.data = static_cast<const char*>(scores.data) + sequence * batch.stride;
  if (batch.lengths) scores.frames = batch.lengths[sequence];
  return batch.reverse ? ctc::backwards(scores) : scores;
}

struct Extremes {
  float least;  // A NaN makes `least` one too.
  float greatest;
  float sum;
  int best;
};

// By a whole warp.
__device__ inline Extremes extremes_of(const ctc::Scores& scores, Index frame) {
  const auto merged = [](Extremes a, Extremes b) {
    const bool first = a.greatest > b.greatest || (a.greatest == b.greatest && a.best < b.best);
    return Extremes{b.least != b.least ? b.least : lesser(a.least, b.least),
                    first ? a.greatest : b.greatest, a.sum + b.sum, first ? a.best : b.best};
  };
  Extremes found = {INFINITY, -INFINITY, 0, int(scores.classes)};
  for (int column = threadIdx.x % kWarp; column < scores.classes; column += kWarp) {
    const float score = ctc::score_at(scores, frame, column);
    found = merged(found, {score, score, score, column});
  }
  return warp_reduce(found, merged);
}

// As Frames::weight, to the bit.
__device__ inline double weight_of(const ctc::Scores& scores, Index frame, float greatest,
                                   int column) {
  const double score = ctc::score_at(scores, frame, column);
  if (scores.kind == ctc::ScoreKind::kProbabilities) {
    return float(score) > ctc::kLeastQuick ? float(score) : score;
  }
  const float quick = ctc::exp_of_negative<std::uint32_t>(float(score) - greatest);
  return quick > ctc::kLeastQuick ? quick : exp(score - greatest);
}

// By a whole warp.
__device__ inline Frame read_frame(const ctc::Scores& scores, Index frame) {
  const Extremes row = extremes_of(scores, frame);
  if (!ctc::is_valid_frame(scores.kind, row.least, row.greatest)) return {0, 0, -1};
  if (scores.kind == ctc::ScoreKind::kProbabilities) return {0, 0, row.best};
  if (scores.kind != ctc::ScoreKind::kLogits) return {row.greatest, row.greatest, row.best};
  float sum = 0;
  for (int column = threadIdx.x % kWarp; column < scores.classes; column += kWarp) {
    sum += expf(float(ctc::score_at(scores, frame, column)) - row.greatest);
  }
  sum = warp_reduce(sum, [](float a, float b) { return a + b; });
  return {row.greatest, -logf(sum), row.best};
}

// By the whole block, a warp to a frame. kInfer if it cannot be told.
__device__ inline ctc::ScoreKind kind_of(const ctc::Scores& scores, int (&slots)[kSearchWarps]) {
  if (scores.kind != ctc::ScoreKind::kInfer) return scores.kind;
  int distributions = 0;  // Or -1 after a score outside [0, 1].
  for (Index frame = threadIdx.x / kWarp; frame < scores.frames && distributions >= 0;
       frame += kSearchWarps) {
    const Extremes row = extremes_of(scores, frame);
    distributions = ctc::in_unit_range(row.least, row.greatest)
                        ? distributions + ctc::sums_to_one(row.sum)
                        : -1;
  }
  distributions = block_reduce(threadIdx.x % kWarp ? 0 : distributions, slots,
                               [](int a, int b) { return a < 0 || b < 0 ? -1 : a + b; });
  return distributions < 0 ? ctc::ScoreKind::kLogits
                           : ctc::kind_in_unit_range(distributions, scores.frames);
}

}  // namespace hwrc::cuda
