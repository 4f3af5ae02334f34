// The canvas is what the network sees: ink from 0 to 1 on a strip of fixed height and any width,
// level, upright, and with letters of a standard size. Pixels and coefficients take the same steps.
//
// The constants here and in geometry.cpp are part of every model trained on them. A change to them
// is a new CanvasStyle, with a new name in the model's metadata.
#pragma once

#include <array>
#include <optional>

#include "normalisation/geometry.h"

namespace hwrc {

inline constexpr int kCanvasHeight = 32;
inline constexpr int kXHeight = 10;     // The canvas's small letters are this high.
inline constexpr float kInked = 0.35f;  // A pixel with less ink does not count for a word's box.
inline constexpr double kMaxShear = 2.1;
inline constexpr Index kMaxCanvasWidth = 1 << 16;  // About 6,000 characters.

// Canvas pixel (i, j) shows the source at x = origin + step_x * (j + 0.5 + shear * dy) and
// y = centre(x) + step_y * dy, with dy = i + 0.5 - height / 2.
struct Placement {
  LineGeometry geometry;
  Index height;
  Index width;
  double origin;
  double step_x;
  double step_y;
  double shear;

  // Returns the height of the small letters, in the source's pixels.
  double x_height() const;
};

// Nothing if the region is blank. The width is a multiple of `block`. Training asks for a greater
// height than kCanvasHeight, and gets the same picture at a finer scale.
std::optional<Placement> place(const Source& source, const Region& region, int height, int block,
                               CanvasStyle style);

// The same writing, so many times as wide and as tall, as far as the widest canvas allows.
Placement enlarged(const Placement& placement, double across, double down, int block);

// The steps that draw a canvas: resample a strip of the source at the canvas's scale, turn its grey
// levels into ink, shift each column to level the line, and shift each row to set the letters
// upright.
struct Drawing {
  Axis x;
  Axis y;
  std::vector<Window> windows;
  Tones tones;
  std::vector<float> column_shifts;
  std::vector<float> row_shifts;
};

Drawing plan_drawing(const Region& region, const Placement& placement);

// What the small letters stand on, from left to right.
Points baseline(const Region& region, const Placement& placement);

// One matrix row for each row of the canvas.
Matrix draw(const Source& source, const Region& region, const Placement& placement);

// The source's box (left, top, right, bottom) around the ink in columns [begin, end) of the canvas.
std::array<double, 4> ink_box(const MatrixView& canvas, const Placement& placement, Index begin,
                              Index end);

}  // namespace hwrc
