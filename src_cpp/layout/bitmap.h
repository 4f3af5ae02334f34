// A binary image at one bit a pixel. A page's preview fits in the second-level cache, and a step of
// morphology on it is one pass over a few thousand words.
#pragma once

#include <vector>

#include "hwrc/portable.h"

namespace hwrc {

struct GreyView {
  const std::uint8_t* data;
  Index height, width;

  std::uint8_t operator()(Index y, Index x) const { return data[y * width + x]; }
};

// Set pixels [begin, end) of a row.
struct Run {
  int row, begin, end;
};

// Everything outside the image counts as clear.
class Bitmap {
 public:
  // Set where the grey level is above `level`.
  Bitmap(GreyView grey, std::uint8_t level);

  Index height() const { return height_; }
  Index width() const { return width_; }
  bool operator()(Index y, Index x) const { return words_[y * pitch_ + (x >> 6)] >> (x & 63) & 1; }

  // The first row from `from` towards `to` that is set in column x, or else `to`.
  int first_set(Index x, int from, int to) const {
    const int step = from < to ? 1 : -1;
    while (from != to && !(*this)(from, x)) from += step;
    return from;
  }

  // By row, and from left to right.
  std::vector<Run> runs() const;

  Bitmap columns(Index begin, Index end) const;
  Bitmap without(const Bitmap& other) const;
  // Where a pixel or any of its eight neighbours is set.
  Bitmap thickened() const;
  // Where a pixel and the one above it are set.
  Bitmap thinned() const;
  // The union of the rectangles of this size that are wholly set. Even sides are rounded up.
  Bitmap opened(Index height, Index width) const;

 private:
  using Word = std::uint64_t;

  // The rows end to end are one string of bits. Bit i becomes combine(bit i, bit i - distance).
  template <class Combine>
  void combine_shifted(Index distance, Combine combine);
  void clear_padding();

  Index height_, width_;
  Index pitch_;  // In words. At least two clear bits part each row from the next.
  std::vector<Word> words_;
};

// For each run, the index of the first run in its 8-connected component. They are ordered as
// `Bitmap::runs` orders them, and those of one row do not touch.
std::vector<int> components(const std::vector<Run>& runs);

}  // namespace hwrc
