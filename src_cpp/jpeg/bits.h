#pragma once

#include <bit>
#include <cstdint>
#include <cstring>

#include "hwrc/portable.h"

namespace hwrc {

// Reads bits, high ones first, from data that is unstuffed and padded. It checks no bounds: its
// callers look at `position` once for each unit, and the padding is longer than any unit.
class BitReader {
 public:
  BitReader() = default;
  HWRC_INLINE explicit BitReader(const std::uint8_t* data) : next_(data) { refill(); }

  // Leaves at least 56 bits in the window, with no branch. Eight bytes are put behind the bits that
  // are there, but only the whole bytes that fit are counted as read. The rest come again next
  // time.
  HWRC_INLINE void refill() {
    std::uint64_t word;
    std::memcpy(&word, next_, sizeof word);
    if constexpr (std::endian::native == std::endian::little) word = __builtin_bswap64(word);
    window_ |= word >> count_;
    next_ += (63 - count_) >> 3;
    count_ |= 56;
  }

  // `count` is at least 1. `-count & 63` is 64 - count, in the form that a shift takes for free.
  HWRC_INLINE std::uint32_t peek(unsigned count) const { return window_ >> (-count & 63); }

  // The next bits, at the top.
  HWRC_INLINE std::uint64_t window() const { return window_; }

  HWRC_INLINE void skip(unsigned count) {
    window_ <<= count;
    count_ -= count;
  }

  // `count` may be 0. One shift by 64 would be undefined, so there are two.
  HWRC_INLINE std::uint32_t take(unsigned count) {
    const std::uint32_t value = window_ >> 1 >> (63 - count);
    skip(count);
    return value;
  }

  // Just past the last byte from which a bit has been taken.
  HWRC_INLINE const std::uint8_t* position() const { return next_ - (count_ >> 3); }

 private:
  const std::uint8_t* next_ = nullptr;
  std::uint64_t window_ = 0;
  unsigned count_ = 0;
};

// The number that the bits under `mask` stand for: those that start with a 0 are negative.
HWRC_INLINE int extended(std::uint32_t bits, std::uint32_t mask) {
  const int value = bits & mask;
  const int negative = int(2 * value - mask) >> 31;  // All ones or all zeros, with no branch.
  return value - (mask & negative);
}

}  // namespace hwrc
