#include "layout/outline.h"

#include <algorithm>
#include <cmath>

#include "layout/seam.h"

namespace hwrc {
namespace {

// In units of the writing's size.
constexpr float kReach = 2.2f;  // Of ascenders and descenders.
constexpr float kCore = 0.4f;   // On each side of the centre, no seam comes nearer.

// y at `count` evenly spaced x.
std::vector<float> interpolated(const Polyline& points, double first, double step, Index count) {
  std::vector<float> values(count);
  auto y_at = points.walker();
  for (Index i = 0; i < count; ++i) values[i] = y_at(first + i * step);
  return values;
}

// A ridge's y in each column of the page that its line can reach.
class Centre {
 public:
  Centre(const Ridge& ridge, float size)
      : ridge(ridge),
        first_(ridge.left() - 3 * size - 2),
        ys_(interpolated(ridge, first_, 1, ridge.right() + 3 * size + 2 - first_)) {}

  const float* from(Index x) const { return &ys_[x - first_]; }

  const Ridge& ridge;

 private:
  Index first_;
  std::vector<float> ys_;
};

// Each value becomes the best of those within `radius` of it.
template <class Better>
void spread(std::vector<int>& values, Index radius, Better better) {
  const Index size = values.size();
  for (Index done = 0, step; done < radius; done += step) {
    step = std::min({done + 1, radius - done, size});
    const std::vector<int> old = values;
    for (Index i = step; i < size; ++i) values[i] = better(values[i], old[i - step]);
    for (Index i = step; i < size; ++i) values[i - step] = better(values[i - step], old[i]);
  }
}

class Outline {
 public:
  Outline(const PagePreview& page, const Centre& centre)
      : page_(page), ink_(page.writing.ink), size_(page.writing.size) {
    const Ridge& ridge = centre.ridge;
    const auto column = [&](float x) { return std::clamp<Index>(x, 0, ink_.width()); };
    const Index begin = column(ridge.left() - 2 * size_), end = column(ridge.right() + 2 * size_);
    const auto inked = [&](Index x) {
      const float middle = *centre.from(x);
      for (int y = row(middle - 0.5f * size_); y <= row(middle + 0.6f * size_); ++y) {
        if (ink_(y, x)) return true;
      }
      return false;
    };
    Index first = begin, last = end - 1;
    while (first <= last && !inked(first)) ++first;
    while (first < last && !inked(last)) --last;
    if (first > last) return;
    left_ = column(first - 0.6f * size_), width_ = column(last + 0.7f * size_ + 1) - left_;
    centre_ = {centre.from(left_), std::size_t(width_)};
  }

  bool empty() const { return width_ < 3; }

  // The seams above and below, which go round the line's strokes and its neighbours'.
  void find_borders(const std::vector<Centre>& centres, const Seams& seams) {
    const float far = 2 * kReach * size_;
    const auto [top, bottom] = std::ranges::minmax(centre_);
    std::vector<float> above(width_, far), below(width_, far);
    const float apart = 0.7f * size_;
    for (const Centre& other : centres) {
      const Ridge& ridge = other.ridge;
      const Index begin = std::max<Index>(0, ridge.left() - size_ - left_);
      const Index end = std::min<Index>(width_, ridge.right() + size_ + 1 - left_);
      if (begin >= end || ridge.bottom < top - far || ridge.top > bottom + far) continue;
      const float* const ys = other.from(left_ + begin);
      for (Index i = begin; i < end; ++i) {
        const float gap = ys[i - begin] - centre_[i];
        above[i] = lesser(above[i], gap < -apart ? -gap : far);
        below[i] = lesser(below[i], gap > apart ? gap : far);
      }
    }
    upper_ = seam(seams, above, -1), lower_ = seam(seams, below, 1);
  }

  // Draws the borders in to near the line's ink, which keeps the sheet's edge out.
  void hug() {
    std::vector<int> tops(width_), bottoms(width_);
    for (Index i = 0; i < width_; ++i) {
      const int core_top = std::min(lower_[i], row(centre_[i] - 0.3f * size_ + 1));
      const int top = tops[i] = ink_.first_set(left_ + i, upper_[i], std::max(upper_[i], core_top));
      const int core_bottom = std::max(top, row(centre_[i] + 0.3f * size_));
      bottoms[i] = ink_.first_set(left_ + i, lower_[i], std::min(lower_[i], core_bottom));
    }
    spread(tops, size_, [](int a, int b) { return std::min(a, b); });
    spread(bottoms, size_, [](int a, int b) { return std::max(a, b); });
    const int margin = std::lround(0.4f * size_);
    for (Index i = 0; i < width_; ++i) {
      upper_[i] = std::max(upper_[i], tops[i] - margin);
      lower_[i] = std::min(lower_[i], bottoms[i] + margin);
    }
  }

