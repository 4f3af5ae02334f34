// Prefix beam search. beam.h has the rules; this is how one CPU thread follows them.
//
// Whether a prefix passes a threshold is close to a coin's toss, and a mispredicted branch costs as
// much as the rest of the work on it. So the loops here mostly write each item to the end of a list
// and then count it, or not, with no branch.
#include "ctc/search/search.h"

#include <algorithm>
#include <bit>
#include <climits>
#include <memory>
#include <numbers>
#include <tuple>
#include <utility>

#include "ctc/search/links.h"

namespace hwrc::ctc {
namespace {

template <class T>
using Array = std::unique_ptr<T[]>;

template <class T>
Array<T> unwritten(Index count) {
  return Array<T>(new T[count]);
}

// Moves the values that pass `test` to the front, and returns how many they are.
template <class Test>
int gather(double* values, int count, Test test) {
  int passed = 0;
  for (int i = 0; i < count; ++i) {
    const double value = values[i];
    values[i] = values[passed];
    values[passed] = value;
    passed += test(value);
  }
  return passed;
}

// The value that would have this rank if the greatest were first. It reorders the values.
double ranked(double* values, int count, int rank) {
  for (;;) {
    const double first = values[0];
    const double middle = values[count / 2];
    const double last = values[count - 1];
    const double pivot = clamped(last, lesser(first, middle), greater(first, middle));
    const int above = gather(values, count, [=](double value) { return value > pivot; });
    if (rank < above) {
      count = above;
      continue;
    }
    // Where nothing is above, the pivot's equals are set aside, so that each round gets somewhere.
    const int done =
        above ? above : gather(values, count, [=](double value) { return value == pivot; });
    if (rank == above || rank < done) return pivot;
    values += done;
    count -= done;
    rank -= done;
  }
}

// All memory for a piece of frames is taken up front, and only what is used is ever touched.
// `kScored` says whether the text model has anything to say.
template <bool kScored>
class Search final : public BeamSearch {
 public:
  Search(const SearchSettings& settings, const TextModel& model)
      : settings_(settings), model_(model), width_(settings.width) {
    beams_[0] = {1, 0, 1, kEmptyPrefix, 0, kNone, settings.blank};
    if constexpr (kScored) states_[0] = model.start();
    parents_[0] = kNone;
    list_children();
  }

  void feed(Frames& frames, Index frames_after) override {
    check_search_size(frames.size(), width_);
    if (frame_ + frames.size() >= INT_MAX) fail("a stream can have at most ", INT_MAX, " frames");
    links_.reserve(frames.size() * width_, std::span(beams_, count_));
    frames_ = &frames;
    for (Index at = 0; at < frames.size(); ++at, ++frame_) {
      frames.load(at);
      frames_left_ = frames.size() - 1 - at + frames_after;
      log_scale_ += frames_->log_scale();
      carry();
      // The likeliest label goes first: it sets the standard that spares us most of the others.
      const int likeliest = frames_->best();
      extend(likeliest, best_ * settings_.beam_threshold);
      const double min_weight = best_ * settings_.beam_threshold;
      const double least = greater(settings_.least_mass(min_weight, floor_) / heaviest_,
                                   settings_.token_threshold * frames.weight(likeliest));
      const double blank = likeliest == settings_.blank ? 0 : frames.weight(settings_.blank);
      if (frames.other_weights() - blank >= least) {
        for (int column : frames.columns_above(least)) {
          if (column != likeliest && frames.weight(column) >= least) extend(column, min_weight);
        }
      }
      advance();
    }
  }

  std::vector<int> leader() const override {
    Path path = {};
    const Beam* const best = std::ranges::max_element(beams_, beams_ + count_, {}, &Beam::weight);
    if (count_ > 0) trace(best - beams_, path);
    return path.labels;
  }

  std::vector<Path> results(int nbest) const override {
    const auto log_prob = [&](int i) {
      const double total = std::log(beams_[i].weight()) + exponent_ * std::numbers::ln2;
      return total + log_scale_ - (kScored ? states_[i].score : 0);
    };
    std::vector<Candidate> finished;
    for (int i = 0; i < count_; ++i) {
      const double score = log_prob(i) + (kScored ? model_.finish(states_[i]) : 0);
      if (score > kImpossible) finished.push_back({score, beams_[i].hash, i, kNone});
    }
    std::vector<Path> paths(std::min<Index>(nbest, finished.size()));
    std::partial_sort(finished.begin(), finished.begin() + paths.size(), finished.end());
    for (std::size_t i = 0; i < paths.size(); ++i) {
      Path& path = paths[i];
      path.log_prob = log_prob(finished[i].beam);
      path.score = finished[i].weight;
      trace(finished[i].beam, path);
    }
    return paths;
  }

