#pragma once

#include "jpeg/bits.h"
#include "jpeg/structure.h"

namespace hwrc {

struct Code {
  std::uint8_t length;  // 0 if the bits are no code.
  std::uint8_t symbol;
};

struct HuffmanTable {
  static constexpr int kIndexBits = 10;

  Code short_codes[1 << kIndexBits];
  // The codes of length n end at limits[n], when padded to 16 bits.
  std::uint32_t limits[17];
  std::int32_t offsets[17];
  std::uint8_t symbols[256];
  Index serial;  // From 1 up. No other table of this thread has had it.

  HWRC_INLINE Code long_code(std::uint32_t bits16) const {
    for (int length = kIndexBits + 1; length <= 16; ++length) {
      if (bits16 < limits[length]) {
        return {std::uint8_t(length), symbols[offsets[length] + (bits16 >> (16 - length))]};
      }
    }
    return {0, 0};
  }

  // The code that these 16 bits start with.
  HWRC_INLINE Code code_at(std::uint32_t bits16) const {
    const Code code = short_codes[bits16 >> (16 - kIndexBits)];
    return code.length ? code : long_code(bits16);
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
