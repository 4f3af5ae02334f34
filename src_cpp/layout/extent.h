// From where to where a line is read.
#pragma once

#include "layout/image.h"
#include "layout/ridge.h"

namespace hwrc {

struct Stretch {
  float left;
  float right;
};

// A little beyond the ridge, but not across a rule, and only half way to the next cell.
Stretch extent_of(const Ridge& ridge, const std::vector<Ridge>& ridges, GreyView darkness);

}  // namespace hwrc
