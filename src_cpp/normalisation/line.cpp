#include "normalisation/line.h"

#include <algorithm>
#include <cmath>

#include "hwrc/error.h"
#include "runtime/timers.h"

namespace hwrc {
namespace {

constexpr Index kLowestPage = 40;  // Two lines of the smallest writing need more pixels than this.

// These are pixels of the canvas for each character, and were chosen on validation data.
constexpr double kCrowded = 8.25;
constexpr double kNearlyCrowded = 9;
constexpr double kRoomy = 11.5;
constexpr Index kFewestCrowded = 6;  // Fewer characters may just be narrow ones, as in "ill".
constexpr double kShortLine = 200;   // This is the canvas's whole width.
constexpr Index kFewestUnsure = 3;   // Fewer characters are more often a stray mark.
constexpr double kLeastWidening = 1.2;
constexpr double kMostWidening = 2;
// A crowded line is mostly drawn too small as well, so it grows by this power of the widening.
constexpr double kTaller = 0.4;

// One line's strokes are dense at its centre and thin out. Several lines' are as dense further off.
bool thins_out(const MatrixView& pixels) {
  double centre = 0;
  double outside = 0;
  for (Index y = 0; y < pixels.rows; ++y) {
    const double offset = std::abs(y + 0.5 - pixels.rows / 2.0);
    if (offset >= 3 && offset <= 7) continue;
    double edges = 0;
    for (Index x = 1; x < pixels.columns; ++x) edges += std::abs(pixels[y][x] - pixels[y][x - 1]);
    if (offset < 3) centre += edges / 6;
    if (offset > 7) outside = std::max(outside, edges);
  }
  return outside < 0.6 * centre;
}

}  // namespace

Canvas::Canvas(SharedSource source, Region region, Placement placement, FrontEnd front_end)
    : source_(std::move(source)),
      region_(std::move(region)),
      placement_(std::move(placement)),
      front_end_(front_end) {}

Canvas::Canvas(Matrix pixels, Region region, FrontEnd front_end)
    : region_(std::move(region)), front_end_(front_end), pixels_(std::move(pixels)) {}

const MatrixView& Canvas::pixels() {
  if (!pixels_.data) {
    const StageTimer timer(Stage::kResize);
    pixels_ = draw(source_, region_, *placement_);
  }
  return pixels_;
}

void Canvas::write_inputs(float* inputs) {
  const StageTimer timer(Stage::kResize);
  const MatrixView& ink = pixels();
  if (ink.rows != kCanvasHeight || ink.columns % front_end_.block) {
    fail("this canvas was not drawn for a network");
  }
  if (front_end_.block > 1) {
    const Images<float> image = {ink.data, 1, ink.rows, ink.columns, 0, ink.pitch, 1};
    return block_dct(image, front_end_.block, front_end_.layout, inputs, 1);
  }
  for (Index y = 0; y < ink.rows; ++y) inputs = std::copy_n(ink[y], ink.columns, inputs);
}

void Canvas::forget_pixels() {
  if (placement_) pixels_ = {};
  ink_ = {};
}

PixelBox Canvas::box(Index begin, Index end) {
  const Region& r = region_;
  if (!placement_) {
    return {int(std::lrint(r.left)), int(std::lrint(r.top)), int(std::lrint(r.right)),
            int(std::lrint(r.bottom))};
  }
  const auto box = ink_box(ink_.data ? ink_ : pixels(), *placement_, begin, end);
  const int left = clamped(box[0], r.left, r.right - 1);
  const int top = clamped(box[1], r.top, r.bottom - 1);
  return {left, top, int(clamped<double>(std::ceil(box[2]), left + 1, r.right)),
          int(clamped<double>(std::ceil(box[3]), top + 1, r.bottom))};
}

Points Canvas::baseline() const {
  if (!baseline_.empty()) return baseline_;
  if (placement_) return hwrc::baseline(region_, *placement_);
  // This is a guess, since a word box does not measure its writing.
  const double y = std::rint(region_.top + 0.75 * (region_.bottom - region_.top));
  return {{std::rint(region_.left), y}, {std::rint(region_.right), y}};
}

std::pair<double, double> Canvas::extent() const {
  if (!placement_) return {region_.left, region_.right};
  return {placement_->origin, placement_->origin + placement_->step_x * placement_->width};
}

Canvas Canvas::enlarged(double across, double down, double shear) const {
  Placement placement = hwrc::enlarged(placement_.value(), across, down, front_end_.column());
  placement.shear = std::clamp(placement.shear + shear, -kMaxShear, kMaxShear);
  Canvas larger(source_, region_, placement, front_end_);
  larger.baseline_ = baseline();
  return larger;
}

Region whole_region(const Picture& picture) {
  return {0, 0, double(picture.width()), double(picture.height()), {}, {}, {}, {}, 0};
}

std::optional<Canvas> line_canvas(Picture& picture, const Region& region, FrontEnd front_end,
                                  int height) {
  const StageTimer timer(Stage::kResize);
  const int column = height == kCanvasHeight ? front_end.column() : 1;
  SharedSource source = picture.sufficient_source(expected_step(region.thickness(), height));
  std::optional<Placement> placement = place(source, region, height, column, front_end.style);
  if (!placement) return {};
  SharedSource finer = picture.sufficient_source(std::min(placement->step_x, placement->step_y));
  if (finer.keep != source.keep) {
    source = std::move(finer);
    placement = place(source, region, height, column, front_end.style);
  }
  if (!placement) return {};
  return Canvas(std::move(source), region, std::move(*placement), front_end);
}

bool may_be_a_line(const Picture& picture) {
  return picture.height() < kLowestPage || picture.width() >= 5 * picture.height();
}

std::optional<Canvas> plain_line(Picture& picture, FrontEnd front_end) {
  if (!may_be_a_line(picture)) return {};
  std::optional<Canvas> canvas = line_canvas(picture, whole_region(picture), front_end);
  if (!canvas || picture.height() < kLowestPage) return canvas;
  const bool shows_all = picture.height() <= 6 * canvas->placement()->x_height();
  return shows_all && thins_out(canvas->pixels()) ? std::move(canvas) : std::nullopt;
}

std::pair<double, double> enlargement(double width, Index characters, bool is_unsure) {
  const double least = is_unsure ? kNearlyCrowded : kCrowded;
  const bool is_crowded = characters >= kFewestCrowded && width < least * characters;
  const bool may_be_too_small = is_unsure && characters >= kFewestUnsure && width < kShortLine;
  if (!is_crowded && !may_be_too_small) return {1, 1};
  const double across = std::clamp(kRoomy * characters / width, kLeastWidening, kMostWidening);
  return {across, std::pow(across, kTaller)};
}

}  // namespace hwrc
