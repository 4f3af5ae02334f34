// Upright rules, as of a table or of squared paper.
#pragma once

#include <vector>

#include "segmentation/image.h"

namespace hwrc {

// Whether one runs down this column, through the rows [top, bottom]. It may lean into the next
// column on either side.
bool is_ruled(GreyView darkness, Index x, Index top, Index bottom);

// Only the rules that run from the top of the image to its bottom count.
int count_rules(GreyView darkness);

// A straight rule passes through (x + lean * y, y).
struct Rule {
  float x;
  float lean;
};

// The rules that run through most of the rows [top, bottom), from left to right. They stand nearly
// at right angles to lines that slope by `degrees`. A double rule counts as one.
std::vector<Rule> long_rules(GreyView darkness, Index top, Index bottom, double degrees);

}  // namespace hwrc
