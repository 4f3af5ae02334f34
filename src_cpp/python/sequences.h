// A batch of CTC scores from numpy, as one sequence after another.
#pragma once

#include <algorithm>

#include "hwrc/ctc/scores.h"
#include "python/bindings.h"
#include "runtime/parallel.h"

namespace hwrc {

using Lengths = std::optional<std::vector<Index>>;

// bfloat16, which numpy lacks, comes as uint16.
inline ctc::Precision precision_of(const py::array& scores) {
  switch (scores.dtype().char_()) {
    case 'f':
      return ctc::Precision::kFloat32;
    case 'd':
      return ctc::Precision::kFloat64;
    case 'e':
      return ctc::Precision::kFloat16;
    case 'H':
      return ctc::Precision::kBfloat16;
  }
  fail("scores must be floating-point");
}

// Runs `decode` on each sequence of [B, T, C] scores. It may also take the sequence's number.
template <class Decode>
auto each_sequence(const py::array& scores, const Lengths& lengths, ctc::ScoreKind kind,
                   int threads, Decode decode) {
  if (scores.ndim() != 3) fail("scores must have 3 axes");
  const Index count = scores.shape(0);
  const Index frames = scores.shape(1);
  const Index item = scores.itemsize();
  if (lengths && (std::ssize(*lengths) != count ||
                  std::ranges::any_of(*lengths, [&](Index n) { return n < 0 || n > frames; }))) {
    fail("lengths do not fit the scores");
  }
  const ctc::Scores first = {scores.data(),
                             frames,
                             scores.shape(2),
                             scores.strides(1) / item,
                             scores.strides(2) / item,
                             precision_of(scores),
                             kind};
  const Index stride = scores.strides(0);

  const auto numbered = [&](const ctc::Scores& sequence, Index i) {
    if constexpr (std::invocable<Decode, ctc::Scores, Index>) {
      return decode(sequence, i);
    } else {
      return decode(sequence);
    }
  };
  std::vector<decltype(numbered(first, 0))> results(count);
  const py::gil_scoped_release unlocked;
  parallel_for(count, threads, [&](Index i, int) {
    ctc::Scores sequence = first;
    sequence.data = static_cast<const char*>(first.data) + i * stride;
    if (lengths) sequence.frames = (*lengths)[i];
    try {
      results[i] = numbered(sequence, i);
    } catch (const InputError& error) {
      fail(count > 1 ? "scores[" + std::to_string(i) + "]: " : "scores: ", error.what());
    }
  });
  return results;
}

}  // namespace hwrc