  std::unique_ptr<BeamSearch> copy() const override {
    auto other = std::make_unique<Search>(settings_, model_);
    other->links_ = links_;
    std::copy_n(beams_, count_, other->beams_);
    std::copy_n(parents_.get(), count_, other->parents_.get());
    if constexpr (kScored) std::copy_n(states_.get(), count_, other->states_.get());
    std::tie(other->frame_, other->count_) = std::tie(frame_, count_);
    std::tie(other->heaviest_, other->exponent_, other->log_scale_) =
        std::tie(heaviest_, exponent_, log_scale_);
    other->list_children();
    return other;
  }

 private:
  // A beam with a label added, which may be a beam in the next frame.
  struct Extension {
    double weight;
    double gain;
    std::int32_t beam;
    std::int32_t label;
    std::int32_t state;  // It is an index into `new_states_`.
  };

  // The beams that are a beam with one more label.
  struct Children {
    std::uint64_t labels;  // A bit for each one's last label, modulo 64.
    std::int32_t first;
    std::int32_t next_sibling;
  };

  static std::uint64_t bit_of(int label) { return std::uint64_t(1) << unsigned(label) % 64; }

  bool can_finish(const TextState& state) const { return model_.can_finish(state, frames_left_); }

  // Each beam as it is, with the mass that its parent passes on to it.
  void carry() {
    const double p_blank = frames_->weight(settings_.blank);
    double best = 0;
    double lightest = kInfinity;
    for (int i = 0, count = count_; i < count; ++i) {
      const Beam& beam = beams_[i];
      const Beam& parent = beams_[parents_[i]];  // kNone gives a spare beam with no weight.
      Masses masses = carried(beam, &parent, p_blank, frames_->weight(beam.last));
      if (kScored && !can_finish(states_[i])) masses = {0, 0};
      const double weight = masses.blank + masses.label;
      masses_[i] = masses;
      weights_[i] = weight;
      best = greater(best, weight);
      lightest = lesser(lightest, weight);
    }
    best_ = best;
    lightest_ = lightest;
    floor_ = greater(kLeastWeight, count_ == width_ ? lightest : 0);
    extension_count_ = 0;
  }

  // Each beam with `column` added, unless that prefix is a beam already.
  [[gnu::flatten]] void extend(int column, double min_weight) {
    if (column == settings_.blank) return;
    const double chance = frames_->weight(column);
    const double least = settings_.least_mass(min_weight, floor_);
    for (int first = 0; first < count_; first += 64) {
      const auto reaching = [&](auto mass) {
        std::uint64_t bits = 0;
        for (int i = lesser(count_, first + 64) - 1; i >= first; --i) {
          bits += bits + (mass(beams_[i]) * chance >= least);
        }
        return bits;
      };
      std::uint64_t hopeful =
          last_labels_ & bit_of(column)
              ? reaching([=](const Beam& beam) { return beam.mass_before(column); })
              : reaching([](const Beam& beam) { return beam.weight(); });
      if (kScored && model_.asks_the_model(column)) {
        for (std::uint64_t bits = hopeful; bits; bits &= bits - 1) {
          model_.prefetch_ngrams(states_[first + std::countr_zero(bits)], column);
        }
      }
      for (; hopeful; hopeful &= hopeful - 1) {
        extend_beam(first + std::countr_zero(hopeful), column, chance, min_weight);
      }
    }
    if (extension_count_ > 2 * width_) make_room();
  }

  void extend_beam(int beam, int column, double chance, double min_weight) {
    if (has_child(beam, column)) return;
    const double needed = greater(floor_, min_weight);
    Extension& next = extensions_[extension_count_];
    next = {beams_[beam].mass_before(column) * chance, 1, beam, column, extension_count_};
    if constexpr (kScored) {
      if (next.weight < needed && model_.cannot_gain(states_[beam], column)) return;
      TextState state = states_[beam];
      if (!model_.extend(state, column) || !can_finish(state)) return;
      new_states_[next.state] = state;
      next.gain = score_gain(state.score - states_[beam].score);
      next.weight *= next.gain;
    }
    best_ = greater(best_, next.weight);
    extension_count_ += next.weight >= needed;
  }

  bool has_child(int beam, int column) const {
    if (!(children_[beam].labels & bit_of(column))) return false;
    int child = children_[beam].first;
    while (child != kNone && beams_[child].last != column) child = children_[child].next_sibling;
    return child != kNone;
  }

  std::uint64_t hash_of(const Extension& extension) const {
    return extended_hash(beams_[extension.beam].hash, extension.label);
  }

