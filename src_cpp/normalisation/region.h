#pragma once

#include <array>
#include <optional>
#include <vector>

#include "normalisation/band.h"
#include "normalisation/ink.h"

namespace hwrc {

using Points = std::vector<std::array<double, 2>>;  // x and y.

// A function of x, given by its values at the centres of an axis's samples. Linear between them.
struct Curve {
  Axis axis;
  std::vector<float> values;

  // The function at the centres of another axis's samples.
  std::vector<float> along(const Axis& other) const;
};

// Means over [i - radius, i + radius], as far as that lies inside.
std::vector<float> box_mean(const std::vector<float>& values, Index radius);

// Where a line of writing is: a box of the upright image, and optionally the borders with the lines
// above and below it, as y at equal steps across the box. Ink beyond a border is not read.
struct Region {
  double left;
  double top;
  double right;
  double bottom;
  std::vector<float> upper;
  std::vector<float> lower;
  // The paper's grey level at the same steps, and the polarity. Either is measured if it is
  // missing.
  std::vector<float> paper;
  std::optional<bool> light_ink;
  // The line finder saw the small letters this high. It is 0 if there was no finder.
  double x_height;

  // The mean distance between the borders.
  double thickness() const;

  // Clockwise from the top left, with a few corners for each thickness of its length.
  Points polygon() const;

  // For each column of a grid, the rows that lie between the borders.
  std::vector<Window> windows(const Axis& x, const Axis& y) const;
};

}  // namespace hwrc
