#include "ctc/alignment.h"

#include <algorithm>

#include "ctc/table.h"

namespace hwrc::ctc {
namespace {

constexpr Index kExactCells = Index(1) << 25;
constexpr Index kLeastReach = 256;  // States on each side of the best one, past kExactCells.
constexpr Index kNearReach = 24;    // And on each side of where the search had a label.

// In the log domain: masses in one frame can differ by more than a double's whole range.
double log_sum(double a, double b, double c) {
  const double top = std::max({a, b, c});
  double sum = 0;
  for (double term : {a, b, c}) sum += term == top ? 1 : term > top - 37 ? std::exp(term - top) : 0;
  return sum == 1 ? top : top + std::log(sum);
}

// Sweeps the trellis, keeping `reach` states on each side of centre(frame, best state so far).
// join(frame, state - low, low, stay, step, skip) combines the three ways into a state, where `low`
// is the first state kept. Returns the last frame's values of the last label and of the blank
// after it.
template <class Centre, class Join>
std::pair<double, double> sweep(const Frames& frames, Span range, std::span<const int> labels,
                                int blank, Index reach, Centre centre, Join join) {
  const Index last = 2 * labels.size();
  std::vector<double> storage(last + 3, kImpossible);
  double* const values = storage.data() + 2;
  values[0] = 0;
  Index low = 0;
  Index high = 0;
  Index best = 0;
  for (Index frame = range.begin; frame < range.end; ++frame) {
    const Index must_reach = last + 1 - 2 * (range.end - frame);
    const Index middle = centre(frame, best);
    const Index old_low = low;
    low = std::max({low, must_reach, std::min(middle - reach, high)});
    high = std::min({last, high + 2, low + 2 * reach});
    const double blank_score = frames.log_probability(frame, blank);
    best = high;
    for (Index state = high; state >= low; --state) {
      const Index i = state / 2;
      const bool can_skip = state % 2 && i > 0 && labels[i] != labels[i - 1];
      values[state] = join(frame, state - low, low, values[state], values[state - 1],
                           can_skip ? values[state - 2] : kImpossible) +
                      (state % 2 ? frames.log_probability(frame, labels[i]) : blank_score);
      if (values[state] > values[best]) best = state;
    }
    if (low > high) return {kImpossible, kImpossible};
    std::fill(values + old_low, values + low, kImpossible);
  }
  return {values[last - 1], values[last]};
}

Index reach_for(Index frames, std::size_t labels) {
  const Index states = 2 * labels + 1;
  return frames * states <= kExactCells ? states : std::max(kLeastReach, kExactCells / frames / 2);
}

std::vector<Span> best_alignment(const Frames& frames, std::span<const int> labels, int blank,
                                 std::span<const int> near) {
  const Index size = frames.size();
  const Index last = 2 * labels.size();
  if (labels.empty() || std::ssize(labels) > size) return {};
  const Index reach = near.empty() ? reach_for(size, labels.size()) : kNearReach;
  const Index width = std::min(last, 2 * reach) + 1;
  std::vector<std::uint8_t> moves(size * width);  // How many states back each cell came from.
  std::vector<std::int32_t> lows(size);

  std::size_t passed = 0;
  const auto [label, after] = sweep(
      frames, {0, int(size)}, labels, blank, reach,
      [&](Index frame, Index best) {
        while (passed < near.size() && near[passed] <= frame) ++passed;
        return near.empty() ? best : Index(2 * passed);
      },
      [&](Index frame, Index cell, Index low, double stay, double step, double skip) {
        lows[frame] = low;
        moves[frame * width + cell] = skip > std::max(stay, step) ? 2 : step > stay;
        return std::max({stay, step, skip});
      });
  if (std::max(label, after) == kImpossible) return {};

  std::vector<Span> spans(labels.size(), {0, 0});
  Index state = label > after ? last - 1 : last;
  for (Index frame = size - 1; frame >= 0; --frame) {
    if (Span* span = state % 2 ? &spans[state / 2] : nullptr) {
      *span = {int(frame), std::max<int>(span->end, frame + 1)};
    }
    state -= moves[frame * width + state - lows[frame]];
  }
  return spans;
}

void add_confidences(const Frames& frames, Hypothesis& hypothesis) {
  const auto& [labels, spans] = std::tie(hypothesis.labels, hypothesis.spans);
  const int count = spans.size();
  for (int i = 0; i < count; ++i) {
    double peak = kImpossible;
    for (int frame = spans[i].begin; frame < spans[i].end; ++frame) {
      peak = std::max(peak, frames.log_probability(frame, labels[i]));
    }
    hypothesis.confidences.push_back(std::min(1.0, std::exp(peak)));
  }
}

void add_words(const Frames& frames, const Alphabet& alphabet, Hypothesis& hypothesis) {
  const std::span<const int> labels = hypothesis.labels;
  const std::vector<Span>& spans = hypothesis.spans;
  const int count = spans.size();
  for (int first = 0; first < count; ++first) {
    if (alphabet.is_gap(labels[first])) continue;
    int end = first + 1;
    while (end < count && !alphabet.is_gap(labels[end]) &&
           !alphabet.parts(labels[end - 1], labels[end])) {
      ++end;
    }
    // The spaces on both sides are taken in, so that a word that may not end there is less sure.
    const int from = first > 0 && alphabet.is_gap(labels[first - 1]) ? first - 1 : first;
    const int to = end < count && alphabet.is_gap(labels[end]) ? end + 1 : end;
    Span range = {0, int(frames.size())};
    if (first > 0) range.begin = spans[from].begin;
    if (end < count) range.end = to > end ? spans[end].end : spans[end].begin;
    const double log_prob =
        sum_alignments(frames, range, labels.subspan(from, to - from), alphabet.blank());
    hypothesis.words.push_back({alphabet.text(labels.subspan(first, end - first)),
                                {spans[first].begin, spans[end - 1].end},
                                float(std::min(1.0, std::exp(log_prob)))});
    first = end - 1;
  }
}

void count_from_the_other_end(int frames, Hypothesis& hypothesis) {
  const auto turn = [=](Span& span) { span = {frames - span.end, frames - span.begin}; };
  for (Span& span : hypothesis.spans) turn(span);
  for (Word& word : hypothesis.words) turn(word.span);
}

}  // namespace

double sum_alignments(const Frames& frames, Span range, std::span<const int> labels, int blank) {
  const auto [label, after] = sweep(
      frames, range, labels, blank, reach_for(range.end - range.begin, labels.size()),
      [](Index, Index best) { return best; },
      [](Index, Index, Index, double stay, double step, double skip) {
        return log_sum(stay, step, skip);
      });
  return log_sum(label, after, kImpossible);
}

Collapsed best_path(const Frames& frames, int blank) {
  Collapsed path;
  int previous = blank;
  for (int frame = 0; frame < frames.size(); ++frame) {
    const int column = frames.best(frame);
    if (column != blank) {
      if (column != previous) {
        path.labels.push_back(column);
        path.spans.push_back({frame, frame});
      }
      ++path.spans.back().end;
    }
    previous = column;
  }
  return path;
}

Hypothesis describe(const Frames& frames, const Alphabet& alphabet, const Path& path,
                    bool details) {
  Hypothesis result = {
      alphabet.text(path.labels), path.labels, path.log_prob, path.score, {}, {}, {}};
  if (!details) return result;
  // Most texts are the best path's, and no alignment is better than that one.
  Collapsed best = best_path(frames, alphabet.blank());
  result.spans = best.labels == path.labels
                     ? std::move(best.spans)
                     : best_alignment(frames, path.labels, alphabet.blank(), path.frames);
  if (result.spans.empty() && !path.frames.empty()) {
    result.spans = best_alignment(frames, path.labels, alphabet.blank(), {});
  }
  add_confidences(frames, result);
  add_words(frames, alphabet, result);
  if (frames.reversed()) count_from_the_other_end(frames.size(), result);
  return result;
}

}  // namespace hwrc::ctc
