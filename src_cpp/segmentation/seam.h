#pragma once

#include <span>
#include <vector>

#include "segmentation/image.h"

namespace hwrc {

// Finds the borders between a page's lines of writing.
class Seams {
 public:
  // `ink` is the darkness of a typical stroke.
  Seams(GreyView darkness, int ink);

  // The path from left to right, one row for each column, that crosses the least ink. In column x
  // it stays within [low[x], high[x]], and pays `pull` for each row that it lies from wanted[x]. It
  // may climb or fall any number of rows at a step, through whatever ink is on the way, so it can
  // go round a descender. The first column is the image's column `left`.
  std::vector<int> cheapest(Index left, std::span<const int> low, std::span<const int> high,
                            std::span<const float> wanted, float pull) const;

 private:
  Index pitch_;
  std::vector<std::uint8_t> tolls_;  // Column by column.
};

}  // namespace hwrc
