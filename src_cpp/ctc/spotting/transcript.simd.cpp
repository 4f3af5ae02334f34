// One frame of transcript.h's Viterbi pass, for every symbol of the transcript.
#include "ctc/spotting/transcript.h"
#include "runtime/simd.h"

namespace hwrc::ctc {

template <>
void advance_transcript<kTarget>(const TranscriptStep& step) {
  using Packed = std::uint32_t;
  const Index size = step.size;
  const std::uint16_t* __restrict const symbols = step.symbols;
  Packed* __restrict const emissions = step.emissions;
  const Packed separator = step.separator_cost << 16;
  for (Index i = 0; i < size; ++i) {
    const Packed unlisted = symbols[i] == kBlockedSymbol ? Packed(0x1000) << 16 : kPrunedCost << 16;
    emissions[i] = symbols[i] == kSeparator ? separator : unlisted;
  }
  for (int n = 0; n < step.listed_count; ++n) {
    const std::uint16_t symbol = step.listed[n].first;
    const Packed cost = step.listed[n].second << 16;
    for (Index i = 0; symbol > kSeparator && i < size; ++i) {
      emissions[i] = symbols[i] == symbol ? cost : emissions[i];
    }
  }
  const Packed* __restrict const on_label = step.on_label;
  const Packed* __restrict const on_blank = step.on_blank;
  Packed* __restrict const next_on_label = step.next_on_label;
  Packed* __restrict const next_on_blank = step.next_on_blank;
  const Packed blank = step.blank_cost << 16;
  const Packed gap = step.gap_cost << 16;
#ifndef __clang__  // GCC overlooks `__restrict` on local pointers.
#pragma GCC ivdep
#endif
  for (Index i = 0; i < size; ++i) {
    // Two equal letters need no blank between them here: networks often read "ll" as one "l".
    const Packed arriving = lesser(on_label[i], lesser(on_label[i - 1], on_blank[i - 1]));
    const Packed waiting = lesser(on_label[i], on_blank[i]);
    next_on_label[i] = lesser(arriving + emissions[i], kUnreachable);
    next_on_blank[i] = lesser(waiting + (symbols[i] == kSeparator ? gap : blank), kUnreachable);
  }
}

}  // namespace hwrc::ctc
