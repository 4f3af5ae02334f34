// The spans and confidences of the paths that a search has found, one thread block a path.
//
// One warp aligns the path. Then each thread takes a label's confidence, and each warp a word's.
// The warps run the CPU's own sweep of the trellis, with a lane for each state, so the time goes
// with the frames of the longest word and not with its frames times its states.
#include "frames.cuh"

namespace hwrc::cuda {
namespace {

constexpr int kDetailsWarps = 16;
constexpr int kSharedValuesEach = 128;  // A warp's share holds the sweep over a word of 60 labels.

// A longer sweep works in global memory. A word of one label, with a gap on each side, takes the
// most room for its length.
constexpr Index kValuesEach = ctc::sweep_room(3);
constexpr Index kMovesEach = ctc::kept_states(ctc::kNearReach, ctc::kNearReach);
static_assert(kValuesEach * sizeof(double) + sizeof(int) + kMovesEach <= kDetailsRoom);

struct DetailsShared {
  double values[kDetailsWarps * kSharedValuesEach];
};

// The `Team` of ctc/search/trellis.h.
struct WarpTeam {
  static constexpr int kSize = kWarp;

  __device__ static int rank() { return threadIdx.x % kWarp; }
  __device__ static void sync() { __syncwarp(); }
};

// This is ctc::align_to_best_path, for a whole warp.
__device__ bool align_to_best_path(const SummarisedFrames& frames, ctc::Labels labels,
                                   ctc::LabelDetails* details) {
  bool differs = false;
  const int count = walk_best_path(frames, labels.blank, [&](LabelledFrame at) {
    differs |= at.label >= labels.count || labels[at.label] != at.column;
    if (differs) return;
    if (at.is_first) details[at.label].span.begin = at.frame;
    if (at.is_last) details[at.label].span.end = at.frame + 1;
  });
  return !__ballot_sync(kWholeWarp, differs) && count == labels.count;
}

__global__ void __launch_bounds__(kDetailsWarps* kWarp, 1)
    details_kernel(ScoreBatch batch, int blank, ctc::WordEdges edges, Paths paths, double* work,
                   ctc::LabelDetails* details) {
  double* const shared_values = shared_memory<DetailsShared>().values;
  ctc::PathHead& head = paths.heads[blockIdx.x];
  if (head.length <= 0) return;
  const SummarisedFrames frames(batch, blockIdx.x / paths.nbest);
  const Index room = batch.first.frames;
  const ctc::Labels labels = {paths.labels + 2 * room * blockIdx.x, int(head.length), blank};
  const int warp = threadIdx.x / kWarp;
  const int warps = blockDim.x / kWarp;
  details += room * blockIdx.x;
  double* const values = work + blockIdx.x * room * (kDetailsRoom / sizeof(double));

  bool aligned = warp > 0 || align_to_best_path(frames, labels, details);
  if (!aligned) {
    const bool fits = ctc::sweep_room(labels.count) <= kDetailsWarps * kSharedValuesEach;
    int* const lows = reinterpret_cast<int*>(values + kValuesEach * room);
    const ctc::AlignmentRoom tables = {fits ? shared_values : values, lows,
                                       reinterpret_cast<std::uint8_t*>(lows + room)};
    aligned = ctc::align<WarpTeam>(frames, labels, labels.columns + room, ctc::kNearReach, tables,
                                   details);
  }
  if (__syncthreads_count(!aligned) > 0) {
    if (threadIdx.x == 0) head.length = ctc::PathHead::kLeftToHost;
    return;
  }

  for (int i = threadIdx.x; i < labels.count; i += blockDim.x) {
    details[i].confidence = ctc::label_confidence(frames, labels[i], details[i].span);
  }
  // Every warp finds all the words, and takes its turn among them.
  int words = 0;
  for (int base = 0; base < labels.count; base += kWarp) {
    const int mine = base + WarpTeam::rank();
    const bool starts = mine < labels.count && edges.starts_word(labels, mine);
    for (unsigned left = __ballot_sync(kWholeWarp, starts); left; left &= left - 1) {
      if (words++ % warps != warp) continue;
      const int first = base + __ffs(left) - 1;
      const int end = edges.word_end(labels, first);
      double* const own = ctc::sweep_room(end - first + 2) <= kSharedValuesEach
                              ? shared_values + warp * kSharedValuesEach
                              : values + kValuesEach * first;
      const float confidence =
          ctc::word_confidence<WarpTeam>(frames, edges, labels, first, end, own, details);
      if (WarpTeam::rank() == 0) details[first].word_confidence = confidence;
    }
  }
}

}  // namespace

void measure_paths(const ScoreBatch& scores, int blank, ctc::WordEdges edges, Paths paths,
                   double* work, ctc::LabelDetails* details, Stream stream) {
  // Handwriting has a word in every 15 frames or so.
  const int warps = clamped<Index>(ceil_div(scores.first.frames, 12), 1, kDetailsWarps);
  launch(details_kernel, scores.count * paths.nbest, warps * kWarp, sizeof(DetailsShared), stream,
         scores, blank, edges, paths, work, details);
}

}  // namespace hwrc::cuda
