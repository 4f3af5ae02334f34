#include "segmentation/seam.h"

#include <algorithm>
#include <cmath>

namespace hwrc {
namespace {

// A path's cost in fixed point, above the row by which it entered the current column. The lesser of
// two is then the cheaper path, with no branch.
using Path = std::int64_t;
constexpr int kRowBits = 24;
constexpr Path kRowMask = (Path(1) << kRowBits) - 1;

constexpr Path cost(float value) { return Path(value * 4096) << kRowBits; }

constexpr Path kJump = cost(1);  // Each row that the bounds force a path to move costs this.
constexpr Path kClimb = cost(0.02f);
constexpr int kTollsOnInk = 16;
constexpr Path kToll = cost(2.0f / kTollsOnInk);

}  // namespace

Seams::Seams(GreyView darkness, int ink)
    : pitch_(darkness.height), tolls_(darkness.width * pitch_) {
  // The paper's grain is free, so that it does not turn a seam from its course.
  std::uint8_t toll_of[256];
  for (int level = 0; level < 256; ++level) {
    const float share = float(level) / std::max(1, ink);
    toll_of[level] = kTollsOnInk * saturated(1.5f * share - 0.25f);
  }
  constexpr Index kBand = 32;  // So many rows stay in the cache while they are turned.
  for (Index top = 0; top < darkness.height; top += kBand) {
    const Index rows = lesser(kBand, darkness.height - top);
    for (Index x = 0; x < darkness.width; ++x) {
      std::uint8_t* const column = &tolls_[x * pitch_ + top];
      for (Index y = 0; y < rows; ++y) column[y] = toll_of[darkness(top + y, x)];
    }
  }
}

std::vector<int> Seams::cheapest(Index left, std::span<const int> low, std::span<const int> high,
                                 std::span<const float> wanted, float pull) const {
  const Index width = low.size();
  Index depth = 0;
  for (Index x = 0; x < width; ++x) depth = std::max<Index>(depth, high[x] - low[x] + 1);
  std::vector<int> entries(width * depth);
  std::vector<Path> paths(pitch_);  // Each row has its best way into the next column.
  for (int y = low[0]; y <= high[0]; ++y) paths[y] = y;
  const Path pull_step = cost(pull);

  for (Index x = 0; x < width; ++x) {
    const int top = low[x];
    const int bottom = high[x];
    if (x > 0) {
      for (int y = low[x - 1]; y > top; --y) paths[y - 1] = paths[y] + kJump;
      for (int y = high[x - 1]; y < bottom; ++y) paths[y + 1] = paths[y] + kJump;
    }
    const std::uint8_t* const tolls = &tolls_[(left + x) * pitch_];
    Path best = paths[top];
    for (int y = top; y <= bottom; ++y) {  // Entering here, or coming down from the row above.
      best = std::min(paths[y], best + kClimb) + kToll * tolls[y];
      paths[y] = best;
    }
    Path pulled = cost(pull * (bottom - wanted[x]));
    for (int y = bottom; y >= top; --y) {  // Or up from the row below.
      best = std::min(paths[y], best + (kClimb + kToll * tolls[y]));
      entries[x * depth + y - top] = best & kRowMask;
      paths[y] = (best & ~kRowMask) + std::abs(pulled) + y;
      pulled -= pull_step;
    }
  }

  std::vector<int> seam(width);
  int y = *std::min_element(&paths[low.back()], paths.data() + high.back() + 1) & kRowMask;
  for (Index x = width - 1; x >= 0; --x) {
    seam[x] = y;
    y = entries[x * depth + y - low[x]];
  }
  return seam;
}

}  // namespace hwrc
