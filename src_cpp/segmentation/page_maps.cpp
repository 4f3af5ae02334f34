#include "segmentation/page_maps.h"

#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>

namespace hwrc {
namespace {

constexpr float kFaintestLogit = -2;  // It is well below what is traced.

float probability_of(float logit) { return 1 / (1 + std::exp(-logit)); }

float median_of(std::vector<float> values) {
  const auto middle = values.begin() + values.size() / 2;
  std::ranges::nth_element(values, middle);
  return values.size() % 2 ? *middle : (*middle + *std::max_element(values.begin(), middle)) / 2;
}

// These are totals over some of the blocks that hold writing.
struct Writing {
  Index area = 0;
  std::complex<double> axes;
  std::complex<double> headings;
  std::vector<float> sizes;

  void add(const float* block, Index covered) {
    using enum FinderOutputs::Output;
    area += covered;
    sizes.push_back(block[kSize]);
    axes += std::complex<double>(block[kAxis], block[kAxis + 1]);
    headings += std::complex<double>(block[kHeading], block[kHeading + 1]);
  }
};

}  // namespace

PageMaps::PageMaps(const FinderOutputs& outputs)
    : rows_(outputs.rows),
      columns_(outputs.columns),
      core_(4 * rows_ * columns_),
      ends_(rows_ * columns_),
      x_heights_(rows_ * columns_),
      headings_(rows_ * columns_) {
  using enum FinderOutputs::Output;
  const auto x_height_of = [&](float size) {
    return outputs.unit_x_height * std::exp(clamped(size, -1.5f, 2.5f));
  };
  Writing all;
  Writing crosswise;
  for (Index x = 0; x < columns_; ++x) {
    for (Index y = 0; y < rows_; ++y) {
      const float* const block = outputs.at(x, y);
      // Most blocks are paper, and their maps stay 0.
      if (block[kEnd] > kFaintestLogit) ends_[y * columns_ + x] = probability_of(block[kEnd]);
      const float highest = *std::max_element(block + kCore, block + kCore + 4);
      if (!(highest > kFaintestLogit)) continue;
      x_heights_[y * columns_ + x] = x_height_of(block[kSize]);
      headings_[y * columns_ + x] = block[kHeading];
      const bool runs_across = block[kAxis] > -0.3f;
      Index area = 0;
      for (int cell = 0; cell < 4; ++cell) {
        const Index at = (2 * y + cell / 2) * 2 * columns_ + 2 * x + cell % 2;
        core_[at] = runs_across ? probability_of(block[kCore + cell]) : 0;
        area += (block[kCore + cell] > 0) * kCoreCell * kCoreCell;
      }
      if (highest <= 0 || std::isnan(block[kSize])) continue;
      all.add(block, area);
      if (!runs_across) crosswise.add(block, area);
    }
  }
  const auto stats_of = [&](Writing& writing, double angle) {
    const double x_height = x_height_of(median_of(std::move(writing.sizes)));
    return PageStats{writing.area / (core_thickness(x_height) * x_height), x_height, angle};
  };
  if (!crosswise.sizes.empty()) {
    crosswise_ = stats_of(crosswise, crosswise.headings.imag() < 0 ? -90 : 90);
  }
  if (all.sizes.empty()) return;
  const double axis = std::arg(all.axes) / 2;
  const double agreement = (all.headings * std::polar(1.0, -axis)).real() / all.sizes.size();
  // Most pages are upright, so it takes some evidence to turn one over.
  stats_ = stats_of(all, axis * 180 / std::numbers::pi + 180 * (agreement < -0.3 * std::cos(axis)));
}

std::vector<Centerline> PageMaps::centerlines() const {
  return trace_lines({core(), ends(), {x_heights_.data(), rows_, columns_}});
}

double PageMaps::uprightness(const Centerline& line) const {
  double sum = 0;
  for (std::size_t i = 0; i < line.xs.size(); ++i) {
    const Index x = clamped<Index>(line.xs[i] / kMapCell, 0, columns_ - 1);
    const Index y = clamped<Index>(line.ys[i] / kMapCell, 0, rows_ - 1);
    sum += headings_[y * columns_ + x];
  }
  return sum / line.xs.size();
}

std::vector<int> PageMaps::faint_traces(float tallest, double slope) const {
  const ImageView<float> map = core();
  std::vector<int> lengths(map.height);
  for (Index y = 0; y < map.height; ++y) {
    for (Index x = 0; x < map.width; ++x) {
      const float value = map(y, x);
      if (value == 0 || value >= kWeakestLine) continue;
      const bool is_peak =
          (y == 0 || value > map(y - 1, x)) && (y + 1 == map.height || value >= map(y + 1, x));
      if (!is_peak || x_heights_[y / 2 * columns_ + x / 2] >= tallest) continue;
      const Index row = y + std::lrint(slope * (x - map.width / 2));
      // A trace wanders between neighbouring rows.
      for (Index near = greater<Index>(0, row - 1); near < lesser(map.height, row + 2); ++near) {
        lengths[near] += kCoreCell;
      }
    }
  }
  return lengths;
}

}  // namespace hwrc
