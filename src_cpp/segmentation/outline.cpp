#include "segmentation/outline.h"

#include <algorithm>
#include <cmath>

#include "runtime/parallel.h"
#include "segmentation/extent.h"
#include "segmentation/proportions.h"
#include "segmentation/seam.h"

namespace hwrc {
namespace {

// These are in x-heights.
constexpr float kCore = 0.6f;         // No seam comes nearer to the centerline.
constexpr float kPaperMargin = 0.6f;  // So much paper is left above and below the ink.

// Each value becomes the best of those within `radius` of it. The reach doubles with each pass.
template <class Better>
void spread(std::vector<int>& values, Index radius, Better better) {
  const Index size = values.size();
  for (Index done = 0; done < radius;) {
    const Index step = std::min({done + 1, radius - done, size});
    const std::vector<int> old = values;
    for (Index i = step; i < size; ++i) values[i] = better(values[i], old[i - step]);
    for (Index i = step; i < size; ++i) values[i - step] = better(values[i - step], old[i]);
    done += step;
  }
}

// A line, in the columns [left, left + width) of the preview.
class Outline {
 public:
  Outline(GreyView darkness, const Centerline& centerline, Stretch extent)
      : darkness_(darkness), x_height_(centerline.x_height) {
    const auto column = [&](float x) { return std::clamp<Index>(x, 0, darkness.width); };
    left_ = column(extent.left);
    width_ = column(extent.right + 1) - left_;
    auto y_at = centerline.walker();
    for (Index i = 0; i < width_; ++i) centre_.push_back(y_at(left_ + i + 0.5f));
    // A centerline's ends are drawn to the first and last letters' tops or tails. Smoothing undoes
    // that.
    centre_ = box_mean(centre_, 2 * x_height_);
    if (empty()) return;
    top_ = std::ranges::min(centre_);
    bottom_ = std::ranges::max(centre_);
    ink_ = measure_ink();
  }

  bool empty() const { return width_ < 3; }
  int ink() const { return ink_; }

  // The seams above and below, which go round the line's strokes and its neighbours'.
  void find_borders(const std::vector<Outline>& lines, const Seams& seams) {
    const float far = 2 * (kLetterReach - kCore) * x_height_;
    std::vector<float> above(width_, far);  // The distance to the next line.
    std::vector<float> below(width_, far);
    for (const Outline& other : lines) {
      if (other.bottom_ < top_ - far || other.top_ > bottom_ + far) continue;
      const Index begin = std::max(left_, other.left_);
      const Index end = std::min(left_ + width_, other.left_ + other.width_);
      for (Index x = begin; x < end; ++x) {
        const Index i = x - left_;
        const float gap = other.centre_[x - other.left_] - centre_[i];
        above[i] = lesser(above[i], gap < -x_height_ ? -gap : far);
        below[i] = lesser(below[i], gap > x_height_ ? gap : far);
      }
    }
    upper_ = seam(seams, above, -1);
    lower_ = seam(seams, below, 1);
  }

  // Draws the borders in to near the line's ink, which keeps the sheet's edge out.
  void hug() {
    std::vector<int> tops(width_);
    std::vector<int> bottoms(width_);
    for (Index i = 0; i < width_; ++i) {
      tops[i] = first_ink(i, upper_[i], std::max(upper_[i], row(centre_[i] - x_height_ / 2)));
      bottoms[i] = first_ink(i, lower_[i], std::min(lower_[i], row(centre_[i] + x_height_ / 2)));
    }
    spread(tops, 1.6f * x_height_, [](int a, int b) { return std::min(a, b); });
    spread(bottoms, 1.6f * x_height_, [](int a, int b) { return std::max(a, b); });
    const int margin = std::lround(kPaperMargin * x_height_);
    for (Index i = 0; i < width_; ++i) {
      upper_[i] = std::max(upper_[i], tops[i] - margin);
      lower_[i] = std::min(lower_[i], bottoms[i] + margin);
    }
  }

