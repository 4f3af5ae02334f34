// Where the words of a hypothesis are, and how sure they and its labels are. Shared with the GPU.
#pragma once

#include "ctc/search/trellis.h"

namespace hwrc::ctc {

// What each column's token does to the words around it.
struct WordEdges {
  enum Flag : std::uint8_t { kGap = 1, kStartsWord = 2, kEndsWord = 4 };

  const std::uint8_t* flags;

  HWRC_SHARED bool is_gap(int column) const { return flags[column] & kGap; }

  HWRC_SHARED bool joins(int column, int next) const {
    return !(flags[column] & (kGap | kEndsWord)) && !(flags[next] & (kGap | kStartsWord));
  }

  HWRC_SHARED bool starts_word(Labels labels, int i) const {
    return !is_gap(labels[i]) && (i == 0 || !joins(labels[i - 1], labels[i]));
  }

  // The end of the word that starts at label `first`, or `first` if none does.
  HWRC_SHARED int word_end(Labels labels, int first) const {
    if (!starts_word(labels, first)) return first;
    int end = first + 1;
    while (end < labels.count && joins(labels[end - 1], labels[end])) ++end;
    return end;
  }
};

// A label's highest probability in its span.
template <class Frames>
HWRC_SHARED float label_confidence(const Frames& frames, int column, Span span) {
  double peak = kImpossible;
  for (int frame = span.begin; frame < span.end; ++frame) {
    peak = greater(peak, frames.log_probability(frame, column));
  }
  return lesser(1.0, exp(peak));
}

// The probability that its frames spell the word of the labels [first, end). All the spans must
// have been set. `room` is that of a sweep over the word and the gaps on both sides.
template <class Team, class Frames>
HWRC_SHARED float word_confidence(const Frames& frames, WordEdges edges, Labels labels, int first,
                                  int end, double* room, const LabelDetails* details) {
  // The gaps are taken in, so that a word that may not end there is less sure.
  const int from = first > 0 && edges.is_gap(labels[first - 1]) ? first - 1 : first;
  const int to = end < labels.count && edges.is_gap(labels[end]) ? end + 1 : end;
  Span range = {0, int(frames.size())};
  if (first > 0) range.begin = details[from].span.begin;
  if (end < labels.count) range.end = to > end ? details[end].span.end : details[end].span.begin;
  constexpr double kLeast = -20;  // Alignments below this cannot move a confidence by 1e-6.
  return lesser(
      1.0, exp(sum_alignments<Team, float>(frames, range, labels.part(from, to), room, kLeast)));
}

}  // namespace hwrc::ctc
