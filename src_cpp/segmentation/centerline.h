#pragma once

#include <cmath>
#include <utility>
#include <vector>

namespace hwrc {

// y as a function of x: linear between the points, and level beyond them.
struct Polyline {
  std::vector<float> xs;  // They rise.
  std::vector<float> ys;

  // The function, for arguments that never fall from one call to the next.
  auto walker() const {
    return [this, next = std::size_t(0)](float x) mutable {
      while (next < xs.size() && xs[next] <= x) ++next;
      if (next == 0) return ys.front();
      if (next == xs.size()) return ys.back();
      const float share = (x - xs[next - 1]) / (xs[next] - xs[next - 1]);
      return ys[next - 1] + share * (ys[next] - ys[next - 1]);
    };
  }
};

// The middle of a line's small letters, in the pixels of the page's preview.
struct Centerline : Polyline {
  float x_height = 0;  // The height of those letters.
  // The finder doubts that it is a line. It counts only where a table leads one to expect a cell.
  bool is_faint = false;
  // A table's cell is read only between these x, where its column's rules are.
  std::pair<float, float> room = {-INFINITY, INFINITY};

  float left() const { return xs.front(); }
  float right() const { return xs.back(); }
};

}  // namespace hwrc
