#pragma once

#include "jpeg/bits.h"
#include "jpeg/structure.h"

namespace hwrc {

// A scan's entropy-coded data with the stuffing taken out, so that reading bits needs no test for
// markers, and cut into its restart intervals.
class ScanData {
 public:
  explicit ScanData(Bytes stuffed);

  // Starts the next interval. Throws if there is none.
  BitReader next_interval();

  // The current restart interval ends here.
  const std::uint8_t* end() const { return bytes_.get() + ends_[interval_ - 1]; }

  // Throws if `bits` has left the interval or, where `valid` is false, has met bad data.
  void check(const BitReader& bits, bool valid) const {
    if (!valid || bits.position() > end()) [[unlikely]] {
      report(bits);
    }
  }

  // Throws unless `bits` has used the interval up.
  void finish_interval(const BitReader& bits) const;

 private:
  [[noreturn]] void report(const BitReader& bits) const;

  std::unique_ptr<std::uint8_t[]> bytes_;
  std::vector<std::size_t> ends_;
  std::size_t interval_ = 0;
};

}  // namespace hwrc