  Region region() const {
    const Polyline top = in_picture(upper_, 0), bottom = in_picture(lower_, 1);
    Region region = {std::max(0.0f, (top.xs.front() + bottom.xs.front()) / 2),
                     std::max(0.0f, std::ranges::min(top.ys)),
                     std::min<double>(page_.picture_width, (top.xs.back() + bottom.xs.back()) / 2),
                     std::min<double>(page_.picture_height, std::ranges::max(bottom.ys)),
                     {},
                     {},
                     {},
                     page_.light_ink};
    const Axis knots = {region.left, region.right, width_};
    region.upper = interpolated(top, knots.at(0.5), knots.step(), width_);
    region.lower = interpolated(bottom, knots.at(0.5), knots.step(), width_);

    // Where a shadow's edge crosses the line the darker side counts, so that it is not read as ink.
    const GreyView& paper = page_.paper;
    const double scale_x = double(paper.width) / page_.picture_width;
    const double scale_y = double(paper.height) / page_.picture_height;
    for (Index i = 0; i < width_; ++i) {
      const Index x = std::clamp<Index>(knots.at(i + 0.5) * scale_x, 0, paper.width - 1);
      int level = 255;
      for (float share : {0.2f, 0.5f, 0.8f}) {
        const float y = region.upper[i] + share * (region.lower[i] - region.upper[i]);
        level = std::min<int>(level, paper(std::clamp<Index>(y * scale_y, 0, paper.height - 1), x));
      }
      region.paper.push_back(page_.light_ink ? 255 - level : level);
    }
    return region;
  }

 private:
  int row(float y) const { return std::clamp<int>(y, 0, ink_.height() - 1); }

  // `gaps` are the distances to the next line in the direction of `sign`.
  std::vector<int> seam(const Seams& seams, const std::vector<float>& gaps, int sign) const {
    std::vector<int> low(width_), high(width_);
    std::vector<float> wanted(width_);
    for (Index i = 0; i < width_; ++i) {
      const float near = std::min(kCore * size_, gaps[i] / 3);
      const float far = std::min(gaps[i] - near, (kReach + kCore) * size_);
      const int a = row(centre_[i] + sign * near), b = row(centre_[i] + sign * far);
      low[i] = std::min(a, b), high[i] = std::max(a, b);
      wanted[i] = centre_[i] + sign * gaps[i] / 2;
    }
    return seams.cheapest(left_, low, high, wanted, 0.05f / size_);
  }

  Polyline in_picture(const std::vector<int>& rows, int offset) const {
    const auto& m = page_.to_picture;
    Polyline points = {std::vector<float>(width_), std::vector<float>(width_)};
    for (Index i = 0; i < width_; ++i) {
      const double x = left_ + i + 0.5, y = rows[i] + offset;
      points.xs[i] = std::max<float>(m[0] * x + m[1] * y + m[2], i ? points.xs[i - 1] : -1e9f);
      points.ys[i] = m[3] * x + m[4] * y + m[5];
    }
    return points;
  }

  const PagePreview& page_;
  const Bitmap& ink_;
  const float size_;
  Index left_ = 0, width_ = 0;
  std::span<const float> centre_;
  std::vector<int> upper_, lower_;
};

}  // namespace

std::vector<Region> outline_lines(const PagePreview& page, const std::vector<Ridge>& ridges) {
  const Seams seams(page.writing.ink);
  std::vector<Centre> centres;
  for (const Ridge& ridge : ridges) centres.emplace_back(ridge, page.writing.size);
  std::vector<Region> regions;
  for (const Centre& centre : centres) {
    Outline outline(page, centre);
    if (outline.empty()) continue;
    outline.find_borders(centres, seams);
    outline.hug();
    Region region = outline.region();
    if (std::min(region.right - region.left, region.bottom - region.top) >= 2) {
      regions.push_back(std::move(region));
    }
  }
  return regions;
}

}  // namespace hwrc
