// Dynamic programming over CTC's trellis, shared with the GPU. State 2i + 1 is label i, and the
// even states are the blanks around them. The caller brings the memory.
//
// `Frames` has size(), best(frame) and log_probability(frame, column). A `Team` is the threads that
// make a call together and share out each frame's states. They all get its result.
//
// With a(t, s) the probability of reaching state s in frame t,
//
//   a(t, s) = p_t(s) (a(t - 1, s) + a(t - 1, s - 1) + a(t - 1, s - 2))
//
// where the last term is there only between two different labels. Alignment takes the maximum in
// place of the sum.
#pragma once

#include <cmath>

#include "ctc/search/table.h"
#include "hwrc/ctc/decoder.h"

namespace hwrc::ctc {

// The CPU's team.
struct OneThread {
  static constexpr int kSize = 1;

  HWRC_SHARED static int rank() { return 0; }
  HWRC_SHARED static void sync() {}
};

struct Labels {
  const int* columns;
  int count;
  int blank;

  HWRC_SHARED int operator[](Index i) const { return columns[i]; }
  HWRC_SHARED Labels part(int first, int end) const {
    return {columns + first, end - first, blank};
  }
};

// What a hypothesis says of one of its labels.
struct LabelDetails {
  Span span;
  float confidence;
  float word_confidence;  // If a word starts here.
};

// How many states a sweep keeps on each side of where the search had a label.
inline constexpr Index kNearReach = 24;

// And on each side of the best state, where nothing is known. That is all of them, if it can be.
HWRC_SHARED Index reach_for(Index frames, Index labels) {
  constexpr Index kExactCells = Index(1) << 25;
  constexpr Index kLeastReach = 256;
  const Index states = 2 * labels + 1;
  return frames * states <= kExactCells ? states : greater(kLeastReach, kExactCells / frames / 2);
}

// The doubles that a sweep works in: one for each state, and two before the first.
HWRC_SHARED constexpr Index sweep_room(Index labels) { return 2 * labels + 3; }

HWRC_SHARED constexpr Index kept_states(Index labels, Index reach) {
  return 2 * lesser(labels, reach) + 1;
}

// In the log domain: masses in one frame can differ by more than a double's whole range.
// Exponentials and logarithms are taken in `Real`, and terms that it could not add are left out.
template <class Real>
HWRC_SHARED double log_sum(double a, double b, double c) {
  constexpr double kNegligible = sizeof(Real) == sizeof(double) ? 37 : 17;
  const double top = greater(a, greater(b, c));
  const auto share = [=](double term) -> Real {
    return term == top ? 1 : term > top - kNegligible ? std::exp(Real(term - top)) : 0;
  };
  const Real sum = share(a) + share(b) + share(c);
  return sum == 1 ? top : top + std::log(sum);
}

// The last frame's values of the two states that an alignment may end in.
struct Endings {
  double label;
  double blank;
};

// Sweeps the trellis, keeping `reach` states on each side of centre(frame, best_state), where
// best_state() finds the best state so far. join(frame, state - low, low, stay, step, skip)
// combines the three ways into a state, where `low` is the first state kept.
template <class Team, class Frames, class Centre, class Join>
HWRC_SHARED Endings sweep(const Frames& frames, Span range, Labels labels, Index reach,
                          double* room, Centre centre, Join join) {
  const Index last = 2 * Index(labels.count);
  double* const values = room + 2;
  Team::sync();  // The team may still be reading the room's last results.
  for (Index state = Team::rank() - 2; state <= last; state += Team::kSize) {
    values[state] = state == 0 ? 0 : kImpossible;
  }
  Team::sync();
  Index low = 0;
  Index high = 0;
  const auto best_state = [&] {
    Index best = high;
    for (Index state = high; state >= low; --state) {
      if (values[state] > values[best]) best = state;
    }
    return best;
  };
  for (Index frame = range.begin; frame < range.end; ++frame) {
    const Index must_reach = last + 1 - 2 * (range.end - frame);
    const Index middle = centre(frame, best_state);
    const Index old_low = low;
    low = greater(greater(low, must_reach), lesser(middle - reach, high));
    high = lesser(lesser(last, high + 2), low + 2 * reach);
    if (low > high) return {kImpossible, kImpossible};
    const double blank_score = frames.log_probability(frame, labels.blank);
    // A state reads only those below it, so from the top down they can be updated in place.
    for (Index top = high; top >= low; top -= Team::kSize) {
      const Index state = top - Team::rank();
      double value = 0;
      if (state >= low) {
        const Index i = state / 2;
        const double score = state % 2 ? frames.log_probability(frame, labels[i]) : blank_score;
        const bool can_skip = state % 2 && i > 0 && labels[i] != labels[i - 1];
        value = score + join(frame, state - low, low, values[state], values[state - 1],
                             can_skip ? values[state - 2] : kImpossible);
      }
      Team::sync();
      if (state >= low) values[state] = value;
    }
    for (Index state = old_low + Team::rank(); state < low; state += Team::kSize) {
      values[state] = kImpossible;
    }
    Team::sync();
  }
  return {values[last - 1], values[last]};
}

// log P(labels | frames in range), summed over alignments. Among ways into a state that are all
// below `least`, only the best is counted, which is much faster.
template <class Team, class Real, class Frames>
HWRC_SHARED double sum_alignments(const Frames& frames, Span range, Labels labels, double* room,
                                  double least = kImpossible) {
  const Index reach = reach_for(range.end - range.begin, labels.count);
  const bool keeps_all = reach > 2 * Index(labels.count);
  const Endings endings = sweep<Team>(
      frames, range, labels, reach, room,
      [=](Index, auto best_state) { return keeps_all ? 0 : best_state(); },
      [=](Index, Index, Index, double stay, double step, double skip) {
        const double top = greater(stay, greater(step, skip));
        return top < least ? top : log_sum<Real>(stay, step, skip);
      });
  return log_sum<Real>(endings.label, endings.blank, kImpossible);
}

// Sets the spans, if each frame's best column spells the labels. No alignment is better than that
// one, and most texts have it.
template <class Frames>
HWRC_SHARED bool align_to_best_path(const Frames& frames, Labels labels, LabelDetails* details) {
  int count = 0;
  int previous = labels.blank;
  for (int frame = 0; frame < frames.size(); ++frame) {
    const int column = frames.best(frame);
    if (column != labels.blank) {
      if (column != previous) {
        if (count == labels.count || column != labels[count]) return false;
        details[count++].span.begin = frame;
      }
      details[count - 1].span.end = frame + 1;
    }
    previous = column;
  }
  return count == labels.count;
}

struct AlignmentRoom {
  double* values;       // [sweep_room]
  std::int32_t* lows;   // [frames]
  std::uint8_t* moves;  // [frames][kept_states]: how many states back each cell came from.
};

// Sets the spans of the best alignment, if any has a probability above 0. The team's first thread
// writes them. `near` is null, or has the frame in which the search first had each label.
template <class Team, class Frames>
HWRC_SHARED bool align(const Frames& frames, Labels labels, const int* near, Index reach,
                       AlignmentRoom room, LabelDetails* details) {
  const Index width = kept_states(labels.count, reach);
  Index passed = 0;
  const Endings endings = sweep<Team>(
      frames, {0, int(frames.size())}, labels, reach, room.values,
      [&](Index frame, auto best_state) {
        while (near && passed < labels.count && near[passed] <= frame) ++passed;
        return near ? 2 * passed : best_state();
      },
      [&](Index frame, Index cell, Index low, double stay, double step, double skip) {
        if (cell == 0) room.lows[frame] = low;
        room.moves[frame * width + cell] = skip > greater(stay, step) ? 2 : step > stay;
        return greater(greater(stay, step), skip);
      });
  if (greater(endings.label, endings.blank) == kImpossible) return false;
  if (Team::rank() > 0) return true;

  Index state = 2 * Index(labels.count) - (endings.label > endings.blank);
  Index later = -1;  // The next frame's state.
  for (int frame = frames.size() - 1; frame >= 0; --frame) {
    if (state % 2) {
      Span& span = details[state / 2].span;
      span.begin = frame;
      if (state != later) span.end = frame + 1;
    }
    later = state;
    state -= room.moves[frame * width + state - room.lows[frame]];
  }
  return true;
}

}  // namespace hwrc::ctc
