// Prefix beam search, on the rules of ctc/beam.h and the tables of ctc/text_model.h.
//
// A first kernel reads all the frames, which do not depend on each other. The second gives each
// sequence a warp if the beam fits in one, and otherwise a block. Beams live in shared memory, and
// thread i looks after beam i. Extensions are spread over all the threads, which append them in any
// order: candidates have a total order, so the result does not depend on it.
#include "frames.cuh"

namespace hwrc::cuda {
namespace {

using namespace ctc;

static_assert(kMaxBeamWidth <= kSearchThreads);
constexpr int kCandidatesEach = 3;

struct FrameShared {
  int counts[kSearchWarps];
};

// One block a sequence, and one warp a frame.
__global__ void __launch_bounds__(kSearchThreads)
    summary_kernel(ScoreBatch batch, int blank, FrameSummary* summaries) {
  Scores scores = scores_of_sequence(batch, blockIdx.x);
  scores.kind = kind_of(scores, shared_memory<FrameShared>().counts);
  summaries += blockIdx.x * batch.first.frames;
  for (Index t = threadIdx.x / kWarp; t < scores.frames; t += kSearchWarps) {
    const Frame frame = read_frame(scores, t);
    double rival = 0;
    for (int column = threadIdx.x % kWarp; column < scores.classes; column += kWarp) {
      if (column == blank || column == frame.best) continue;
      rival = greater(rival, weight_of(scores, t, frame.greatest, column));
    }
    rival = warp_reduce(rival, [](double a, double b) { return greater(a, b); });
    const int best = scores.kind == ScoreKind::kInfer ? -1 : frame.best;
    if (threadIdx.x % kWarp == 0) {
      summaries[t] = {rival, float(frame.log_scale), frame.greatest, best, scores.kind};
    }
  }
}

template <int kThreads>
struct Shared {
  Beam beams[kThreads];
  TextState states[kThreads];
  Masses masses[kThreads];
  int parents[kThreads];
  Candidate candidates[kCandidatesEach * kThreads];
  int candidate_count;
  // The columns of one chunk of the frame that are worth trying.
  double probabilities[kThreads];
  int columns[kThreads];
  int column_count;
  double doubles[kThreads / kWarp];
};

// Every thread holds its own copy, and all but `me` is the same in each.
template <int kThreads>
struct Search {
  static constexpr int kCapacity = kCandidatesEach * kThreads;

  Shared<kThreads>& shared;
  const Scores& scores;
  const SearchSettings& settings;
  const TextModel& model;
  const FrameSummary* summaries;
  Link* links;
  double beam_threshold;
  int me = threadIdx.x;
  int frame = 0;
  int count = 1;
  int candidates = 0;
  int exponent = 0;
  float greatest_score = 0;  // Of the current frame.
  double log_scale = 0;      // Left out of the frames' weights.
  double heaviest = 1;
  double floor = 0;

  // False at a frame that is not valid.
  __device__ __forceinline__ bool run() {
    barrier();
    if (me == 0) {
      shared.beams[0] = {1, 0, 1, kEmptyPrefix, 0, kNone, settings.blank};
      shared.states[0] = model.start();
    }
    for (; frame < scores.frames; ++frame) {
      if (me == 0) shared.candidate_count = 0;
      barrier();
      const FrameSummary current = summaries[frame];
      if (current.best < 0) return false;
      greatest_score = current.greatest;
      log_scale += current.log_scale;
      floor = kLeastWeight;

      double best = greatest(carry());
      count_candidates();
      // The likeliest label goes first, as a chunk of its own, and raises `min_weight` for the
      // rest.
      if (current.best != settings.blank) {
        const double found = extend(list_columns(me == 0, current.best, best * beam_threshold),
                                    best * beam_threshold);
        best = greater(best, greatest(found));
      }
      // In most frames no other label stands a chance, and their scores are not even looked at.
      const double min_weight = best * beam_threshold;
      const bool hopeful = current.rival * heaviest >= settings.least_mass(min_weight, floor);
      for (int first = 0; hopeful && first < scores.classes; first += kThreads) {
        const int column = first + me;
        const bool other = column != current.best && column != settings.blank;
        extend(list_columns(other && column < scores.classes, column, min_weight), min_weight);
      }
      advance();
    }
    barrier();
    return true;
  }

  // One warp's threads need not wait for any other's.
  __device__ static void barrier() {
    if constexpr (kThreads == kWarp) {
      __syncwarp();
    } else {
      __syncthreads();
    }
  }

  // How many threads vote yes. It is a barrier too.
  __device__ static int count_votes(bool vote) {
    if constexpr (kThreads == kWarp) {
      barrier();
      return __popc(__ballot_sync(kWholeWarp, vote));
    } else {
      return __syncthreads_count(vote);
    }
  }

