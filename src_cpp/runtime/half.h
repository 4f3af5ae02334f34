// The two 16-bit floating-point formats, read with no help from the compiler or the processor.
#pragma once

#include <cstring>

#include "hwrc/portable.h"

namespace hwrc {

HWRC_SHARED float float_from_bits(std::uint32_t bits) {
  float value;
  memcpy(&value, &bits, sizeof value);
  return value;
}

struct Float16 {
  std::uint16_t bits;

  // Moving the fields into a float's leaves the value 2^112 too small, subnormal ones included.
  HWRC_SHARED explicit operator float() const {
    const std::uint32_t moved = (bits & 0x8000u) << 16 | (bits & 0x7fffu) << 13;
    return float_from_bits((bits & 0x7c00) == 0x7c00 ? moved | 0x7f800000 : moved) * 0x1p112f;
  }
};

struct Bfloat16 {
  std::uint16_t bits;

  HWRC_SHARED explicit operator float() const { return float_from_bits(std::uint32_t(bits) << 16); }
};

}  // namespace hwrc
