// Reduces each frame of the scores to a FrameSummary, the counterpart of ctc/search/frames.h.
//
// Frames do not depend on each other, so this is the only pass that reads every score, and it runs
// a warp to a frame. The kernels that go frame by frame then look up only the few scores they need.
#include "frames.cuh"

namespace hwrc::cuda {
namespace {

constexpr int kSummaryWarps = 16;

struct SummaryShared {
  int counts[kSummaryWarps];
};

struct Extremes {
  float least;  // A NaN makes `least` one too.
  float greatest;
  int best;
};

// Calls visit(column, score) for this lane's share of a frame.
template <class Visit>
__device__ void each_score(const ctc::Scores& scores, Index frame, Visit visit) {
  ctc::with_reader(scores, [&](auto read) {
    for (int column = threadIdx.x % kWarp; column < scores.classes; column += kWarp) {
      visit(column, read(frame * scores.frame_stride + column * scores.class_stride));
    }
  });
}

template <class Term>
__device__ float sum_over_frame(const ctc::Scores& scores, Index frame, Term term) {
  float sum = 0;
  each_score(scores, frame, [&](int, float score) { sum += term(score); });
  return warp_reduce(sum, [](float a, float b) { return a + b; });
}

__device__ Extremes extremes_of(const ctc::Scores& scores, Index frame) {
  const auto merged = [](Extremes a, Extremes b) {
    const bool first = a.greatest > b.greatest || (a.greatest == b.greatest && a.best < b.best);
    return Extremes{b.least != b.least ? b.least : lesser(a.least, b.least),
                    first ? a.greatest : b.greatest, first ? a.best : b.best};
  };
  Extremes found = {INFINITY, -INFINITY, int(scores.classes)};
  each_score(scores, frame,
             [&](int column, float score) { found = merged(found, {score, score, column}); });
  return warp_reduce(found, merged);
}

// The whole block tells the kind of its sequence. The result is kInfer if it cannot be told.
__device__ ctc::ScoreKind kind_of(const ctc::Scores& scores) {
  if (scores.kind != ctc::ScoreKind::kInfer) return scores.kind;
  int distributions = 0;  // It is -1 after a score outside [0, 1].
  for (Index frame = threadIdx.x / kWarp; frame < scores.frames && distributions >= 0;
       frame += blockDim.x / kWarp) {
    const Extremes row = extremes_of(scores, frame);
    if (ctc::in_unit_range(row.least, row.greatest)) {
      distributions += ctc::sums_to_one(sum_over_frame(scores, frame, [](float p) { return p; }));
    } else {
      distributions = -1;
    }
  }
  distributions = block_reduce(
      threadIdx.x % kWarp ? 0 : distributions, shared_memory<SummaryShared>().counts,
      [](int a, int b) { return a < 0 || b < 0 ? -1 : a + b; }, blockDim.x / kWarp);
  return distributions < 0 ? ctc::ScoreKind::kLogits
                           : ctc::kind_in_unit_range(distributions, scores.frames);
}

__device__ FrameSummary summary_of(const ctc::Scores& scores, Index frame, int blank) {
  using enum ctc::ScoreKind;
  const Extremes row = extremes_of(scores, frame);
  if (scores.kind == kInfer || !ctc::is_valid_frame(scores.kind, row.least, row.greatest)) {
    return {0, 0, 0, 0, 0, FrameSummary::kInvalid, scores.kind};
  }
  const float greatest = scores.kind == kProbabilities ? 0 : row.greatest;
  const float log_scale =
      scores.kind == kLogits
          ? -logf(sum_over_frame(scores, frame, [&](float x) { return expf(x - greatest); }))
          : greatest;

  double rival = scores.kind == kProbabilities ? 0 : -INFINITY;
  each_score(scores, frame, [&](int column, double score) {
    if (column != blank && column != row.best) rival = greater(rival, score);
  });
  rival = warp_reduce(rival, [](double a, double b) { return greater(a, b); });
  // The rounded exponential can fall by a bit or two as its argument rises.
  constexpr double kMargin = 1 + 1e-5;
  return {weight_of(scores.kind, ctc::score_at(scores, frame, row.best), greatest),
          weight_of(scores.kind, ctc::score_at(scores, frame, blank), greatest),
          weight_of(scores.kind, rival, greatest) * kMargin,
          log_scale,
          greatest,
          row.best,
          scores.kind};
}

__global__ void __launch_bounds__(kSummaryWarps* kWarp)
    summary_kernel(ScoreBatch batch, int blank) {
  ctc::Scores scores = scores_of_sequence(batch, blockIdx.x);
  scores.kind = kind_of(scores);
  FrameSummary* const summaries = batch.summaries + blockIdx.x * batch.first.frames;
  for (Index frame = threadIdx.x / kWarp; frame < scores.frames; frame += blockDim.x / kWarp) {
    const FrameSummary summary = summary_of(scores, frame, blank);
    if (threadIdx.x % kWarp == 0) summaries[frame] = summary;
  }
}

}  // namespace

void summarise_frames(const ScoreBatch& scores, int blank, Stream stream) {
  const int warps = clamped<Index>(ceil_div(scores.first.frames, 4), 1, kSummaryWarps);
  launch(summary_kernel, scores.count, warps * kWarp, sizeof(SummaryShared), stream, scores, blank);
}

}  // namespace hwrc::cuda
