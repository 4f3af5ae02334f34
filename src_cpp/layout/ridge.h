#pragma once

#include <algorithm>
#include <vector>

namespace hwrc {

// y as a function of x: linear between the points, and level beyond them.
struct Polyline {
  std::vector<float> xs, ys;  // xs rise.

  // The function, for arguments that never fall from one call to the next.
  auto walker() const {
    return [this, next = std::size_t(0)](float x) mutable {
      while (next < xs.size() && xs[next] <= x) ++next;
      if (next == 0 || next == xs.size()) return next ? ys.back() : ys.front();
      return ys[next - 1] +
             (ys[next] - ys[next - 1]) * (x - xs[next - 1]) / (xs[next] - xs[next - 1]);
    };
  }
};

// The centre of a line of writing, or of a piece of one.
struct Ridge : Polyline {
  std::vector<float> densities;  // Relative to a typical line's.
  float top = 1e30f, bottom = -1e30f;
  float peak = 0, mass = 0;  // The densities' greatest, and their sum.

  float left() const { return xs.front(); }
  float right() const { return xs.back(); }

  void add(float x, float y, float density) {
    xs.push_back(x), ys.push_back(y), densities.push_back(density);
    top = std::min(top, y), bottom = std::max(bottom, y);
    peak = std::max(peak, density), mass += density;
  }
};

}  // namespace hwrc
