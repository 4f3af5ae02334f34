#include "segmentation/skew.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace hwrc {

double skew_of(const std::vector<Centerline>& centerlines) {
  double rise = 0;
  double run = 0;
  for (const Centerline& line : centerlines) {
    const std::size_t first = line.xs.size() / 8;
    const std::size_t last = line.xs.size() - 1 - first;
    const double length = line.xs[last] - line.xs[first];
    // Long lines count for most: a word's slope is that of its letters' shapes.
    rise += length * (line.ys[first] - line.ys[last]);
    run += length * length + 9.0 * line.x_height * line.x_height;
  }
  return std::atan2(rise, run) * 180 / std::numbers::pi;
}

DeskewedLine deskewed(const Centerline& line, double degrees) {
  const double slope = std::tan(degrees * std::numbers::pi / 180);
  const auto x = [&](std::size_t i) { return line.xs[i] - slope * line.ys[i]; };
  const auto y = [&](std::size_t i) { return line.ys[i] + slope * line.xs[i]; };
  const std::size_t count = line.xs.size();
  const double inset = std::min<double>(line.x_height, x(count - 1) - x(0)) / 2;
  // The very ends follow single letters.
  const std::size_t inside = std::min<std::size_t>(count / 2, line.x_height);
  const double left_y = y(inside);
  const double right_y = y(count - 1 - inside);
  return {x(0) + inset, x(count - 1) - inset, (left_y + right_y + 2 * y(count / 2)) / 4, left_y,
          right_y};
}

}  // namespace hwrc
