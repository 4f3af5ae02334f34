// Best-path decoding, one thread block a sequence. A warp takes each frame's maximum, and then one
// warp drops the blanks and repeats, 32 frames to a ballot.
#include "frames.cuh"

namespace hwrc::cuda {
namespace {

struct GreedyShared {
  double sums[kSearchWarps];
  int counts[kSearchWarps];
};

__global__ void __launch_bounds__(kSearchThreads, 1)
    greedy_kernel(ScoreBatch batch, int blank, Paths paths) {
  GreedyShared& shared = shared_memory<GreedyShared>();
  ctc::Scores scores = scores_of_sequence(batch, blockIdx.x);
  scores.kind = kind_of(scores, shared.counts);
  std::int32_t* const labels = paths.labels + 2 * batch.first.frames * blockIdx.x;
  std::int32_t* const frames = labels + batch.first.frames;
  const int lane = threadIdx.x % kWarp;

  double log_prob = scores.kind == ctc::ScoreKind::kInfer ? NAN : 0;
  for (Index t = threadIdx.x / kWarp; t < scores.frames; t += kSearchWarps) {
    const Frame frame = read_frame(scores, t);
    if (lane > 0) continue;
    labels[t] = frame.best;
    log_prob += frame.best < 0 ? NAN : log(weight_of(scores, t, frame.greatest, frame.best));
    log_prob += frame.log_scale;
  }
  log_prob = block_reduce(log_prob, shared.sums, [](double a, double b) { return a + b; });
  if (threadIdx.x >= kWarp) return;

  int count = 0;
  int carry = blank;
  for (int start = 0; start < scores.frames; start += kWarp) {
    const int label = start + lane < scores.frames ? labels[start + lane] : blank;
    const int before = __shfl_sync(kWholeWarp, label, (lane + kWarp - 1) % kWarp);
    const bool kept = label != blank && label != (lane ? before : carry);
    const unsigned votes = __ballot_sync(kWholeWarp, kept);
    __syncwarp();  // The labels are compacted in place.
    if (kept) {
      const int at = count + __popc(votes & ((1u << lane) - 1));
      labels[at] = label;
      frames[at] = start + lane;
    }
    count += __popc(votes);
    carry = before;  // Lane 0's is the last lane's label.
  }
  if (lane == 0) {
    paths.heads[blockIdx.x] = {log_prob == log_prob ? count : PathHead::kLeftToHost, log_prob,
                               log_prob};
  }
}

}  // namespace

void greedy(const ScoreBatch& scores, int blank, Paths paths, Stream stream) {
  launch(greedy_kernel, scores.count, kSearchThreads, sizeof(GreedyShared), stream, scores, blank,
         paths);
}

}  // namespace hwrc::cuda
