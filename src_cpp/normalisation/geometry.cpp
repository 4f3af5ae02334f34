#include "normalisation/geometry.h"

#include <algorithm>
#include <cmath>

#include "normalisation/centre.h"
#include "normalisation/resample.h"

namespace hwrc {
namespace {

constexpr double kFirstRows = 32;     // The first copy's height.
constexpr double kLeastSpread = 2.6;  // In samples. Smaller writing is measured again, enlarged
constexpr double kGoodSpread = 4.2;   // to this spread.
constexpr int kMaxPasses = 4;
constexpr double kLeeway = 1.22;  // The factor by which a spread may differ from the expected one.
constexpr double kReach = 5;      // In spreads. Ink further from the centre is not this line's.
constexpr float kFaintestInk = 0.07f;
constexpr double kWidestPen = 80;  // This is in pixels.
constexpr double kLeastSide = 4;   // In pixels. A sliver holds no writing.

Axis axis_over(double begin, double end, double step) {
  return {begin, end, std::max<Index>(1, std::llround((end - begin) / step))};
}

// `size` is a rough height of the writing, in samples.
std::optional<LineGeometry> measure_at_scale(const Source& source, const Region& region,
                                             const Axis& x, const Axis& y, double size,
                                             CanvasStyle style, double expected_spread) {
  Matrix image = resample(source, x, y);
  const std::vector<Window> windows = region.windows(x, y);
  LineGeometry found;
  const Axis knots = {region.left, region.right, std::ssize(region.paper)};
  found.lighting = region.paper.empty()
                       ? measure_lighting(image, x, windows, style, region.light_ink)
                       : Lighting{region.light_ink.value(), {knots, region.paper}};
  found.ink = found.lighting.tones(x, 0, 1).apply(image, windows);
  if (found.ink < kFaintestInk / 4) return std::nullopt;

  const bool faint = found.ink < 0.3f;
  const bool by_core = style == CanvasStyle::kCore;
  if (by_core) {
    // A very bold letter has no thin strokes, so the level of all dark things keeps a say.
    const float thin = dispatch([&](auto isa) { return thin_stroke_level<isa>(image); });
    found.ink = std::clamp(1.15f * thin, 0.3f * found.ink, found.ink);
    // In a short crop, a dash or the bar of a T is as long as a rule.
    if (x.count > 3 * size) {
      Matrix cleaned(image.rows, image.columns);
      dispatch([&](auto isa) { drop_long_runs<isa>(image, cleaned); });
      image = std::move(cleaned);
    }
  }

  std::vector<ColumnInk> columns(x.count);
  const StrokeSums strokes = dispatch([&](auto isa) {
    return measure_strokes<isa>(image, 0.25f * found.ink, 1.6f / found.ink, columns.data());
  });
  if (strokes.xx < 1e-3) return std::nullopt;
  Centre centre = centre_of_strokes(image, columns, size);
  if (by_core) {
    // A few letters are too few to show a core: the loop of a 6 would be taken for one.
    const double crossings =
        edges_near(image, centre.rows, centre.spread).edges / (4 * centre.spread);
    // The other strokes always keep a say, so that accents and loops stay on the canvas.
    const float trust = 0.7 * std::clamp((crossings - 2) / 8, 0.0, 1.0);
    const Centre core = centre_of_core(image, columns, size);
    centre.spread += trust * (core.spread - centre.spread);
    for (Index i = 0; i < x.count; ++i) centre.rows[i] += trust * (core.rows[i] - centre.rows[i]);
    // This measure is finer than the line finder's, but it takes upright rules for tall letters.
    if (const double expected = expected_spread / y.step(); expected > 0) {
      centre.spread = std::clamp(centre.spread, expected / kLeeway, expected * kLeeway);
    }
  }
  std::vector<float>& centres = centre.rows;
  const double spread = centre.spread;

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
  for (float& row : centres) row = y.begin + row * y.step();
  found.centre = {x, std::move(centres)};
  found.spread = spread * y.step();
  found.stroke_width = 2 * mass / strokes.perimeter * y.step();
  // One broad patch is a lone full stop, unless it is faint or wider than any pen: then it is
  // shade.
  if (found.stroke_width > 5 * y.step() && (faint || found.stroke_width > kWidestPen)) {
    return std::nullopt;
  }
  found.slant = slant * x.step() / y.step();
  found.left = x.at(extent.low);
  found.right = x.at(extent.high);
  return found;
}

}  // namespace

std::optional<LineGeometry> measure_line(const Source& source, const Region& region,
                                         CanvasStyle style, double expected_spread) {
  double left = region.left;
  double top = region.top;
  double right = region.right;
  double bottom = region.bottom;
  if (std::min(right - left, bottom - top) < kLeastSide) return std::nullopt;

  double step = std::max(1.0, region.thickness() / kFirstRows);
  double size = std::max(kLeastSide, region.thickness()) / step;
  for (int passes = 1;; ++passes) {
    const Axis x = axis_over(left, right, step);
    const Axis y = axis_over(top, bottom, step);
    std::optional<LineGeometry> found =
        measure_at_scale(source, region, x, y, size, style, expected_spread);
    if (!found) return found;
    if (found->spread >= kLeastSpread * step || step < 1.25 || passes == kMaxPasses) {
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
