// One sequence's scores, as the decoding kernels read them once its frames are summarised.
#pragma once

#include "ctc/search/score_formats.h"
#include "reduce.cuh"

namespace hwrc::cuda {

__device__ inline ctc::Scores scores_of_sequence(const ScoreBatch& batch, Index sequence) {
  ctc::Scores scores = batch.first;
  scores.data = static_cast<const char*>(scores.data) + sequence * batch.stride;
  if (batch.lengths) scores.frames = batch.lengths[sequence];
  return batch.reverse ? ctc::backwards(scores) : scores;
}

// This equals Frames::weight to the bit.
__device__ inline double weight_of(ctc::ScoreKind kind, double score, float greatest) {
  if (kind == ctc::ScoreKind::kProbabilities) {
    return float(score) > ctc::kLeastQuick ? float(score) : score;
  }
  const float quick = ctc::exp_of_negative<std::uint32_t>(float(score) - greatest);
  return quick > ctc::kLeastQuick ? quick : exp(score - greatest);
}

// It has what ctc/search/trellis.h asks of its `Frames`.
struct SummarisedFrames {
  ctc::Scores scores;
  const FrameSummary* summaries;

  __device__ SummarisedFrames(const ScoreBatch& batch, Index sequence)
      : scores(scores_of_sequence(batch, sequence)),
        summaries(batch.summaries + sequence * batch.first.frames) {
    if (scores.frames > 0) scores.kind = summaries[0].kind;
  }

  HWRC_SHARED Index size() const { return scores.frames; }

  HWRC_SHARED double log_probability(Index frame, int column) const {
    const double offset = double(summaries[frame].greatest) - summaries[frame].log_scale;
    return ctc::log_probability_at(scores, frame, column, offset);
  }
};

// A frame of the best path that has a label, and not a blank.
struct LabelledFrame {
  int frame;
  int column;
  int label;  // It counts the path's labels, with repeats merged.
  bool is_first;
  bool is_last;
};

// A whole warp calls visit(LabelledFrame) for each such frame, 32 frames to a ballot. Returns the
// number of labels.
template <class Visit>
__device__ int walk_best_path(const SummarisedFrames& frames, int blank, Visit visit) {
  const auto best = [&](int t) {
    return t >= 0 && t < frames.size() ? frames.summaries[t].best : blank;
  };
  const int lane = threadIdx.x % kWarp;
  int count = 0;
  for (int frame = lane; frame - lane < frames.size(); frame += kWarp) {
    const int column = best(frame);
    const bool is_first = column != blank && column != best(frame - 1);
    const unsigned firsts = __ballot_sync(kWholeWarp, is_first);
    if (column != blank) {
      const int label = count + __popc(firsts << (kWarp - 1 - lane)) - 1;
      visit(LabelledFrame{frame, column, label, is_first, column != best(frame + 1)});
    }
    count += __popc(firsts);
  }
  return count;
}

}  // namespace hwrc::cuda
