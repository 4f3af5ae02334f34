// The spans and confidences of the paths that a search has found, one thread block a path. The
// threads run the CPU's own code: one aligns the path, and then each takes some of its labels.
#include "frames.cuh"

namespace hwrc::cuda {
namespace {

// A word of one label, with a gap on each side, takes the most room for its length.
constexpr Index kValuesEach = ctc::sweep_room(3);
constexpr Index kMovesEach = ctc::kept_states(ctc::kNearReach, ctc::kNearReach);
static_assert((kValuesEach + 1) * sizeof(double) + 2 * sizeof(int) + kMovesEach <= kDetailsRoom);

struct DetailsShared {
  int counts[kSearchWarps];
  bool aligned;
};

struct NormalisedFrames {
  ctc::Scores scores;
  double* offsets;
  int* bests;

  HWRC_SHARED Index size() const { return scores.frames; }
  HWRC_SHARED int best(Index frame) const { return bests[frame]; }
  HWRC_SHARED double log_probability(Index frame, int column) const {
    return ctc::log_probability_at(scores, frame, column, offsets[frame]);
  }
};

__global__ void __launch_bounds__(kSearchThreads, 1)
    details_kernel(ScoreBatch batch, int blank, ctc::WordEdges edges, Paths paths, double* work,
                   ctc::LabelDetails* details) {
  DetailsShared& shared = shared_memory<DetailsShared>();
  PathHead& head = paths.heads[blockIdx.x];
  if (head.length <= 0) return;
  const Index room = batch.first.frames;
  const ctc::Labels labels = {paths.labels + 2 * room * blockIdx.x, int(head.length), blank};
  const int* const near = labels.columns + room;
  details += room * blockIdx.x;

  double* const values = work + blockIdx.x * room * (kDetailsRoom / sizeof(double));
  double* const offsets = values + kValuesEach * room;
  int* const bests = reinterpret_cast<int*>(offsets + room);
  int* const lows = bests + room;
  std::uint8_t* const moves = reinterpret_cast<std::uint8_t*>(lows + room);

  NormalisedFrames frames = {scores_of_sequence(batch, blockIdx.x / paths.nbest), offsets, bests};
  frames.scores.kind = kind_of(frames.scores, shared.counts);
  for (Index t = threadIdx.x / kWarp; t < frames.size(); t += kSearchWarps) {
    const Frame frame = read_frame(frames.scores, t);
    if (threadIdx.x % kWarp > 0) continue;
    offsets[t] = frame.greatest - frame.log_scale;
    bests[t] = frame.best;
  }
  __syncthreads();
  if (threadIdx.x == 0) {
    shared.aligned =
        ctc::align_to_best_path(frames, labels, details) ||
        ctc::align(frames, labels, near, ctc::kNearReach, {values, lows, moves}, details);
    if (!shared.aligned) head.length = PathHead::kLeftToHost;
  }
  __syncthreads();
  if (!shared.aligned) return;
  for (int i = threadIdx.x; i < labels.count; i += kSearchThreads) {
    ctc::measure_label(frames, edges, labels, i, values + kValuesEach * i, details);
  }
}

}  // namespace

void measure_paths(const ScoreBatch& scores, int blank, ctc::WordEdges edges, Paths paths,
                   double* work, ctc::LabelDetails* details, Stream stream) {
  launch(details_kernel, scores.count * paths.nbest, kSearchThreads, sizeof(DetailsShared), stream,
         scores, blank, edges, paths, work, details);
}

}  // namespace hwrc::cuda
