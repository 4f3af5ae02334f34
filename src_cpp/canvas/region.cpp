#include "canvas/region.h"

#include <algorithm>
#include <numeric>

namespace hwrc {

std::vector<float> Curve::along(const Axis& other) const {
  const double start = (other.at(0.5) - axis.begin) / axis.step() - 0.5;
  const double step = other.step() / axis.step();
  std::vector<float> result(other.count);
  for (Index i = 0; i < other.count; ++i) {
    const double at = std::clamp(start + i * step, 0.0, axis.count - 1.0);
    const Index low = at, high = std::min(low + 1, axis.count - 1);
    result[i] = values[low] + float(at - low) * (values[high] - values[low]);
  }
  return result;
}

double Region::thickness() const {
  if (upper.empty()) return bottom - top;
  const double total = std::transform_reduce(lower.begin(), lower.end(), upper.begin(), 0.0,
                                             std::plus{}, std::minus{});
  return std::max(1.0, total / upper.size());
}

std::vector<Window> Region::windows(const Axis& x, const Axis& y) const {
  const float height = y.count;
  std::vector<Window> result(x.count, {0, height});
  if (upper.empty()) return result;
  const Axis knots = {left, right, std::ssize(upper)};
  const std::vector tops = Curve{knots, upper}.along(x), bottoms = Curve{knots, lower}.along(x);
  const float origin = y.begin, scale = 1 / y.step();
  for (Index i = 0; i < x.count; ++i) {
    result[i].top = std::clamp((tops[i] - origin) * scale, 0.0f, height);
    result[i].bottom = std::clamp((bottoms[i] - origin) * scale, result[i].top, height);
  }
  return result;
}

}  // namespace hwrc
