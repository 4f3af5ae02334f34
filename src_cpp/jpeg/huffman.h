#pragma once

#include "jpeg/bits.h"
#include "jpeg/structure.h"

namespace hwrc {

struct Code {
  std::uint8_t length;  // 0 if the bits are no code.
  std::uint8_t symbol;
};

// One lookup of a sequential scan: up to two AC symbols with their values. A lookup's latency is
// what limits Huffman decoding, so each should do as much as it can without a branch.
//
// The first symbol lies wholly inside the index. Of the second only the code does, and its value
// is cut from the bits while the next lookup is under way. A lone symbol is the second of a pair
// whose first takes no bits and writes a zero to the next coefficient.
struct Pair {
  std::uint8_t length;  // Of both, with their values. 0 if the code is longer than the index.
  std::uint8_t first_length;
  std::uint8_t first_step;  // In zigzag order.
  std::uint8_t second_step;
  std::int16_t first_value;
  std::uint16_t second_mask;
};

// Steps that leave the block, which has 64 places. So the loop over a block needs one test, and
// where it ends tells what happened: from 64 to kEndOfBlock - 1 is an error.
inline constexpr int kEndOfBlock = 128;
inline constexpr int kBadCode = 64;
inline constexpr int kMostSteps = 64 + kEndOfBlock;

HWRC_INLINE Pair lone_symbol(Code code) {
  const int run = code.symbol >> 4;
  const int size = code.symbol & 15;
  // A size of 0 ends the block, unless the run is 15: that stands for sixteen zeros.
  int step = size > 0 || run == 15 ? run : kEndOfBlock;
  if (!code.length) step = kBadCode;
  return {std::uint8_t(greater(code.length + size, 1)),
          0,
          1,
          std::uint8_t(step),
          0,
          std::uint16_t((1 << size) - 1)};
}

struct HuffmanTable {
  static constexpr int kIndexBits = 10;

  Code short_codes[1 << kIndexBits];
  Pair pairs[1 << kIndexBits];
  // The codes of length n end at limits[n], when padded to 16 bits.
  std::uint32_t limits[17];
  std::int32_t offsets[17];
  std::uint8_t symbols[256];

  HWRC_INLINE Code long_code(std::uint32_t bits16) const {
    for (int length = kIndexBits + 1; length <= 16; ++length) {
      if (bits16 < limits[length]) {
        return {std::uint8_t(length), symbols[offsets[length] + (bits16 >> (16 - length))]};
      }
    }
    return {0, 0};
  }

  // Takes a code and leaves at least 24 bits. A bad code takes none.
  HWRC_INLINE Code take(BitReader& bits) const {
    Code code = short_codes[bits.peek(kIndexBits)];
    bits.refill();
    if (!code.length) [[unlikely]] {
      code = long_code(bits.peek(16));
    }
    bits.skip(code.length);
    return code;
  }

  // Adds the difference that a DC code stands for. False if it is no such code.
  HWRC_INLINE bool take_dc(BitReader& bits, std::int16_t& prediction) const {
    const Code code = take(bits);
    const unsigned size = code.symbol & 15;
    prediction += extended(bits.take(size), (1u << size) - 1);
    return code.length && code.symbol < 16;
  }
};

// The table for a DHT definition. Each thread keeps the last one in each of `kTableSlots` slots,
// since an archive's files mostly share their tables. Valid until the slot is asked for again.
inline constexpr int kTableSlots = 6;
const HuffmanTable& huffman_table(Bytes definition, int slot);

}  // namespace hwrc