  // Keeps the best `width_` of the beams and the extensions, of those that reach `min_weight`. The
  // beams are left in `listed_`, and their number is returned.
  int select(double min_weight) {
    int total = 0;
    const auto offer = [&](double weight) {
      ranking_[total] = weight;
      total += weight >= min_weight;
    };
    if (count_ + extension_count_ > width_) {
      for (int i = 0; i < count_; ++i) offer(weights_[i]);
      for (int i = 0; i < extension_count_; ++i) offer(extensions_[i].weight);
    }
    if (total > width_) min_weight = ranked(ranking_.get(), total, width_ - 1);
    floor_ = greater(floor_, total > width_ ? min_weight : 0);

    const int kept = keep([=](double weight, auto) { return weight >= min_weight; });
    if (kept + extension_count_ <= width_) return kept;
    // Several have the last place's weight, and their hashes decide.
    std::vector<Candidate> all;
    for (int i : std::span(listed_.get(), kept)) all.push_back({weights_[i], beams_[i].hash, 0, 0});
    for (const Extension& next : std::span(extensions_.get(), extension_count_)) {
      all.push_back({next.weight, hash_of(next), 0, 0});
    }
    std::nth_element(all.begin(), all.begin() + width_ - 1, all.end());
    const Candidate last = all[width_ - 1];
    return keep(
        [=](double weight, auto hash) { return !(last < Candidate{weight, hash(), 0, 0}); });
  }

  // passes(weight, hash) gets the hash as a function, because it is seldom needed.
  template <class Test>
  int keep(Test passes) {
    int beams = 0;
    for (int i = 0, count = count_; i < count; ++i) {
      listed_[beams] = i;
      beams += passes(weights_[i], [&] { return beams_[i].hash; });
    }
    int kept = 0;
    for (int i = 0, count = extension_count_; i < count; ++i) {
      const Extension next = extensions_[i];
      extensions_[kept] = next;
      kept += passes(next.weight, [&] { return hash_of(next); });
    }
    extension_count_ = kept;
    return beams;
  }

  // In the middle of a frame that has more extensions than could ever be kept.
  [[gnu::noinline]] void make_room() {
    select(floor_);
    for (int i = 0; kScored && i < extension_count_; ++i) {
      new_states_[i] = new_states_[std::exchange(extensions_[i].state, i)];
    }
  }

  // The best candidates become the beams.
  void advance() {
    const double min_weight = greater(best_ * settings_.beam_threshold, floor_);
    const int exponent = rescaling(best_);
    const double scale = exponent ? std::ldexp(1.0, -exponent) : 1;
    exponent_ += exponent;
    heaviest_ = best_ * scale;
    for (int i = 0; i < count_; ++i) {
      beams_[i].blank = masses_[i].blank * scale;
      beams_[i].label = masses_[i].label * scale;
    }
    if (extension_count_ == 0 && lightest_ >= min_weight)
      return;  // Most frames are blank, and end here.

    const int kept = select(min_weight);
    // Hashes can collide, in theory, and then more than the width could pass.
    extension_count_ = lesser(extension_count_, width_ - lesser(kept, width_));
    for (int i = 0; i < extension_count_; ++i) {
      const auto [weight, gain, from, label, state] = extensions_[i];
      const Beam& parent = beams_[from];
      const int link = links_.add({parent.link, label, frame_});
      newborn_[i] = {0, weight * scale, gain, hash_of(extensions_[i]), parent.hash, link, label};
    }
    close_ranks(kept);
    for (int i = 0; i < extension_count_; ++i) {
      beams_[kept + i] = newborn_[i];
      parents_[kept + i] = places_[extensions_[i].beam];
      if constexpr (kScored) model_.prefetch(states_[kept + i] = new_states_[extensions_[i].state]);
    }
    count_ = kept + extension_count_;
    if (extension_count_ > 0) adopt_orphans(kept);
    if (kScored && extension_count_ > 0 && settings_.recombines) recombine();
    list_children();
  }

  // Takes the masses of each beam that a heavier one has the future of, so that it is dropped next.
  void recombine() {
    const std::size_t mask = std::bit_ceil(4u * count_) - 1;
    std::fill_n(slots_.get(), mask + 1, kNone);
    for (int i = 0; i < count_; ++i) {
      const std::uint64_t key = keys_[i] = TextModel::future_key(states_[i], beams_[i].last);
      std::size_t at = key & mask;
      while (slots_[at] != kNone && keys_[slots_[at]] != key) at = (at + 1) & mask;
      int& kept = slots_[at];
      const int lighter =
          kept == kNone || beams_[i].outranks(beams_[kept]) ? std::exchange(kept, i) : i;
      beams_[lighter].blank = beams_[lighter].label = 0;  // kNone is the spare beam.
    }
  }

  // Moves the `kept` beams of `listed_` to the front, and notes in `places_` where each one went.
  void close_ranks(int kept) {
    std::fill_n(places_ - 1, count_ + 1, kNone);
    for (int i = 0; i < kept; ++i) places_[listed_[i]] = i;
    for (int i = 0; i < kept; ++i) {
      const int from = listed_[i];
      beams_[i] = beams_[from];
      parents_[i] = places_[parents_[from]];
      if constexpr (kScored) states_[i] = states_[from];
    }
  }

