// What the line finder's outputs say of a page. hwrc/_model/finder_spec.py describes the outputs.
#pragma once

#include <optional>

#include "segmentation/trace.h"

namespace hwrc {

// [columns][rows][kOutputs] for the blocks of a preview. The strides are in floats.
struct FinderOutputs {
  enum Output { kCore = 0, kEnd = 4, kSize = 5, kAxis = 6, kHeading = 8, kOutputs = 10 };

  const float* values;
  Index columns;
  Index rows;
  Index column_stride;
  Index row_stride;
  float unit_x_height;  // This is the x-height for which kSize is 0.

  const float* at(Index x, Index y) const { return values + x * column_stride + y * row_stride; }
};

// What the maps say of the writing as a whole.
struct PageStats {
  double length;    // It is the total of its lines' lengths, in x-heights.
  double x_height;  // The median height of its small letters, in pixels.
  double angle;     // It is in degrees, counter-clockwise.
};

// The same of the writing that runs up or down the preview, whose angle is 90 or -90.
using CrosswiseStats = std::optional<PageStats>;

// Returns the thickness of the band that marks a line of this x-height, in pixels.
inline double core_thickness(double x_height) { return greater(3.0, 0.62 * x_height); }

class PageMaps {
 public:
  explicit PageMaps(const FinderOutputs& outputs);

  // The probability of the middle of a line that runs across, for each 2 x 2 pixels.
  ImageView<float> core() const { return {core_.data(), 2 * rows_, 2 * columns_}; }
  // The probability that a line begins or ends, for each block.
  ImageView<float> ends() const { return {ends_.data(), rows_, columns_}; }
  // There are none if there is no writing.
  const std::optional<PageStats>& stats() const { return stats_; }
  const CrosswiseStats& crosswise() const { return crosswise_; }

  std::vector<Centerline> centerlines() const;

  // From 1 if the finder is sure that the line is the right way up, to -1 if it is upside down.
  double uprightness(const Centerline& line) const;

  // For each row of `core`, the pixels along which it nearly shows a line with an x-height below
  // `tallest`. The line rises by `slope`, and crosses that row half way across the page.
  std::vector<int> faint_traces(float tallest, double slope) const;

 private:
  Index rows_;
  Index columns_;
  std::vector<float> core_;
  std::vector<float> ends_;
  std::vector<float> x_heights_;
  std::vector<float> headings_;
  std::optional<PageStats> stats_;
  CrosswiseStats crosswise_;
};

}  // namespace hwrc
