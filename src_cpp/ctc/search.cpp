// Prefix beam search. beam.h has the rules; this is how one CPU thread follows them.
#include "ctc/search.h"

#include <algorithm>
#include <bit>
#include <memory>
#include <numbers>
#include <utility>

namespace hwrc::ctc {
namespace {

template <class T>
std::unique_ptr<T[]> unwritten(Index count) {
  return std::unique_ptr<T[]>(new T[count]);
}

// All memory is taken up front, and only what is used is ever touched.
// `kScored` says whether the text model has anything to say.
template <bool kScored>
class Search {
 public:
  Search(Frames& frames, const SearchSettings& settings, const TextModel& model)
      : frames_(frames), settings_(settings), model_(model), width_(settings.width) {
    beams_[0] = {1, 0, 1, kEmptyPrefix, 0, kNone, settings.blank};
    if constexpr (kScored) states_[0] = model.start();
    find_relatives();
  }

  std::vector<Path> run(int nbest) {
    for (frame_ = 0; frame_ < frames_.size(); ++frame_) {
      frames_.load(frame_);
      candidate_count_ = 0, best_ = 0, floor_ = kLeastWeight;
      carry();
      // The likeliest label goes first: it sets the standard that spares us most of the others.
      const int likeliest = frames_.best();
      extend(likeliest, best_ * settings_.cut);
      const double bar = best_ * settings_.cut;
      for (int column : frames_.columns_above(settings_.least_mass(bar, floor_) / heaviest_)) {
        if (column != likeliest) extend(column, bar);
      }
      advance();
    }
    return results(nbest);
  }

 private:
  // Which beams are a beam's parent and children.
  struct Relatives {
    std::int32_t parent, first_child, next_sibling;
  };

  bool can_finish(const TextState& state) const {
    return model_.can_finish(state, frames_.size() - 1 - frame_);
  }

  // Each beam as it is, with the mass that its parent passes on to it.
  void carry() {
    const double p_blank = frames_.probability(settings_.blank);
    double lightest = kInfinity;
    for (int i = 0; i < count_; ++i) {
      if (kScored && !can_finish(states_[i])) continue;
      const Beam& beam = beams_[i];
      const int parent = relatives_[i].parent;
      const Masses masses = masses_[i] = carried(beam, parent == kNone ? nullptr : &beams_[parent],
                                                 p_blank, frames_.probability(beam.last));
      const double weight = masses.blank + masses.label;
      candidates_[candidate_count_++] = {weight, beam.hash, i, kNone};
      best_ = std::max(best_, weight), lightest = std::min(lightest, weight);
    }
    if (candidate_count_ == width_) floor_ = std::max(floor_, lightest);
  }

  // Each beam with `column` added, unless that prefix is a beam already.
  void extend(int column, double bar) {
    if (column == settings_.blank) return;
    const double probability = frames_.probability(column),
                 least = settings_.least_mass(bar, floor_);
    for (int i = 0; i < count_; ++i) {
      double weight = beams_[i].mass_before(column) * probability;
      if (weight < least || has_child(i, column)) continue;
      if constexpr (kScored) {
        TextState state = states_[i];
        if (!model_.extend(state, column) || !can_finish(state)) continue;
        weight *= score_gain(state.score - states_[i].score);
      }
      if (weight < floor_ || weight < bar) continue;
      candidates_[candidate_count_++] = {weight, extended_hash(beams_[i].hash, column), i, column};
      best_ = std::max(best_, weight);
      if (candidate_count_ == capacity_) keep_best();
    }
  }

  bool has_child(int beam, int column) const {
    int child = relatives_[beam].first_child;
    while (child != kNone && beams_[child].last != column) child = relatives_[child].next_sibling;
    return child != kNone;
  }

  void keep_best() {
    Candidate* const first = candidates_.get();
    std::nth_element(first, first + width_ - 1, first + candidate_count_);
    candidate_count_ = width_, floor_ = std::max(floor_, first[width_ - 1].weight);
  }

