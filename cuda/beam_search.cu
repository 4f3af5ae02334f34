// Prefix beam search, on the rules of ctc/search/beam.h and the tables of ctc/text/text_model.h.
//
// Each sequence gets a warp if the beam fits in one, and otherwise a block. The time of a single
// sequence is a chain of waits for memory, so each frame's summary is fetched a frame ahead, and a
// frame that adds and drops no beam updates them where they are. Beams live in shared memory, and
// thread i looks after beam i. Extensions are spread over all the threads, which append them in any
// order: candidates have a total order, so the result does not depend on it.
#include "frames.cuh"

namespace hwrc::cuda {
namespace {

using namespace ctc;

constexpr int kSearchThreads = kMaxBeamWidth;
constexpr int kCandidatesEach = 3;
constexpr int kChunk = 256;  // So many columns of a frame are read at once.

struct Column {
  double weight;
  int index;
};

constexpr double kLooseThreshold = 1e-6;

template <int kThreads>
struct Shared {
  Beam beams[kThreads];
  TextState states[kThreads];
  Masses masses[kThreads];
  // The beams that are another with one more label form a list for each such parent.
  int first_child[kThreads];
  int next_sibling[kThreads];
  Candidate candidates[kCandidatesEach * kThreads];
  int candidate_count;
  Column columns[kChunk];  // These are the columns of one chunk that are worth trying.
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
  double beam_threshold = settings.beam_threshold;
  int me = threadIdx.x;
  int frame = 0;
  int count = 1;
  int candidates = 0;
  int exponent = 0;
  int parent = kNone;       // It is the beam that this thread's beam extends.
  bool beams_moved = true;  // If so, the parents have to be found again.
  bool extended = false;    // It says whether this frame has offered a new prefix.
  FrameSummary current = {};
  double log_scale = 0;  // Left out of the frames' weights.
  double heaviest = 1;
  double floor = 0;

  // False at a frame that is not valid.
  __device__ __forceinline__ bool run() {
    barrier();
    if (me == 0) {
      shared.beams[0] = {1, 0, 1, kEmptyPrefix, 0, kNone, settings.blank};
      shared.states[0] = model.start();
      shared.first_child[0] = kNone;
    }
    FrameSummary next = scores.frames > 0 ? summaries[0] : FrameSummary{};
    for (; frame < scores.frames; ++frame) {
      current = next;
      if (frame + 1 < scores.frames) next = summaries[frame + 1];
      if (current.best == FrameSummary::kInvalid) return false;
      step();
    }
    barrier();
    return true;
  }

  __device__ __forceinline__ void step() {
    if (me == 0) shared.candidate_count = 0;
    barrier();
    log_scale += current.log_scale;
    floor = kLeastWeight;
    extended = false;

    const double own = carry();
    double best = greatest(own);
    count_candidates();
    // The likeliest label goes first, and raises the weight that the others have to reach.
    if (current.best != settings.blank && is_hopeful(current.best_weight, best * beam_threshold)) {
      const Column likeliest = {current.best_weight, current.best};
      const double found = extend(1, [=](int) { return likeliest; }, best * beam_threshold);
      if (extended) best = greater(best, greatest(found));
    }
    // With little pruning, only the floor keeps the others few, so it is worth finding first.
    if (beam_threshold < kLooseThreshold && candidates >= settings.width) keep_best();
    // In most frames no other label stands a chance, and their scores are not even looked at.
    const double min_weight = best * beam_threshold;
    for (int first = 0; first < scores.classes && is_hopeful(current.rival_weight, min_weight);
         first += kChunk) {
      extend(list_columns(first, min_weight), [&](int i) { return shared.columns[i]; }, min_weight);
    }
    beams_moved = extended || count_votes(own > 0 && own >= min_weight) < count;
    beams_moved ? advance() : stay(best);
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

  __device__ double weight(double score) const {
    return weight_of(scores.kind, score, current.greatest);
  }

  // Whether a column of this weight could extend the heaviest beam.
  __device__ bool is_hopeful(double weight, double min_weight) const {
    return weight * heaviest >= settings.least_mass(min_weight, floor) &&
           weight >= settings.token_threshold * current.best_weight;
  }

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
    const double last_score = score_at(scores, frame, beam.last);
    if (beams_moved) {
      parent = kNone;
      for (int i = 0; i < count; ++i)
        parent = shared.beams[i].hash == beam.parent_hash ? i : parent;
      if (parent != kNone) shared.next_sibling[me] = atomicExch(&shared.first_child[parent], me);
    }
    const Masses masses = carried(beam, parent == kNone ? nullptr : &shared.beams[parent],
                                  current.blank_weight, weight(last_score));
    shared.masses[me] = masses;
    const double total = masses.blank + masses.label;
    if (total < kLeastWeight || !can_finish(shared.states[me])) return 0;
    offer({total, beam.hash, me, kNone});
    return total;
  }

