// What the line finder's outputs say of a page. hwrc/_model/finder_spec.py describes the outputs.
#pragma once

#include <array>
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

// These are taken over the blocks that hold writing.
struct WritingSummary {
  float x_height;  // It is their median.
  Index area;      // The lines' cores cover so many pixels.
  std::array<double, 2> axis;
  std::array<double, 2> heading;
};

class PageMaps {
 public:
  explicit PageMaps(const FinderOutputs& outputs);

  // The probability of the middle of a line that runs across, for each 2 x 2 pixels.
  ImageView<float> core() const { return {core_.data(), 2 * rows_, 2 * columns_}; }
  const std::optional<WritingSummary>& writing() const { return writing_; }

  std::vector<Centerline> centerlines() const;

  // For each row of `core`, the pixels along which it nearly shows a line with an x-height below
  // `tallest`.
  std::vector<int> faint_traces(float tallest) const;

 private:
  Index rows_;
  Index columns_;
  std::vector<float> core_;
  std::vector<float> ends_;
  std::vector<float> x_heights_;
  std::optional<WritingSummary> writing_;
};

}  // namespace hwrc