  __device__ double greatest(double value) {
    const auto larger = [](double a, double b) { return greater(a, b); };
    if constexpr (kThreads == kWarp) {
      return warp_reduce(value, larger);
    } else {
      return block_reduce(value, shared.doubles, larger);
    }
  }

  __device__ double p(int column) const { return weight_of(scores, frame, greatest_score, column); }

  __device__ bool can_finish(const TextState& state) const {
    return model.can_finish(state, scores.frames - 1 - frame);
  }

  __device__ void offer(const Candidate& candidate) {
    shared.candidates[atomicAdd(&shared.candidate_count, 1)] = candidate;
  }

  __device__ void count_candidates() {
    barrier();
    candidates = shared.candidate_count;
    barrier();
  }

  // Offers this thread's beam as it is. Returns its weight.
  __device__ __forceinline__ double carry() {
    if (me >= count) return 0;
    const Beam beam = shared.beams[me];
    int parent = kNone;
    for (int i = 0; i < count; ++i) parent = shared.beams[i].hash == beam.parent_hash ? i : parent;
    shared.parents[me] = parent;
    const Masses masses = carried(beam, parent == kNone ? nullptr : &shared.beams[parent],
                                  p(settings.blank), p(beam.last));
    shared.masses[me] = masses;
    const double weight = masses.blank + masses.label;
    if (weight < kLeastWeight || !can_finish(shared.states[me])) return 0;
    offer({weight, beam.hash, me, kNone});
    return weight;
  }

  // Lists the threads' columns that could extend the heaviest beam. Returns how many.
  __device__ __forceinline__ int list_columns(bool wanted, int column, double min_weight) {
    if (me == 0) shared.column_count = 0;
    barrier();
    const double chance = wanted ? p(column) : 0;
    wanted = chance * heaviest >= settings.least_mass(min_weight, floor);
    const unsigned votes = __ballot_sync(kWholeWarp, wanted);
    const unsigned lane = me % kWarp;
    const int start = lane == 0 && votes ? atomicAdd(&shared.column_count, __popc(votes)) : 0;
    const int at = __shfl_sync(kWholeWarp, start, 0) + __popc(votes & ((1u << lane) - 1));
    if (wanted) {
      shared.columns[at] = column;
      shared.probabilities[at] = chance;
    }
    barrier();
    const int listed = shared.column_count;
    count_candidates();
    return listed;
  }

  // Offers each beam with each listed column. Returns the best weight that this thread offered.
  __device__ __forceinline__ double extend(int columns, double min_weight) {
    double best = 0;
    for (int start = 0; start < columns * count; start += kThreads) {
      if (candidates > kCapacity - kThreads) keep_best();
      if (const int pair = start + me; pair < columns * count) {
        const int beam = pair % count;
        const int column = shared.columns[pair / count];
        const double weight =
            extended_weight(beam, column, shared.probabilities[pair / count], min_weight);
        if (weight >= floor && weight >= min_weight) {
          offer({weight, extended_hash(shared.beams[beam].hash, column), beam, column});
          best = greater(best, weight);
        }
      }
      count_candidates();
    }
    return best;
  }

  __device__ __forceinline__ double extended_weight(int beam, int column, double chance,
                                                    double min_weight) const {
    const double mass = shared.beams[beam].mass_before(column) * chance;
    if (mass < settings.least_mass(min_weight, floor)) return 0;
    for (int i = 0; i < count; ++i) {
      if (shared.parents[i] == beam && shared.beams[i].last == column) return 0;
    }
    if (!model.active()) return mass;
    TextState state = shared.states[beam];
    if (!model.extend(state, column) || !can_finish(state)) return 0;
    return mass * score_gain(state.score - shared.states[beam].score);
  }

  // Sorts the candidates and keeps the best. Each one's place is the number of better ones: there
  // are few, the reads are broadcasts, and it takes two barriers where a sorting network takes 45.
  __device__ __forceinline__ void keep_best() {
    Candidate mine[kCandidatesEach];
    int ranks[kCandidatesEach];
#pragma unroll
    for (int k = 0; k < kCandidatesEach; ++k) {
      ranks[k] = kCapacity;
      if (me + k * kThreads >= candidates) continue;
      mine[k] = shared.candidates[me + k * kThreads];
      ranks[k] = 0;
      for (int i = 0; i < candidates; ++i) ranks[k] += shared.candidates[i] < mine[k];
    }
    barrier();
#pragma unroll
    for (int k = 0; k < kCandidatesEach; ++k) {
      if (ranks[k] < settings.width) shared.candidates[ranks[k]] = mine[k];
    }
    candidates = lesser(candidates, settings.width);
    if (me == 0) shared.candidate_count = candidates;
    barrier();
    if (candidates == settings.width) floor = shared.candidates[candidates - 1].weight;
  }

