// Upright rules, as of a table or of squared paper.
#pragma once

#include <optional>
#include <vector>

#include "segmentation/image.h"

namespace hwrc {

// Degrees. A page that is tilted further is drawn level before its lines are found. The canvas
// levels a line that slopes less, straight from the coefficients.
inline constexpr int kSteepestPage = 7;

struct Columns {
  Index first;
  Index last;
};

// The columns of a rule that runs through the rows [top, bottom], and past this column half way
// down, if there is one. It may lean as far as a page may be tilted.
std::optional<Columns> rule_near(GreyView darkness, Index x, Index top, Index bottom);

// Only the rules that run from the top of the image to its bottom count.
int count_rules(GreyView darkness);

// A straight rule passes through (x + lean * y, y).
struct Rule {
  float x;
  float lean;
};

// The rules that run through most of the rows [top, bottom), from left to right. They stand nearly
// upright, or at right angles to lines that slope by `degrees`. A double rule counts as one.
std::vector<Rule> long_rules(GreyView darkness, Index top, Index bottom, double degrees);

}  // namespace hwrc