  Region region(const PagePreview& page) const {
    const double scale_x = double(page.picture_width) / darkness_.width;
    const double scale_y = double(page.picture_height) / darkness_.height;
    Region region = {};
    region.left = left_ * scale_x;
    region.right = std::min<double>(page.picture_width, (left_ + width_) * scale_x);
    const bool light_ink =
        page.light_ink.near(centre_[width_ / 2] * page.light_ink.height / darkness_.height,
                            (left_ + width_ / 2) * page.light_ink.width / darkness_.width);
    region.light_ink = light_ink;
    region.x_height = x_height_ * scale_y;
    for (Index i = 0; i < width_; ++i) {
      region.upper.push_back(upper_[i] * scale_y);
      region.lower.push_back((lower_[i] + 1) * scale_y);
      const int level = paper_level(page.paper, i);
      region.paper.push_back(light_ink ? 255 - level : level);
    }
    region.top = std::ranges::min(region.upper);
    region.bottom = std::min<double>(page.picture_height, std::ranges::max(region.lower));
    return region;
  }

 private:
  int row(float y) const { return std::clamp<int>(y, 0, darkness_.height - 1); }

  // Takes each column's darkest pixel near the centerline, and returns what only a fifth exceed.
  int measure_ink() const {
    std::vector<std::uint8_t> darkest(width_);
    for (Index i = 0; i < width_; ++i) {
      const int last = row(centre_[i] + x_height_ / 2);
      for (int y = row(centre_[i] - x_height_ / 2); y <= last; ++y) {
        darkest[i] = std::max(darkest[i], darkness_(y, left_ + i));
      }
    }
    const auto chosen = darkest.begin() + width_ * 4 / 5;
    std::ranges::nth_element(darkest, chosen);
    return *chosen;
  }

  // The first row from `from` towards `to` that has ink in column i, or else `to`.
  int first_ink(Index i, int from, int to) const {
    const int step = from < to ? 1 : -1;
    while (from != to && 3 * darkness_(from, left_ + i) < ink_) from += step;
    return from;
  }

  // Where a shadow's edge crosses the line the darker side counts, so that it is not read as ink.
  int paper_level(GreyView paper, Index i) const {
    const Index x = (left_ + i + 0.5) * paper.width / darkness_.width;
    int level = 255;
    for (float share : {0.2f, 0.5f, 0.8f}) {
      const float y = upper_[i] + share * (lower_[i] + 1 - upper_[i]);
      level = std::min<int>(level, paper.near(y * paper.height / darkness_.height, x));
    }
    return level;
  }

  // `gaps` are the distances to the next line in the direction of `sign`.
  std::vector<int> seam(const Seams& seams, const std::vector<float>& gaps, int sign) const {
    std::vector<int> low(width_);
    std::vector<int> high(width_);
    std::vector<float> wanted(width_);
    for (Index i = 0; i < width_; ++i) {
      const float nearest = std::min(kCore * x_height_, gaps[i] / 3);
      const float furthest = std::min(gaps[i] - nearest, kLetterReach * x_height_);
      const int inner = row(centre_[i] + sign * nearest);
      const int outer = row(centre_[i] + sign * furthest);
      low[i] = std::min(inner, outer);
      high[i] = std::max(inner, outer);
      wanted[i] = centre_[i] + sign * gaps[i] / 2;
    }
    return seams.cheapest(left_, low, high, wanted, 0.03f / x_height_);
  }

  GreyView darkness_;
  float x_height_;
  Index left_;
  Index width_;
  std::vector<float> centre_;
  float top_ = INFINITY;  // These bound the centerline.
  float bottom_ = -INFINITY;
  int ink_ = 0;
  std::vector<int> upper_;  // The first and last rows that belong to the line.
  std::vector<int> lower_;
};

}  // namespace

std::vector<std::optional<OutlinedLine>> outline_lines(const PagePreview& page,
                                                       const std::vector<Centerline>& centerlines,
                                                       int threads) {
  std::vector<std::optional<OutlinedLine>> result(centerlines.size());
  if (centerlines.empty()) return result;
  std::vector<Outline> lines;
  std::vector<int> inks;
  for (const Centerline& centerline : centerlines) {
    lines.emplace_back(page.darkness, centerline,
                       extent_of(centerline, centerlines, page.darkness));
    inks.push_back(lines.back().ink());
  }
  std::ranges::sort(inks);
  const Seams seams(page.darkness, inks[inks.size() / 2]);
  // A line looks only at its neighbours' centres, which no longer change.
  parallel_for(lines.size(), threads, [&](Index i, int) {
    Outline& line = lines[i];
    if (line.empty()) return;
    line.find_borders(lines, seams);
    line.hug();
    Region region = line.region(page);
    if (std::min(region.right - region.left, region.bottom - region.top) >= 2) {
      result[i] = {std::move(region), line.ink() / 255.0f};
    }
  });
  return result;
}

}  // namespace hwrc
