#include "segmentation/small_print.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "segmentation/proportions.h"
#include "segmentation/rules.h"

namespace hwrc {
namespace {

constexpr int kZoom = 2;

// These are in the pixels of the first look.
constexpr Index kMostBandArea = 120'000;  // So much takes about as long as a usual first look.
constexpr int kFaintTrace = 120;          // A trace of this length is worth a second look.
constexpr Index kBandReach = 24;          // A band reaches so far above and below its trace.
// The finder takes letters that are too small for it to be nearly this high.
constexpr float kSeemsSmall = 5.5;
constexpr float kSmall = 4;

// Enlarged, a dash or the loops of a large word can pass for a line of fewer x-heights than this.
constexpr float kShortestSmallLine = 20;

constexpr double kWholeLine = 0.9;  // This is a share of a line's length.

// Their first rows and their ends, for the longest traces.
std::vector<std::pair<Index, Index>> bands_of(const Detection& detection) {
  const Index height = detection.grey.height;
  const auto& stats = detection.maps.stats();
  const double degrees = stats && std::abs(stats->angle) <= kSteepestPage ? stats->angle : 0;
  const double slope = std::tan(degrees * std::numbers::pi / 180);
  const Index reach = kBandReach + std::abs(slope) * detection.grey.width / 2;
  // The print slopes with the writing if the page is tilted, and not if only the writing is.
  std::vector<int> lengths = detection.maps.faint_traces(kSeemsSmall, slope);
  std::ranges::transform(lengths, detection.maps.faint_traces(kSeemsSmall, 0), lengths.begin(),
                         std::ranges::max);
  std::vector<Index> rows;
  for (Index row = 0; row < std::ssize(lengths); ++row) {
    if (lengths[row] >= kFaintTrace) rows.push_back(row);
  }
  std::ranges::stable_sort(rows, std::greater{}, [&](Index row) { return lengths[row]; });
  std::vector<char> chosen(height);
  Index count = 0;
  for (const Index row : rows) {
    const Index middle = row * kCoreCell;
    for (Index y = greater<Index>(0, middle - reach); y < lesser(height, middle + reach); ++y) {
      count += !std::exchange(chosen[y], true);
    }
    if (count * detection.grey.width > kMostBandArea) break;
  }
  std::vector<std::pair<Index, Index>> bands;
  for (Index y = 0; y < height; ++y) {
    if (!chosen[y]) continue;
    if (y == 0 || !chosen[y - 1]) bands.emplace_back(y, y);
    ++bands.back().second;
  }
  return bands;
}

// The rows [top, bottom) of the preview, drawn again and larger.
GreyImage enlarged_band(Picture& picture, GreyView preview, Index top, Index bottom) {
  const double step = double(picture.height()) / preview.height;
  const Axis x = {0, double(picture.width()), kZoom * preview.width};
  const Axis y = {top * step, lesser<double>(picture.height(), bottom * step),
                  kZoom * (bottom - top)};
  return reduced(picture, x, y, step / kZoom, 1);
}

// Returns the share of the line's points that lie along the other line.
double share_along(const Centerline& line, const Centerline& other) {
  const float reach = kSameRow * std::max(line.x_height, other.x_height);
  auto y_of_other = other.walker();
  int count = 0;
  for (std::size_t i = 0; i < line.xs.size() && line.xs[i] <= other.right(); ++i) {
    count += line.xs[i] >= other.left() && std::abs(line.ys[i] - y_of_other(line.xs[i])) < reach;
  }
  return double(count) / line.xs.size();
}

}  // namespace

std::vector<Centerline> with_small_print(std::vector<Centerline> lines, const Detection& detection,
                                         Picture& picture, const LineFinder& finder, int threads) {
  std::vector<Centerline> small;
  for (const auto& [top, bottom] : bands_of(detection)) {
    const GreyImage band = enlarged_band(picture, detection.grey, top, bottom);
    for (Centerline& line : finder.maps(band, threads).centerlines()) {
      for (float& x : line.xs) x /= kZoom;
      for (float& y : line.ys) y = y / kZoom + top;
      line.x_height /= kZoom;
      const auto [highest, lowest] = std::ranges::minmax(line.ys);
      // A line that is nearer to the band's edge may be the top or foot of a larger one.
      const bool clear_above = top == 0 || highest > top + kLetterReach * line.x_height;
      const bool clear_below =
          bottom == detection.grey.height || lowest < bottom - kLetterReach * line.x_height;
      const bool is_long = line.right() - line.left() > kShortestSmallLine * line.x_height;
      if (!line.is_faint && line.x_height < kSmall && is_long && clear_above && clear_below) {
        small.push_back(std::move(line));
      }
    }
  }
  // A line that was found whole stays as it is.
  std::erase_if(small, [&](const Centerline& own) {
    return std::ranges::any_of(lines, [&](const Centerline& line) {
      return !line.is_faint && share_along(own, line) >= kWholeLine;
    });
  });
  std::erase_if(lines, [&](const Centerline& line) {
    double covered = 0;
    for (const Centerline& own : small) covered += share_along(line, own);
    return covered >= 0.5;
  });
  lines.insert(lines.end(), small.begin(), small.end());
  return lines;
}

}  // namespace hwrc