  // Lists the hopeful columns of the chunk that starts at `first`. Returns how many there are.
  __device__ __forceinline__ int list_columns(int first, double min_weight) {
    constexpr int kEach = kChunk / kThreads;
    double found[kEach];  // All the loads are in flight before the first is used.
    with_reader(scores, [&](auto read) {
#pragma unroll
      for (int k = 0; k < kEach; ++k) {
        const Index column = lesser<Index>(first + k * kThreads + me, scores.classes - 1);
        found[k] = read(frame * scores.frame_stride + column * scores.class_stride);
      }
    });
    if (me == 0) shared.column_count = 0;
    barrier();
#pragma unroll
    for (int k = 0; k < kEach; ++k) {
      const int column = first + k * kThreads + me;
      if (column >= scores.classes || column == current.best || column == settings.blank) continue;
      if (const double own = weight(found[k]); is_hopeful(own, min_weight)) {
        shared.columns[atomicAdd(&shared.column_count, 1)] = {own, column};
      }
    }
    barrier();
    const int listed = shared.column_count;
    barrier();
    return listed;
  }

  // Offers each beam with each column(i). Returns the best weight that this thread offered.
  template <class Columns>
  __device__ __forceinline__ double extend(int columns, Columns column, double min_weight) {
    double best = 0;
    for (int start = 0; start < columns * count; start += kThreads) {
      if (candidates > kCapacity - kThreads) keep_best();
      if (const int pair = start + me; pair < columns * count) {
        const int beam = pair % count;
        const auto [chance, index] = column(pair / count);
        const double total = extended_weight(beam, index, chance, min_weight);
        if (total >= floor && total >= min_weight) {
          offer({total, extended_hash(shared.beams[beam].hash, index), beam, index});
          best = greater(best, total);
        }
      }
      const int before = candidates;
      count_candidates();
      extended |= candidates > before;
    }
    return best;
  }

  __device__ __forceinline__ double extended_weight(int beam, int column, double chance,
                                                    double min_weight) const {
    const double mass = shared.beams[beam].mass_before(column) * chance;
    if (mass < settings.least_mass(min_weight, floor)) return 0;
    for (int child = shared.first_child[beam]; child != kNone; child = shared.next_sibling[child]) {
      if (shared.beams[child].last == column) return 0;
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

  // Returns the factor that takes the masses into the next frame.
  __device__ __forceinline__ double rescale(double best) {
    const int shift = rescaling(best);
    const double scale = shift ? ldexp(1.0, -shift) : 1;
    exponent += shift;
    heaviest = best * scale;
    return scale;
  }

  // Every beam goes on in its place. Nothing depends on their order.
  __device__ __forceinline__ void stay(double best) {
    const double scale = rescale(best);
    if (me >= count) return;
    shared.beams[me].blank = shared.masses[me].blank * scale;
    shared.beams[me].label = shared.masses[me].label * scale;
  }

  // The best candidates become the beams.
  __device__ __forceinline__ void advance() {
    keep_best();
    const double best = candidates ? shared.candidates[0].weight : 0;
    const double scale = rescale(best);

    const bool alive = me < candidates && shared.candidates[me].weight >= best * beam_threshold;
    const bool is_new = alive && shared.candidates[me].label != kNone;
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
      shared.first_child[me] = kNone;
    }
    if (settings.recombines && count_votes(is_new)) recombine();
  }

  // Takes the masses of each beam that a heavier one has the future of, so that it is dropped next.
  __device__ __forceinline__ void recombine() {
    const auto key = [&](int i) {
      return TextModel::future_key(shared.states[i], shared.beams[i].last);
    };
    bool is_outranked = false;
    for (int i = 0; me < count && i < count; ++i) {
      is_outranked |= key(i) == key(me) && shared.beams[i].outranks(shared.beams[me]);
    }
    barrier();
    if (is_outranked) shared.beams[me].blank = shared.beams[me].label = 0;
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
                       const __grid_constant__ SearchSettings pruned,
                       const __grid_constant__ TextModel model, Link* links, Paths paths) {
  Shared<kThreads>& shared = shared_memory<Shared<kThreads>>();
  const Index room = batch.first.frames;
  links += blockIdx.x * room * settings.width;
  const SummarisedFrames frames(batch, blockIdx.x);
  const Index first_path = Index(blockIdx.x) * paths.nbest;
  PathHead* const heads = paths.heads + first_path;

  bool valid = true;
  int found = 0;
  for (SearchSettings now = pruned; valid; now = settings.unpruned()) {
    Search<kThreads> search = {shared, frames.scores, now, model, frames.summaries, links};
    valid = search.run();
    if (valid) found = search.write(heads, paths.labels + 2 * room * first_path, paths.nbest, room);
    if (found >= paths.nbest || now.beam_threshold == 0) break;
  }
  for (int i = found + threadIdx.x; i < paths.nbest; i += kThreads) {
    heads[i] = {valid ? PathHead::kAbsent : PathHead::kLeftToHost, 0, 0};
  }
}

}  // namespace

void beam_search(const ScoreBatch& scores, const ctc::SearchSettings& settings,
                 const ctc::TextModel& model, ctc::Link* links, Paths paths, Stream stream) {
  if (settings.width > kMaxBeamWidth) fail("the beam on a GPU is at most ", kMaxBeamWidth, " wide");
  check_search_size(scores.first.frames, settings.width);
  const SearchSettings pruned = settings.for_nbest(paths.nbest);
  if (settings.width <= kWarp) {
    launch(beam_search_kernel<kWarp>, scores.count, kWarp, sizeof(Shared<kWarp>), stream, scores,
           settings, pruned, model, links, paths);
  } else {
    launch(beam_search_kernel<kSearchThreads>, scores.count, kSearchThreads,
           sizeof(Shared<kSearchThreads>), stream, scores, settings, pruned, model, links, paths);
  }
}

}  // namespace hwrc::cuda