  // A prefix can leave the beam and come back, to children that have stayed. The new beams, from
  // `first_new` on, go into a hash table that is nearly empty, and each older beam looks there
  // once.
  void adopt_orphans(int first_new) {
    const std::size_t mask = std::bit_ceil(16u * extension_count_) - 1;
    std::fill_n(slots_.get(), mask + 1, kNone);
    const auto slot = [&](std::uint64_t hash) -> std::int32_t& {
      std::size_t at = hash & mask;
      while (slots_[at] != kNone && beams_[slots_[at]].hash != hash) at = (at + 1) & mask;
      return slots_[at];
    };
    for (int i = first_new; i < count_; ++i) slot(beams_[i].hash) = i;
    for (int i = 0; i < first_new; ++i) {
      parents_[i] = greater(parents_[i], slot(beams_[i].parent_hash));
    }
  }

  void list_children() {
    std::fill_n(children_.get(), 2 * count_, Children{0, kNone, kNone});
    std::uint64_t last_labels = 0;
    for (int i = 0, count = count_; i < count; ++i) {
      last_labels |= bit_of(beams_[i].last);
      // Each orphan has a spare place of its own, so that none waits for another's update.
      Children& of_parent = children_[lesser<unsigned>(parents_[i], count + i)];
      of_parent.labels |= bit_of(beams_[i].last);
      children_[i].next_sibling = std::exchange(of_parent.first, i);
    }
    last_labels_ = last_labels;
  }

  void trace(int beam, Path& path) const {
    for (const Link& link : links_.history(beams_[beam].link)) {
      path.labels.push_back(link.label);
      path.frames.push_back(link.frame);
    }
  }

  // An array with one more item before its first, so that kNone is an index like any other.
  template <class T>
  T* with_spare(Array<T>& storage) {
    storage = unwritten<T>(width_ + 1);
    storage[0] = {};
    return &storage[1];
  }

  Frames* frames_ = nullptr;
  const SearchSettings settings_;
  const TextModel model_;
  const int width_;
  // One column adds `width_` extensions at most, and one more place is written and not counted.
  const int capacity_ = 3 * width_ + 1;

  Array<Beam> beam_storage_;
  Array<std::int32_t> place_storage_;
  Beam* const beams_ = with_spare(beam_storage_);
  Array<Children> children_ = unwritten<Children>(2 * width_);
  std::int32_t* const places_ = with_spare(place_storage_);
  Array<std::int32_t> parents_ = unwritten<std::int32_t>(width_);
  Array<TextState> states_ = unwritten<TextState>(kScored ? width_ : 0);
  Links links_;

  // These serve the current frame.
  Array<Masses> masses_ = unwritten<Masses>(width_);
  Array<double> weights_ = unwritten<double>(width_);
  Array<Extension> extensions_ = unwritten<Extension>(capacity_);
  Array<TextState> new_states_ = unwritten<TextState>(kScored ? capacity_ : 0);
  Array<std::uint64_t> keys_ = unwritten<std::uint64_t>(kScored ? width_ : 0);
  Array<Beam> newborn_ = unwritten<Beam>(width_);
  Array<double> ranking_ = unwritten<double>(width_ + capacity_);
  Array<std::int32_t> listed_ = unwritten<std::int32_t>(width_);
  Array<std::int32_t> slots_ = unwritten<std::int32_t>(std::bit_ceil(16u * width_));

  std::uint64_t last_labels_ = 0;  // It has a bit for each beam's last label, modulo 64.
  Index frames_left_ = 0;
  int frame_ = 0;
  int count_ = 1;
  int extension_count_ = 0;
  double heaviest_ = 1;   // It is the heaviest beam's weight before this frame.
  double lightest_ = 1;   // It is the lightest beam's weight after this frame.
  double best_ = 0;       // It is the best among the beams after this frame, and their extensions.
  double floor_ = 0;      // Nothing below this can be among the best `width_`.
  Index exponent_ = 0;    // Taken out of the masses.
  double log_scale_ = 0;  // Left out of the frames' weights.
};

}  // namespace

std::unique_ptr<BeamSearch> start_search(const SearchSettings& settings, const TextModel& model) {
  if (model.active()) return std::make_unique<Search<true>>(settings, model);
  return std::make_unique<Search<false>>(settings, model);
}

std::vector<Path> beam_search(Frames& frames, const SearchSettings& settings,
                              const TextModel& model, int nbest) {
  check_search_size(frames.size(), settings.width);
  const std::unique_ptr<BeamSearch> search = start_search(settings, model);
  search->feed(frames, 0);
  return search->results(nbest);
}

}  // namespace hwrc::ctc
