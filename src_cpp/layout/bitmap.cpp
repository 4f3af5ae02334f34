#include "layout/bitmap.h"

#include <algorithm>
#include <bit>
#include <cstring>
#include <functional>
#include <numeric>

namespace hwrc {

Bitmap::Bitmap(GreyView grey, std::uint8_t level)
    : height_(grey.height),
      width_(grey.width),
      pitch_(ceil_div(width_ + 2, 64)),
      words_(height_ * pitch_) {
  static_assert(std::endian::native == std::endian::little);
  std::vector<std::uint8_t> flags(64 * pitch_);
  for (Index y = 0; y < height_; ++y) {
    const std::uint8_t* const row = grey.data + y * grey.width;
    std::transform(row, row + grey.width, flags.begin(),
                   [level](std::uint8_t value) { return value > level; });
    for (Index i = 0; i < pitch_; ++i) {
      Word eights[8], word = 0;
      std::memcpy(eights, &flags[64 * i], sizeof eights);
      // The product gathers the lowest bits of eight bytes in the top one.
      for (int j = 0; j < 8; ++j) word |= eights[j] * 0x0102040810204080 >> 56 << 8 * j;
      words_[y * pitch_ + i] = word;
    }
  }
}

std::vector<Run> Bitmap::runs() const {
  std::vector<Run> found;
  for (int y = 0; y < height_; ++y) {
    Word carry = 0;
    int begin = -1;
    for (int i = 0; i < pitch_; ++i) {
      const Word word = words_[y * pitch_ + i];
      for (Word changes = word ^ (word << 1 | carry); changes; changes &= changes - 1) {
        const int x = 64 * i + std::countr_zero(changes);
        if (begin >= 0) found.push_back({y, begin, x});
        begin = begin >= 0 ? -1 : x;
      }
      carry = word >> 63;
    }
  }
  return found;
}

template <class Combine>
void Bitmap::combine_shifted(Index distance, Combine combine) {
  const Index size = words_.size(), whole = distance >> 6;  // Rounds down.
  const int part = distance & 63;
  std::vector<Word> from(size + 1);  // from[i + 1] is word i - whole.
  const Index begin = std::max<Index>(0, -whole - 1), end = std::min(size, size - whole);
  if (begin < end) std::copy_n(&words_[begin], end - begin, &from[begin + whole + 1]);
  Word* const words = words_.data();
  for (Index i = 0; i < size; ++i) {
    words[i] = combine(words[i], from[i + 1] << part | from[i] >> 1 >> (63 - part));
  }
}

void Bitmap::clear_padding() {
  for (Index y = 0; y < height_; ++y) {
    Word* const row = &words_[y * pitch_];
    row[width_ / 64] &= (Word(1) << width_ % 64) - 1;
    std::fill(row + width_ / 64 + 1, row + pitch_, 0);
  }
}

Bitmap Bitmap::columns(Index begin, Index end) const {
  Bitmap result = *this;
  result.combine_shifted(-begin, [](Word, Word shifted) { return shifted; });
  result.width_ = end - begin;
  result.clear_padding();
  return result;
}

Bitmap Bitmap::without(const Bitmap& other) const {
  Bitmap result = *this;
  std::ranges::transform(words_, other.words_, result.words_.begin(),
                         [](Word kept, Word removed) { return kept & ~removed; });
  return result;
}

Bitmap Bitmap::thickened() const {
  Bitmap result = *this;
  for (Index distance : {Index(1), Index(-1), 64 * pitch_, -64 * pitch_}) {
    result.combine_shifted(distance, std::bit_or{});
  }
  result.clear_padding();
  return result;
}

Bitmap Bitmap::thinned() const {
  Bitmap result = *this;
  result.combine_shifted(64 * pitch_, std::bit_and{});
  return result;
}

Bitmap Bitmap::opened(Index height, Index width) const {
  Bitmap result = *this;
  // Each step doubles the length that a bit stands for.
  const auto sweep = [&](Index length, Index stride, auto combine) {
    for (Index done = 1; done < length; done *= 2) {
      result.combine_shifted(std::min(done, length - done) * stride, combine);
    }
  };
  sweep(width | 1, -1, std::bit_and{}), sweep(height | 1, -64 * pitch_, std::bit_and{});
  sweep(width | 1, 1, std::bit_or{}), sweep(height | 1, 64 * pitch_, std::bit_or{});
  return result;
}

std::vector<int> components(const std::vector<Run>& runs) {
  std::vector<int> parents(runs.size());
  std::iota(parents.begin(), parents.end(), 0);
  const auto root = [&](int i) {
    while (parents[i] != i) i = parents[i] = parents[parents[i]];
    return i;
  };
  int above = 0;  // The first run that may touch this one from the row above.
  for (int i = 0; i < std::ssize(runs); ++i) {
    const auto [row, begin, end] = runs[i];
    while (std::pair(runs[above].row, runs[above].end) < std::pair(row - 1, begin)) ++above;
    for (int j = above; runs[j].row < row && runs[j].begin <= end; ++j) {
      const int a = root(i), b = root(j);
      parents[std::max(a, b)] = std::min(a, b);
    }
  }
  for (int& parent : parents) parent = parents[parent];  // Earlier ones are roots' children by now.
  return parents;
}

}  // namespace hwrc
