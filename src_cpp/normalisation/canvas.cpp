#include "normalisation/canvas.h"

#include <algorithm>
#include <cmath>

#include "hwrc/error.h"
#include "normalisation/resample.h"

namespace hwrc {
namespace {

// These are in the pixels of a canvas of the standard height.
constexpr double kSpread = 3.85;
constexpr double kUsualStroke = 2.15;
constexpr double kWidestStroke = 3.4;      // Keeps a lone comma from growing into an "I".
constexpr double kStrokePitch = 10;        // Gives about ten pixels a character.
constexpr double kCoreStrokePitch = 9.15;  // The same, as more strokes cross the core.
constexpr double kCoreStretch = 1.1;  // Taller letters use more of the canvas, and cost no frames.
constexpr double kMargin = 4;
constexpr double kSpreadOfLetterHeight = kSpread * kCoreStretch / kXHeight;

// Darkness below this share of the ink's is the paper's grain.
constexpr float kGrain = 0.1f;

Matrix shifted(const MatrixView& from, const std::vector<float>& shifts, Index columns) {
  Matrix to(from.rows, columns);
  std::vector<float> scratch(to.pitch + kMaxLanes);
  dispatch([&](auto isa) { shift_rows<isa>(from, shifts.data(), scratch.data(), to); });
  return to;
}

// The whole steps from `origin` that cover [begin, end).
Axis aligned_axis(double origin, double step, double begin, double end) {
  const double first = std::round((begin - origin) / step);
  const Index count = std::max<Index>(1, std::round((end - origin) / step) - first);
  return {origin + first * step, origin + (first + count) * step, count};
}

// Wide enough for all the writing, and with that in its middle.
Placement at_steps(LineGeometry found, int height, int block, double step_x, double step_y) {
  const double zoom = double(height) / kCanvasHeight;
  const double span = (found.right - found.left) / step_x + 2 * kMargin * zoom;
  if (span > kMaxCanvasWidth * zoom) {
    fail("the line is too long for its height: it needs a canvas ", Index(span / zoom),
         " pixels wide, and the limit is ", kMaxCanvasWidth);
  }
  const Index width = round_up(std::ceil(span), block);
  const double origin = (found.left + found.right - width * step_x) / 2;
  const double shear = std::clamp(found.slant * step_y / step_x, -kMaxShear, kMaxShear);
  return {std::move(found), height, width, origin, step_x, step_y, shear};
}

}  // namespace

std::optional<Placement> place(const Source& source, const Region& region, int height, int block,
                               CanvasStyle style) {
  const double expected_spread = kSpreadOfLetterHeight * region.x_height;
  std::optional<LineGeometry> found = measure_line(source, region, style, expected_spread);
  if (!found) return std::nullopt;

  // The spread of a line tells the size of its letters. That of a short word depends on whether it
  // has ascenders, so there the width of the pen has a say.
  const double trust = found->strokes / (found->strokes + 8);
  const double boldness =
      std::clamp(found->stroke_width / found->spread * kSpread / kUsualStroke, 0.6, 1.5);
  const double step = std::max(found->spread / kSpread * std::pow(boldness, 0.45 * (1 - trust)),
                               found->stroke_width / kWidestStroke);
  const bool by_core = style == CanvasStyle::kCore;
  const double pitch = by_core ? kCoreStrokePitch : kStrokePitch;
  // Narrow hands are widened and wide ones narrowed. The powers are a fit of width per character.
  const double aspect = std::pow(pitch * step / found->stroke_pitch, 0.85 * trust) *
                        std::pow(boldness, -0.35 * trust);
  const double zoom = double(height) / kCanvasHeight;
  const double step_y = step / zoom / (by_core ? kCoreStretch : 1);
  const double step_x = step / zoom / std::clamp(aspect, 0.6, by_core ? 2.1 : 1.7);

  return at_steps(std::move(*found), height, block, step_x, step_y);
}

Placement enlarged(const Placement& placement, double across, double down, int block) {
  const Index widest = kMaxCanvasWidth * placement.height / kCanvasHeight;
  across = std::min(across, double(widest) / placement.width);
  return at_steps(placement.geometry, placement.height, block, placement.step_x / across,
                  placement.step_y / down);
}

double Placement::x_height() const { return kXHeight * step_y * height / kCanvasHeight; }

Points baseline(const Region& region, const Placement& placement) {
  const double size = placement.x_height();
  const double left = std::clamp(placement.geometry.left, region.left, region.right);
  const double right = std::clamp(placement.geometry.right, left, region.right);
  const Index steps = std::max<Index>(1, (right - left) / (10 * size));
  const double step = (right - left) / steps;
  // The centres of this axis's samples run from one end of the line to the other.
  const Axis x = {left - step / 2, right + step / 2, steps + 1};
  Points points;
  for (float centre : placement.geometry.centre.along(x)) {
    const double y = std::clamp(centre + size / 2, region.top, region.bottom);
    points.push_back({left + points.size() * step, y});
  }
  return points;
}

Drawing plan_drawing(const Region& region, const Placement& placement) {
  const auto& [found, height, width, origin, step_x, step_y, shear] = placement;
  const double half = height / 2.0;
  const double overhang = std::abs(shear) * half;
  const auto [highest, lowest] = std::ranges::minmax(found.centre.values);
  const Axis x = aligned_axis(origin, step_x, std::max(region.left, origin - overhang * step_x),
                              std::min(region.right, origin + (width + overhang) * step_x));
  const Axis y = aligned_axis(highest, step_y, std::max(region.top, highest - (half + 1) * step_y),
                              std::min(region.bottom, lowest + (half + 1) * step_y));

  std::vector<float> column_shifts = found.centre.along(x);
  std::vector<float> row_shifts(height);
  for (float& shift : column_shifts) shift = (shift - y.begin) / step_y - half;
  for (Index i = 0; i < height; ++i) {
    row_shifts[i] = (origin - x.begin) / step_x + shear * (i + 0.5 - half);
  }
  return {x,
          y,
          region.windows(x, y),
          found.lighting.tones(x, kGrain * found.ink, 1 / ((1.1f - kGrain) * found.ink)),
          std::move(column_shifts),
          std::move(row_shifts)};
}

Matrix draw(const Source& source, const Region& region, const Placement& placement) {
  const Drawing plan = plan_drawing(region, placement);
  const Matrix strip = resample(source, plan.x, plan.y);
  plan.tones.apply(strip, plan.windows);
  const Matrix level = transposed(shifted(strip, plan.column_shifts, placement.height));
  return shifted(level, plan.row_shifts, placement.width);
}

std::array<double, 4> ink_box(const MatrixView& canvas, const Placement& placement, Index begin,
                              Index end) {
  constexpr Index kOverrun = 5;
  const Index height = placement.height;
  const Index width = placement.width;
  const double origin = placement.origin;
  const double step_x = placement.step_x;
  const double step_y = placement.step_y;
  begin = std::clamp<Index>(begin, 0, width - 1);
  end = std::clamp(end, begin + 1, width);
  const Axis columns = {origin + begin * step_x, origin + end * step_x, end - begin};
  const std::vector<float> centres = placement.geometry.centre.along(columns);

  std::array<double, 4> box = {1e300, 1e300, -1e300, -1e300};
  const auto include = [&](Index i, Index j) {
    const double dy = i + 0.5 - height / 2.0;
    const double x = origin + step_x * (j + 0.5 + placement.shear * dy);
    const double y = centres[j - begin] + step_y * dy;
    box = {std::min(box[0], x - step_x), std::min(box[1], y - step_y), std::max(box[2], x + step_x),
           std::max(box[3], y + step_y)};
  };
  std::vector<InkedColumns> rows(canvas.rows);
  dispatch([&](auto isa) { find_inked_columns<isa>(canvas, begin, end, kInked, rows.data()); });
  for (Index i = 0; i < height; ++i) {
    const auto [first, last] = rows[i];
    if (first > last) continue;
    // A stroke that leaves the canvas goes on for a while.
    const Index row = i == 0 ? -kOverrun : i == height - 1 ? i + kOverrun : i;
    include(row, first);
    include(row, last);
  }
  if (box[0] > box[2]) {
    include(height / 3, begin);
    include(2 * height / 3, end - 1);
  }
  return box;
}

}  // namespace hwrc