  // The best candidates become the beams.
  __device__ __forceinline__ void advance() {
    keep_best();
    const double best = candidates ? shared.candidates[0].weight : 0;
    const int shift = rescaling(best);
    const double scale = ldexp(1.0, -shift);
    exponent += shift;
    heaviest = best * scale;

    const bool alive = me < candidates && shared.candidates[me].weight >= best * beam_threshold;
    Beam beam = {};
    TextState state = {};
    if (alive) {
      const Candidate won = shared.candidates[me];
      beam = shared.beams[won.beam];
      state = shared.states[won.beam];
      if (won.label == kNone) {
        beam.blank = shared.masses[won.beam].blank * scale;
        beam.label = shared.masses[won.beam].label * scale;
      } else {
        const int link = frame * settings.width + me;
        const double before = state.score;
        if (model.active()) model.extend(state, won.label);
        links[link] = {beam.link, won.label, frame};
        beam = {0,    won.weight * scale, score_gain(state.score - before), won.hash, beam.hash,
                link, won.label};
      }
    }
    count = count_votes(alive);
    if (alive) {
      shared.beams[me] = beam;
      shared.states[me] = state;
    }
  }

  // Writes the finished texts, best first. Returns how many there are.
  __device__ __forceinline__ int write(PathHead* heads, std::int32_t* labels, int nbest,
                                       Index room) {
    double log_prob = 0;
    Candidate mine = {kImpossible, 0, me, kNone};
    if (me < count) {
      log_prob =
          log(shared.beams[me].weight()) + exponent * M_LN2 + log_scale - shared.states[me].score;
      mine = {log_prob + model.finish(shared.states[me]), shared.beams[me].hash, me, kNone};
      shared.candidates[me] = mine;
    }
    const bool finished = mine.weight > kImpossible;
    const int total = count_votes(finished);
    int rank = 0;
    for (int i = 0; i < count; ++i) rank += shared.candidates[i] < mine;
    if (finished && rank < nbest) {
      int length = 0;
      for (int link = shared.beams[me].link; link != kNone; link = links[link].parent) ++length;
      heads[rank] = {length, log_prob, mine.weight};
      std::int32_t* const out = labels + 2 * room * rank;
      for (int link = shared.beams[me].link; link != kNone; link = links[link].parent) {
        out[--length] = links[link].label;
        out[room + length] = links[link].frame;
      }
    }
    return total;
  }
};

template <int kThreads>
__global__ void __launch_bounds__(kThreads, 1)
    beam_search_kernel(ScoreBatch batch, const __grid_constant__ SearchSettings settings,
                       const __grid_constant__ TextModel model, const FrameSummary* summaries,
                       Link* links, Paths paths) {
  Shared<kThreads>& shared = shared_memory<Shared<kThreads>>();
  const Index room = batch.first.frames;
  summaries += blockIdx.x * room;
  links += blockIdx.x * room * settings.width;
  Scores scores = scores_of_sequence(batch, blockIdx.x);
  if (scores.frames > 0) scores.kind = summaries[0].kind;
  const Index first_path = Index(blockIdx.x) * paths.nbest;
  PathHead* const heads = paths.heads + first_path;

  bool valid = true;
  int found = 0;
  for (double beam_threshold = settings.beam_threshold; valid; beam_threshold = 0) {
    Search<kThreads> search = {shared, scores, settings, model, summaries, links, beam_threshold};
    valid = search.run();
    if (valid) found = search.write(heads, paths.labels + 2 * room * first_path, paths.nbest, room);
    if (found || beam_threshold == 0) break;  // Otherwise pruning left only dead ends.
  }
  for (int i = found + threadIdx.x; i < paths.nbest; i += kThreads) {
    heads[i] = {valid ? PathHead::kAbsent : PathHead::kLeftToHost, 0, 0};
  }
}

}  // namespace

void beam_search(const ScoreBatch& scores, const ctc::SearchSettings& settings,
                 const ctc::TextModel& model, FrameSummary* summaries, ctc::Link* links,
                 Paths paths, Stream stream) {
  if (settings.width > kMaxBeamWidth) fail("the beam on a GPU is at most ", kMaxBeamWidth, " wide");
  check_search_size(scores.first.frames, settings.width);
  launch(summary_kernel, scores.count, kSearchThreads, sizeof(FrameShared), stream, scores,
         settings.blank, summaries);
  if (settings.width <= kWarp) {
    launch(beam_search_kernel<kWarp>, scores.count, kWarp, sizeof(Shared<kWarp>), stream, scores,
           settings, model, summaries, links, paths);
  } else {
    launch(beam_search_kernel<kSearchThreads>, scores.count, kSearchThreads,
           sizeof(Shared<kSearchThreads>), stream, scores, settings, model, summaries, links,
           paths);
  }
}

}  // namespace hwrc::cuda
