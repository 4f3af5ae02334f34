#pragma once

#include <cmath>
#include <vector>

#include "hwrc/portable.h"

namespace hwrc::ctc {

// A flat array that someone else owns, on the host or on a device.
template <class T>
struct Table {
  const T* data = nullptr;
  Index size = 0;

  Table() = default;
  Table(const T* data, Index size) : data(data), size(size) {}
  Table(const std::vector<T>& values) : data(values.data()), size(values.size()) {}

  HWRC_SHARED const T& operator[](Index i) const { return data[i]; }
  const T* begin() const { return data; }
  const T* end() const { return data + size; }
  HWRC_SHARED explicit operator bool() const { return size > 0; }
};

// The first i in [low, high) with key(i) >= wanted, or `high`. It compiles without a branch to
// mispredict.
template <class Key>
HWRC_SHARED int first_at_least(int low, int high, int wanted, Key key) {
  if (low == high) return low;
  for (int count = high - low; count > 1; count -= count / 2) {
    low += key(low + count / 2 - 1) < wanted ? count / 2 : 0;
  }
  return low + (key(low) < wanted);
}

// A hash in which every bit depends on all those of the input.
HWRC_SHARED std::uint64_t mixed_bits(std::uint64_t bits) {
  bits = (bits ^ bits >> 32) * 0xd6e8feb86659fd93u;
  return bits ^ bits >> 32;
}

// Returns log(exp(a) + exp(b)), of which at least one must be finite.
inline double log_sum(double a, double b) {
  return greater(a, b) + std::log1p(std::exp(-std::abs(a - b)));
}

inline constexpr double kInfinity = __builtin_huge_val();
inline constexpr double kImpossible = -kInfinity;

}  // namespace hwrc::ctc
