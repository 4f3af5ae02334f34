#include "canvas/survey.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "canvas/resample.h"

namespace hwrc {
namespace {

constexpr double kFirstRows = 32;     // The first copy's height.
constexpr double kLeastSpread = 2.6;  // In samples. Smaller writing is measured again, enlarged
constexpr double kGoodSpread = 4.2;   // to this spread.
constexpr int kMostLooks = 4;
constexpr double kReach = 5;  // In spreads. Ink further from the centre is not this line's.
constexpr float kFaintestInk = 0.07f;
constexpr double kWidestPen = 80;  // In pixels.
constexpr double kLeastSide = 4;   // In pixels. A sliver holds no writing.

// Means over [i - radius, i + radius], as far as that lies inside.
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

// Paper is what most of the image is, so the long tail of the grey levels points to the ink.
// Its level is taken chunk by chunk, which follows shadows.
Lighting measure_lighting(MatrixView grey, const Axis& x, const std::vector<Window>& windows) {
  std::vector<float> light(x.count), dark(x.count);
  const GreyMoments moments = dispatch([&](auto isa) {
    return column_levels<isa>(grey, windows.data(), light.data(), dark.data());
  });
  double area = 0;
  for (const Window& window : windows) area += window.bottom - window.top;
  const double skewness = moments.third * std::sqrt(area) / std::pow(moments.second + 1, 1.5);
  const double dark_level = std::reduce(dark.begin(), dark.end(), 0.0) / x.count;
  const bool light_ink = skewness > 0.7 && dark_level < 128;

  constexpr Index kChunk = 16;
  const Index chunks = std::max<Index>(1, x.count / kChunk);
  std::vector<float> paper(chunks);
  for (Index i = 0; i < chunks; ++i) {
    const Index begin = i * x.count / chunks, end = (i + 1) * x.count / chunks;
    paper[i] = light_ink ? *std::min_element(&dark[begin], dark.data() + end)
                         : *std::max_element(&light[begin], light.data() + end);
  }
  return {light_ink, {{x.begin, x.end, chunks}, box_mean(paper, 1)}};
}

// A straight line through the stroke edges, bent towards them where they leave it for a while.
// `size` is a rough height of the writing. A word is too short to show a slope, and stays level.
std::vector<float> fit_centre(const std::vector<ColumnInk>& columns, double size) {
  const Index width = columns.size();
  double total = 0, sum_x = 0, sum_y = 0, sum_xx = 0, sum_xy = 0;
  for (Index x = 0; x < width; ++x) {
    const double edges = columns[x].edges, edges_y = columns[x].edges_y;
    total += edges, sum_x += edges * x, sum_y += edges_y;
    sum_xx += edges * x * x, sum_xy += edges_y * x;
  }
  const double mean_x = sum_x / total, mean_y = sum_y / total;
  const double variance = sum_xx / total - mean_x * mean_x, caution = std::pow(1.5 * size, 2);
  const double slope =
      (sum_xy / total - mean_x * mean_y) * variance / (variance * variance + caution * caution);

  std::vector<float> centres(width), weights(width), misses(width);
  for (Index x = 0; x < width; ++x) {
    centres[x] = mean_y + slope * (x - mean_x);
    weights[x] = columns[x].edges;
    misses[x] = columns[x].edges_y - columns[x].edges * centres[x];
  }
  const Index radius = 2.5 * size;
  weights = box_mean(box_mean(weights, radius), radius);
  misses = box_mean(box_mean(misses, radius), radius);
  const float prior = 0.25 * total / width, trust = variance / (variance + caution);
  for (Index x = 0; x < width; ++x) centres[x] += trust * misses[x] / (weights[x] + prior);
  return centres;
}

EdgeSums edges_near(MatrixView ink, const std::vector<float>& centres, double reach) {
  return dispatch([&](auto isa) { return measure_edges<isa>(ink, centres.data(), reach); });
}

Axis axis_over(double begin, double end, double step) {
  return {begin, end, std::max<Index>(1, std::llround((end - begin) / step))};
}

// `size` is a rough height of the writing, in samples.
std::optional<Survey> look(const Source& source, const Region& region, const Axis& x, const Axis& y,
                           double size) {
  const Matrix image = resample(source, x, y);
  const std::vector<Window> windows = region.windows(x, y);
  Survey found;
  const Axis knots = {region.left, region.right, std::ssize(region.paper)};
  found.lighting = region.paper.empty() ? measure_lighting(image, x, windows)
                                        : Lighting{region.light_ink, {knots, region.paper}};
  found.ink = found.lighting.tones(x, 0, 1).apply(image, windows);
  if (found.ink < kFaintestInk / 4) return std::nullopt;

  std::vector<ColumnInk> columns(x.count);
  const StrokeSums strokes = dispatch([&](auto isa) {
    return measure_strokes<isa>(image, 0.25f * found.ink, 1.6f / found.ink, columns.data());
  });
  if (strokes.xx < 1e-3) return std::nullopt;
  std::vector<float> centres = fit_centre(columns, size);
  EdgeSums edges = edges_near(image, centres, y.count);
  double spread = std::max(0.25, edges.distance / edges.edges);
  edges = edges_near(image, centres, 3.5 * spread);
  spread = std::max(0.25, edges.distance / edges.edges);

  // Each stroke through the core has two edges in each of its 2 * spread rows.
  found.strokes = edges_near(image, centres, spread).edges / (4 * spread);
  // Hairlines and ligatures pull the tensor towards upright: it finds two thirds of a known shear.
  const double slant = std::clamp(-1.45 * strokes.xy / strokes.xx, -1.2, 1.2) * found.strokes /
                       (found.strokes + 1.5);
  const Extent extent = dispatch([&](auto isa) {
    return measure_extent<isa>(image, centres.data(), kReach * spread + 2, slant);
  });
  if (extent.low >= extent.high) return std::nullopt;

  // A wide gap, as between the fields of a form, says nothing about the hand.
  const float inked =
      dispatch([&](auto isa) { return count_inked_columns<isa>(image, centres.data(), spread); });
  const double length = std::min(extent.high - extent.low, 2.3f * inked);
  found.stroke_pitch = (length + 1) / (found.strokes + 0.2) * x.step();

  double mass = 0;
  for (const ColumnInk& column : columns) mass += column.mass;
  for (float& centre : centres) centre = y.begin + centre * y.step();
  found.centre = {x, std::move(centres)};
  found.spread = spread * y.step();
  found.stroke_width = 2 * mass / strokes.perimeter * y.step();
  // One broad patch is a lone full stop, unless it is faint or wider than any pen: then it is
  // shade.
  if (found.stroke_width > 5 * y.step() && (found.ink < 0.3f || found.stroke_width > kWidestPen)) {
    return std::nullopt;
  }
  found.slant = slant * x.step() / y.step();
  found.left = x.at(extent.low), found.right = x.at(extent.high);
  return found;
}

}  // namespace

Tones Lighting::tones(const Axis& x, float floor, float gain) const {
  // Ink takes away a share of the paper's light, so that shadows do not weaken it.
  std::vector<float> offsets = paper.along(x), gains(x.count);
  for (Index i = 0; i < x.count; ++i) {
    const float level = offsets[i], range = std::max(32.0f, light_ink ? 255 - level : level);
    gains[i] = (light_ink ? gain : -gain) / range;
    offsets[i] = -gains[i] * level - gain * floor;
  }
  return {std::move(gains), std::move(offsets)};
}

float Tones::apply(MatrixView grey, const std::vector<Window>& windows) const {
  return dispatch([&](auto isa) {
    return to_darkness<isa>(grey, windows.data(), gains.data(), offsets.data());
  });
}

std::optional<Survey> survey(const Source& source, const Region& region) {
  double left = region.left, top = region.top, right = region.right, bottom = region.bottom;
  if (std::min(right - left, bottom - top) < kLeastSide) return std::nullopt;

  double step = std::max(1.0, region.thickness() / kFirstRows);
  double size = std::max(kLeastSide, region.thickness()) / step;
  for (int looks = 1;; ++looks) {
    const Axis x = axis_over(left, right, step), y = axis_over(top, bottom, step);
    std::optional<Survey> found = look(source, region, x, y, size);
    if (!found) return found;
    if (found->spread >= kLeastSpread * step || step < 1.25 || looks == kMostLooks) {
      const bool rule = found->spread < 0.5 * found->stroke_width &&
                        found->right - found->left > 30 * found->stroke_width;
      return found->ink < kFaintestInk || rule ? std::nullopt : std::move(found);
    }
    // Loose margins: close in on the ink.
    const double reach = kReach * found->spread + 2 * step;
    const auto [highest, lowest] = std::ranges::minmax(found->centre.values);
    top = std::clamp(highest - reach, top, bottom - 1);
    bottom = std::clamp(lowest + reach, top + 1, bottom);
    left = std::clamp(found->left - 2 * reach, left, right - 1);
    right = std::clamp(found->right + 2 * reach, left + 1, right);
    step = std::max({1.0, found->spread / kGoodSpread, step / 4});
    size = std::max(kLeastSide, 7 * found->spread / step);
  }
}

}  // namespace hwrc
