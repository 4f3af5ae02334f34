#include "normalisation/region.h"

#include <algorithm>
#include <numeric>

namespace hwrc {

std::vector<float> Curve::along(const Axis& other) const {
  const double start = (other.at(0.5) - axis.begin) / axis.step() - 0.5;
  const double step = other.step() / axis.step();
  std::vector<float> result(other.count);
  // Beyond its first and last samples the curve is level. Between them, the place is kept with 32
  // bits of fraction: a shift then gives the sample, with no conversion from a float.
  constexpr double kOne = 1ll << 32;
  const double last = axis.count - 1;
  Index i = 0;
  for (; i < other.count && start + i * step <= 0; ++i) result[i] = values.front();
  const Index stride = std::min(step, last) * kOne;
  const Index end = last * kOne;
  for (Index at = std::min(start + i * step, last) * kOne; i < other.count && at < end;
       at += stride) {
    const float* const pair = &values[at >> 32];
    result[i++] = pair[0] + float(std::uint32_t(at)) * float(1 / kOne) * (pair[1] - pair[0]);
  }
  std::fill(result.begin() + i, result.end(), values.back());
  return result;
}

std::vector<float> box_mean(const std::vector<float>& values, Index radius) {
  const Index size = values.size();
  std::vector<double> sums(size + 1);
  for (Index i = 0; i < size; ++i) sums[i + 1] = sums[i] + values[i];
  std::vector<float> means(size);
  const auto take = [&](Index i, Index low, Index high) {
    means[i] = float(sums[high] - sums[low]) / float(high - low);
  };
  Index i = 0;
  for (; i < std::min(radius, size); ++i) take(i, 0, std::min(size, i + radius + 1));
  for (; i < size - radius; ++i) take(i, i - radius, i + radius + 1);
  for (; i < size; ++i) take(i, i - radius, size);
  return means;
}

double Region::thickness() const {
  if (upper.empty()) return bottom - top;
  const double total = std::transform_reduce(lower.begin(), lower.end(), upper.begin(), 0.0,
                                             std::plus{}, std::minus{});
  return std::max(1.0, total / upper.size());
}

Points Region::polygon() const {
  if (upper.empty()) return {{left, top}, {right, top}, {right, bottom}, {left, bottom}};
  const Index knots = upper.size();
  const Index steps = std::clamp<Index>(3 * (right - left) / thickness(), 1, knots);
  Points points(2 * (steps + 1));
  for (Index i = 0; i <= steps; ++i) {
    // Each corner takes the outermost of the borders near it, so that no stroke is cut off.
    const Index begin = std::clamp<Index>((i - 0.5) * knots / steps, 0, knots - 1);
    const Index end = std::clamp<Index>((i + 0.5) * knots / steps, begin + 1, knots);
    const double x = left + (right - left) * i / steps;
    points[i] = {x, *std::min_element(upper.begin() + begin, upper.begin() + end)};
    points.rbegin()[i] = {x, *std::max_element(lower.begin() + begin, lower.begin() + end)};
  }
  // A corner inside a level stretch adds nothing to the shape.
  Points corners;
  for (std::size_t i = 0; i < points.size(); ++i) {
    const double y = points[i][1];
    const bool is_inner = i % (steps + 1) != 0 && i % (steps + 1) != std::size_t(steps);
    if (!is_inner || points[i - 1][1] != y || points[i + 1][1] != y) corners.push_back(points[i]);
  }
  return corners;
}

std::vector<Window> Region::windows(const Axis& x, const Axis& y) const {
  const float height = y.count;
  std::vector<Window> result(x.count, {0, height});
  if (upper.empty()) return result;
  const Axis knots = {left, right, std::ssize(upper)};
  const std::vector tops = Curve{knots, upper}.along(x);
  const std::vector bottoms = Curve{knots, lower}.along(x);
  const float origin = y.begin;
  const float scale = 1 / y.step();
  for (Index i = 0; i < x.count; ++i) {
    result[i].top = std::clamp((tops[i] - origin) * scale, 0.0f, height);
    result[i].bottom = std::clamp((bottoms[i] - origin) * scale, result[i].top, height);
  }
  return result;
}

}  // namespace hwrc
