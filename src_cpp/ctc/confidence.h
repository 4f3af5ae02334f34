// Where the words of a hypothesis are, and how sure they and its labels are. Shared with the GPU.
#pragma once

#include "ctc/trellis.h"

namespace hwrc::ctc {

// What each column's token does to the words around it.
struct WordEdges {
  enum Flag : std::uint8_t { kGap = 1, kStartsWord = 2, kEndsWord = 4 };

  const std::uint8_t* flags;

  HWRC_SHARED bool is_gap(int column) const { return flags[column] & kGap; }

  HWRC_SHARED bool joins(int column, int next) const {
    return !(flags[column] & (kGap | kEndsWord)) && !(flags[next] & (kGap | kStartsWord));
  }

  // The end of the word that starts at label `first`, or `first` if none does.
  HWRC_SHARED int word_end(Labels labels, int first) const {
    if (is_gap(labels[first]) || (first > 0 && joins(labels[first - 1], labels[first])))
      return first;
    int end = first + 1;
    while (end < labels.count && joins(labels[end - 1], labels[end])) ++end;
    return end;
  }
};

// Sets label i's confidences. All the spans must have been set. If a word starts there, `room` is
// that of a sweep over it and the gaps on both sides.
template <class Frames>
HWRC_SHARED void measure_label(const Frames& frames, WordEdges edges, Labels labels, int i,
                               double* room, LabelDetails* details) {
  double peak = kImpossible;
  for (int frame = details[i].span.begin; frame < details[i].span.end; ++frame) {
    peak = greater(peak, frames.log_probability(frame, labels[i]));
  }
  details[i].confidence = lesser(1.0, exp(peak));

  const int end = edges.word_end(labels, i);
  if (end == i) return;
  // The gaps are taken in, so that a word that may not end there is less sure.
  const int from = i > 0 && edges.is_gap(labels[i - 1]) ? i - 1 : i;
  const int to = end < labels.count && edges.is_gap(labels[end]) ? end + 1 : end;
  Span range = {0, int(frames.size())};
  if (i > 0) range.begin = details[from].span.begin;
  if (end < labels.count) range.end = to > end ? details[end].span.end : details[end].span.begin;
  const double log_prob = sum_alignments(frames, range, labels.part(from, to), room);
  details[i].word_confidence = lesser(1.0, exp(log_prob));
}

}  // namespace hwrc::ctc