  // The best candidates become the beams.
  void advance() {
    const double bar = std::max(best_ * settings_.cut, floor_);
    int kept = 0;
    for (int i = 0; i < candidate_count_; ++i) {
      candidates_[kept] = candidates_[i];
      kept += candidates_[i].weight >= bar;
    }
    if ((candidate_count_ = kept) > width_) keep_best();

    const int exponent = rescaling(best_);
    const double scale = exponent ? std::ldexp(1.0, -exponent) : 1;
    exponent_ += exponent, heaviest_ = best_ * scale;
    bool same = candidate_count_ == count_;
    for (int i = 0; i < candidate_count_; ++i) {
      const auto [weight, hash, from, label] = candidates_[i];
      Beam& beam = next_beams_[i];
      same &= from == i && label == kNone;
      if constexpr (kScored) next_states_[i] = states_[from];
      if (label == kNone) {
        beam = beams_[from];
        beam.blank = masses_[from].blank * scale, beam.label = masses_[from].label * scale;
        continue;
      }
      links_[link_count_] = {beams_[from].link, label, frame_};
      beam = {0, weight * scale, 1, hash, beams_[from].hash, link_count_++, label};
      if constexpr (kScored) {
        model_.extend(next_states_[i], label);
        beam.gain = score_gain(next_states_[i].score - states_[from].score);
      }
    }
    count_ = candidate_count_;
    beams_.swap(next_beams_), states_.swap(next_states_);
    if (!same) find_relatives();
  }

  void find_relatives() {
    const std::size_t mask = std::bit_ceil(4u * count_ + 1) - 1;
    std::fill_n(slots_.get(), mask + 1, kNone);
    const auto slot = [&](std::uint64_t hash) -> std::int32_t& {
      std::size_t at = hash & mask;
      while (slots_[at] != kNone && beams_[slots_[at]].hash != hash) at = (at + 1) & mask;
      return slots_[at];
    };
    for (int i = 0; i < count_; ++i) slot(beams_[i].hash) = i, relatives_[i].first_child = kNone;
    for (int i = 0; i < count_; ++i) {
      const int parent = relatives_[i].parent = slot(beams_[i].parent_hash);
      if (parent != kNone) {
        relatives_[i].next_sibling = std::exchange(relatives_[parent].first_child, i);
      }
    }
  }

  std::vector<Path> results(int nbest) {
    const auto log_prob = [&](int i) {
      const double total = std::log(beams_[i].weight()) + exponent_ * std::numbers::ln2;
      return kScored ? total - states_[i].score : total;
    };
    Candidate *const first = candidates_.get(), *last = first;
    for (int i = 0; i < count_; ++i) {
      const double score = log_prob(i) + (kScored ? model_.finish(states_[i]) : 0);
      if (score > kImpossible) *last++ = {score, beams_[i].hash, i, kNone};
    }
    std::vector<Path> paths(std::min<Index>(nbest, last - first));
    std::partial_sort(first, first + paths.size(), last);
    for (std::size_t i = 0; i < paths.size(); ++i) {
      Path& path = paths[i];
      path.log_prob = log_prob(first[i].beam), path.score = first[i].weight;
      for (int link = beams_[first[i].beam].link; link != kNone; link = links_[link].parent) {
        path.labels.push_back(links_[link].label), path.frames.push_back(links_[link].frame);
      }
      std::ranges::reverse(path.labels), std::ranges::reverse(path.frames);
    }
    return paths;
  }

  Frames& frames_;
  const SearchSettings settings_;
  const TextModel& model_;
  const int width_, capacity_ = 4 * width_;

  std::unique_ptr<Beam[]> beams_ = unwritten<Beam>(width_), next_beams_ = unwritten<Beam>(width_);
  std::unique_ptr<TextState[]> states_ = unwritten<TextState>(kScored ? width_ : 0),
                               next_states_ = unwritten<TextState>(kScored ? width_ : 0);
  std::unique_ptr<Relatives[]> relatives_ = unwritten<Relatives>(width_);
  std::unique_ptr<Masses[]> masses_ = unwritten<Masses>(width_);
  std::unique_ptr<Candidate[]> candidates_ = unwritten<Candidate>(capacity_);
  std::unique_ptr<std::int32_t[]> slots_ = unwritten<std::int32_t>(std::bit_ceil(4u * width_ + 1));
  std::unique_ptr<Link[]> links_ = unwritten<Link>(width_ * frames_.size());

  int frame_ = 0, count_ = 1, candidate_count_ = 0, link_count_ = 0;
  double heaviest_ = 1;  // Of the beams.
  double best_ = 0;      // Of the candidates.
  double floor_ = 0;     // No candidate below this can be among the best `width_`.
  Index exponent_ = 0;   // Taken out of the masses.
};

}  // namespace

std::vector<Path> beam_search(Frames& frames, const SearchSettings& settings,
                              const TextModel& model, int nbest) {
  check_search_size(frames.size(), settings.width);
  return model.active() ? Search<true>(frames, settings, model).run(nbest)
                        : Search<false>(frames, settings, model).run(nbest);
}

}  // namespace hwrc::ctc
