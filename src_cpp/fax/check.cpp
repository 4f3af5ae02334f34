#include "fax/check.h"

#include <array>
#include <bit>
#include <vector>

namespace hwrc {
namespace {

// These are the codes of the runs 0 to 63, and then of 64, 128 and so on. Each has a 1 in front of
// it, which marks its length. The longest runs have the same codes in both colours.
constexpr std::uint16_t kWhiteCodes[] = {
    309, 71,  23,  24,  27,  28,  30,  31,  51,  52,  39,  40,  72,  67,  116, 117, 106, 107, 167,
    140, 136, 151, 131, 132, 168, 171, 147, 164, 152, 258, 259, 282, 283, 274, 275, 276, 277, 278,
    279, 296, 297, 298, 299, 300, 301, 260, 261, 266, 267, 338, 339, 340, 341, 292, 293, 344, 345,
    346, 347, 330, 331, 306, 307, 308, 59,  50,  87,  183, 310, 311, 356, 357, 360, 359, 716, 717,
    722, 723, 724, 725, 726, 727, 728, 729, 730, 731, 664, 665, 666, 88,  667};
constexpr std::uint16_t kBlackCodes[] = {
    1079, 10,   7,    6,    11,   19,   18,   35,   69,   68,   132,  133,  135,  260,  263,  536,
    1047, 1048, 1032, 2151, 2152, 2156, 2103, 2088, 2071, 2072, 4298, 4299, 4300, 4301, 4200, 4201,
    4202, 4203, 4306, 4307, 4308, 4309, 4310, 4311, 4204, 4205, 4314, 4315, 4180, 4181, 4182, 4183,
    4196, 4197, 4178, 4179, 4132, 4151, 4152, 4135, 4136, 4184, 4185, 4139, 4140, 4186, 4198, 4199,
    1039, 4296, 4297, 4187, 4147, 4148, 4149, 8300, 8301, 8266, 8267, 8268, 8269, 8306, 8307, 8308,
    8309, 8310, 8311, 8274, 8275, 8276, 8277, 8282, 8283, 8292, 8293};
constexpr std::uint16_t kLongCodes[] = {2056, 2060, 2061, 4114, 4115, 4116, 4117,
                                        4118, 4119, 4124, 4125, 4126, 4127};
constexpr int kLongestCode = 13;

struct RunCode {
  std::uint16_t run;
  std::uint8_t bits;  // It is 0 if no code starts this way.
};

using RunTable = std::array<RunCode, 1 << kLongestCode>;

RunTable table_of(std::span<const std::uint16_t> own) {
  RunTable table = {};
  int number = 0;
  for (const auto codes : {own, std::span<const std::uint16_t>(kLongCodes)}) {
    for (const unsigned marked : codes) {
      const int bits = std::bit_width(marked) - 1;
      const int first = (marked ^ 1 << bits) << (kLongestCode - bits);
      const int run = number < 64 ? number : 64 * (number - 63);
      const RunCode code{static_cast<std::uint16_t>(run), static_cast<std::uint8_t>(bits)};
      std::fill_n(&table[first], 1 << (kLongestCode - bits), code);
      ++number;
    }
  }
  return table;
}

class FaxRows {
 public:
  FaxRows(std::span<const std::uint8_t> data, Index width) : data_(data), width_(width) {}

  bool read(FaxCoding coding, bool byte_aligned) {
    std::swap(above_, changes_);
    above_.insert(above_.end(), 3, width_);
    changes_.clear();
    // A row of Group 3 may have a mark before it: 11 or more zeros, and a one.
    if (coding != FaxCoding::kGroup4 && peek(11) == 0) {
      while (!is_past_end() && take(1) == 0) continue;
    }
    const bool is_relative =
        coding == FaxCoding::kGroup3Mixed ? !take(1) : coding == FaxCoding::kGroup4;
    const bool is_sound = (is_relative ? relative_row() : row_of_runs()) && !is_past_end();
    if (byte_aligned) at_ = round_up(at_, 8);
    return is_sound;
  }

 private:
  bool is_past_end() const { return at_ > 8 * std::ssize(data_); }

  unsigned peek(int bits) const {
    unsigned word = 0;
    for (Index i = at_ / 8; i < at_ / 8 + 3; ++i)
      word = word << 8 | (i < std::ssize(data_) ? data_[i] : 0);
    return word >> (24 - at_ % 8 - bits) & ((1 << bits) - 1);
  }

  unsigned take(int bits) {
    const unsigned value = peek(bits);
    at_ += bits;
    return value;
  }

  // Moves `x` over one run of the current colour.
  bool pass_run(Index& x) {
    static const RunTable kTables[] = {table_of(kWhiteCodes), table_of(kBlackCodes)};
    for (;;) {
      const RunCode code = kTables[changes_.size() % 2][peek(kLongestCode)];
      at_ += code.bits;
      x += code.run;
      if (!code.bits || x > width_) return false;
      if (code.run < 64) break;
    }
    changes_.push_back(x);
    return true;
  }

  bool row_of_runs() {
    for (Index x = 0; x < width_;) {
      if (!pass_run(x)) return false;
    }
    return true;
  }

  // Each change of colour is coded against the next one of its kind in the row above.
  bool relative_row() {
    std::size_t next = 0;
    for (Index x = -1; x < width_;) {
      while (next > 0 && above_[next - 1] > x) --next;
      while (above_[next] <= x || next % 2 != changes_.size() % 2) ++next;
      const int zeros = std::countl_zero(std::uint8_t(peek(8)));
      at_ += zeros + 1;
      if (zeros > 5) return false;
      if (zeros == 3) {  // The row passes under two changes.
        x = above_[next + 1];
      } else if (zeros == 2) {  // Two runs follow.
        x = greater<Index>(x, 0);
        if (!pass_run(x) || !pass_run(x)) return false;
      } else {
        const int distance = zeros < 2 ? zeros : zeros - 2;
        const Index change = above_[next] + (distance == 0 || take(1) ? distance : -distance);
        if (change < greater<Index>(x, 0) || change > width_) return false;
        changes_.push_back(x = change);
      }
    }
    return true;
  }

  std::span<const std::uint8_t> data_;
  Index width_;
  Index at_ = 0;              // It counts bits.
  std::vector<Index> above_;  // The colour changes at these x. A row begins white.
  std::vector<Index> changes_;
};

}  // namespace

Index sound_fax_rows(std::span<const std::uint8_t> data, FaxCoding coding, bool byte_aligned,
                     Index width, Index height) {
  FaxRows rows(data, width);
  Index count = 0;
  while (count < height && rows.read(coding, byte_aligned)) ++count;
  return count;
}

}  // namespace hwrc
