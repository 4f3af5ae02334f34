// A line's CTC scores in a few bytes a frame, for keyword search. Archives store them.
//
// Columns that a search does not tell apart, such as "e", "É" and "è", share one *symbol*, and
//
//   cost(t, symbol) = kCostsPerNat * (max_c log p(t, c) - max_{c in symbol} log p(t, c)), rounded.
//
// A frame lists the symbols up to kMaxKeptCost, with the cheapest last. Each is one 16-bit entry:
// bit 0 ends the frame, bits 1 to 5 are the cost, and the rest is the symbol. A symbol of
// kWideSymbol or more stands in a second entry of its own.
//
// One extra frame at each end stands for the line's edge, and is a separator at no cost. So lines
// that are laid end to end make a *stream*, in which a phrase may go on in the next line. A word
// may do so too: at no cost after a hyphen, and otherwise at kUnmarkedBreakCost.
#pragma once

#include <span>
#include <vector>

#include "hwrc/ctc/scores.h"

namespace hwrc::ctc {

using Entry = std::uint16_t;
using Cost = std::uint8_t;

inline constexpr int kBlankSymbol = 0;
inline constexpr int kSeparator = 1;  // It is whatever is neither a letter nor a digit.
inline constexpr int kHyphen = -1;    // A column may have this symbol. It is stored as kSeparator.
inline constexpr int kWideSymbol = 1023;
inline constexpr int kMaxSymbolCount = 1 << 16;

inline constexpr int kCostsPerNat = 3;
inline constexpr int kMaxKeptCost = 7 * kCostsPerNat;
inline constexpr int kPrunedCost = 9 * kCostsPerNat;  // A symbol that is not listed costs this.
inline constexpr int kUnmarkedBreakCost = 4 * kCostsPerNat;

// `symbols` has one for each column. With `reverse`, the last frame comes first.
std::vector<Entry> prune(const Scores& scores, std::span<const int> symbols, bool reverse);

// Says where in a row of costs each symbol goes. Several may share a place, and the cheapest wins.
class Places {
 public:
  // Symbol s goes to channels[s] * step, and any other symbol to 0.
  Places(std::span<const int> channels, int step);

  int operator[](Entry symbol) const { return places_[symbol]; }
  int of_wide(Entry symbol) const { return symbol < places_.size() ? places_[symbol] : 0; }

 private:
  std::vector<int> places_;
};

// Writes the first frames of `stream`, at most `count`, into rows that are `pitch` apart, and takes
// them off it. It returns their number. The bytes may be anything: they come from a file.
Index unpack(std::span<const Entry>& stream, const Places& places, Cost* rows, Index pitch,
             Index count);

Index count_frames(std::span<const Entry> stream);

}  // namespace hwrc::ctc
