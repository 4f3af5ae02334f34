#include "jpeg/scan_data.h"

#include <algorithm>

#include "hwrc/error.h"

namespace hwrc {
namespace {

// More than the longest unit: 10 blocks of 64 coefficients, each of 31 bits.
constexpr std::size_t kPadding = 4096;

// Some cameras leave a few bytes after the data. More than that means that decoding lost its way.
constexpr std::ptrdiff_t kStrayBytes = 8;

}  // namespace

ScanData::ScanData(Bytes stuffed) : bytes_(new std::uint8_t[stuffed.size() + kPadding]) {
  const std::uint8_t* from = stuffed.data();
  const std::uint8_t* const end = from + stuffed.size();
  std::uint8_t* to = bytes_.get();
  while (from < end) {
    const auto* mark = static_cast<const std::uint8_t*>(std::memchr(from, 0xff, end - from));
    to = std::copy(from, mark ? mark : end, to);
    if (!mark) break;
    from = std::find_if(mark, end, [](std::uint8_t byte) { return byte != 0xff; });
    if (from == end) break;
    if (const int code = *from++; code == 0) {
      *to++ = 0xff;
    } else if (std::size_t(code % 8) == ends_.size() % 8) {
      ends_.push_back(to - bytes_.get());
    } else {
      fail("corrupt JPEG: its restart markers are out of order, so data is missing");
    }
  }
  ends_.push_back(to - bytes_.get());
  std::fill_n(to, kPadding, 0);
}

BitReader ScanData::next_interval() {
  if (interval_ == ends_.size()) fail("truncated JPEG: a scan ends before its last restart marker");
  const std::size_t begin = interval_ ? ends_[interval_ - 1] : 0;
  ++interval_;
  return BitReader(bytes_.get() + begin);
}

void ScanData::finish_interval(const BitReader& bits) const {
  const std::uint8_t* const rest = bits.position();
  if (end() - rest > kStrayBytes &&
      std::any_of(rest + kStrayBytes, end(), [](int byte) { return byte != 0 && byte != 0xff; })) {
    fail("corrupt JPEG: ", end() - rest, " bytes are left over after a scan's last block");
  }
}

void ScanData::report(const BitReader& bits) const {
  if (bits.position() < end()) fail("corrupt JPEG: a scan holds a bad Huffman code or run");
  if (interval_ < ends_.size()) fail("corrupt JPEG: a restart marker comes before its last block");
  fail("truncated JPEG: a scan's data ends before its last block");
}

}  // namespace hwrc
