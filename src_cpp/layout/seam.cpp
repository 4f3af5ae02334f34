#include "layout/seam.h"

#include <algorithm>
#include <cmath>

namespace hwrc {

std::vector<int> cheapest_seam(Mask ink, Index left, std::span<const int> low,
                               std::span<const int> high, std::span<const float> wanted,
                               float pull) {
  constexpr float kClimb = 0.02f;
  const Index width = low.size();
  Index depth = 0;
  for (Index x = 0; x < width; ++x) depth = std::max<Index>(depth, high[x] - low[x] + 1);
  std::vector<float> cost(depth), before(depth), crossing(depth);
  std::vector<int> entries(width * depth);  // The row by which the best path entered the column.

  for (Index x = 0; x < width; ++x) {
    const int count = high[x] - low[x] + 1;
    for (int i = 0; i < count; ++i) {  // Touching a stroke costs a little too.
      const int y = low[x] + i, up = std::max(y - 1, 0),
                down = std::min<int>(y + 1, ink.height - 1);
      crossing[i] = (4 * ink(y, left + x) + ink(up, left + x) + ink(down, left + x)) * (1.0f / 3);
    }
    int* const entry = &entries[x * depth];
    for (int i = 0; i < count; ++i) {
      const int y = low[x] + i;
      entry[i] = x ? std::clamp(y, low[x - 1], high[x - 1]) : y;
      cost[i] = crossing[i] + (x ? before[entry[i] - low[x - 1]] + std::abs(y - entry[i]) : 0);
    }
    const auto relax = [&](int from, int to) {
      if (const float moved = cost[from] + kClimb + crossing[to]; moved < cost[to]) {
        cost[to] = moved, entry[to] = entry[from];
      }
    };
    for (int i = 1; i < count; ++i) relax(i - 1, i);
    for (int i = count - 1; i > 0; --i) relax(i, i - 1);
    for (int i = 0; i < count; ++i) before[i] = cost[i] + pull * std::abs(low[x] + i - wanted[x]);
  }

  std::vector<int> seam(width);
  const auto end = before.begin() + (high.back() - low.back() + 1);
  int y = low.back() + (std::min_element(before.begin(), end) - before.begin());
  for (Index x = width - 1; x >= 0; --x) {
    seam[x] = y;
    y = entries[x * depth + y - low[x]];
  }
  return seam;
}

}  // namespace hwrc
