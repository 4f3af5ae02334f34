// Gives each line of a page the stretch of a transcript that its pruned scores support, or none.
//
// It is one Viterbi pass over the lines in their order. The states are those of CTC for the whole
// transcript, so a line most cheaply goes on where the one before it has ended, even inside a word.
// Between two lines, a path may jump to any word, at a cost. It may also pass over a line, at a
// share of what a stretch that is chosen by chance costs there. That bar adapts to the line: where
// the network is unsure, any text is cheap.
#pragma once

#include "ctc/spotting/pruned_scores.h"
#include "hwrc/isa.h"

namespace hwrc::ctc {

inline constexpr int kMaxTranscriptSymbols = 0xffff;
inline constexpr int kBlockedSymbol = 0xffff;  // No line can go through this symbol.

struct Transcript {
  // It begins and ends with a separator, and has no two in a row.
  std::span<const std::uint16_t> symbols;
  std::span<const std::uint8_t> break_costs;  // A line that ends at a symbol costs so much more.
};

struct AlignmentCosts {
  int jump;
  int short_jump;  // This is for passing over a few words, which a line that is not placed may
                   // hold.
  double chance_share;
};

// The line has the symbols after `begin` up to and including `end`. It has none if they are equal.
struct LineStretch {
  int begin;
  int end;
  double share_of_chance;  // It is the stretch's cost, over that of one which is chosen by chance.
};

std::vector<LineStretch> align_transcript(std::span<const std::span<const Entry>> lines,
                                          const Transcript& transcript,
                                          const AlignmentCosts& costs);

// The kernel. A state's cost is in the upper 16 bits, and the symbol at which it entered the line
// in the lower. Each array has one more item before its first.
struct TranscriptStep {
  Index size;
  const std::uint16_t* symbols;
  const std::pair<int, int>* listed;  // These are the frame's symbols, each with its cost.
  int listed_count;
  int blank_cost;  // A blank inside a word costs this,
  int gap_cost;    // and one between words this.
  int separator_cost;
  std::uint32_t* emissions;  // It is scratch.
  const std::uint32_t* on_label;
  const std::uint32_t* on_blank;  // This is the blank after the label.
  std::uint32_t* next_on_label;
  std::uint32_t* next_on_blank;
};

inline constexpr std::uint32_t kUnreachable = 0xe000u << 16;

template <Isa>
void advance_transcript(const TranscriptStep& step);

}  // namespace hwrc::ctc
