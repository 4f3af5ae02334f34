// From the centre lines of writing in a page's preview to regions of the picture.
#pragma once

#include <array>

#include "canvas/region.h"
#include "layout/ridge.h"
#include "layout/writing.h"

namespace hwrc {

struct PagePreview {
  Writing writing;
  std::array<double, 6> to_picture;  // Two rows of three, from (x, y, 1).
  Index picture_width, picture_height;
  // Over the whole picture: how far its grey level is from the ink's end of the scale.
  GreyView paper;
  bool light_ink;
};

// In the ridges' order. A ridge with no ink on it has no region.
std::vector<Region> outline_lines(const PagePreview& page, const std::vector<Ridge>& ridges);

}  // namespace hwrc
