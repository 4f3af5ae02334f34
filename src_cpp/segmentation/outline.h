// From the centerlines of the lines in a page's preview to regions of the picture.
#pragma once

#include <optional>

#include "normalisation/region.h"
#include "segmentation/centerline.h"
#include "segmentation/image.h"

namespace hwrc {

struct PagePreview {
  GreyView darkness;   // The share of the paper's light that is missing, up to 255.
  GreyView paper;      // How far its grey level is from the ink's end of the scale. Of any size.
  GreyView light_ink;  // It is not 0 where the ink is lighter than the paper. Of any size.
  Index picture_width;
  Index picture_height;
};

struct OutlinedLine {
  Region region;
  float ink;  // The darkness of its strokes in the preview, from 0 to 1.
};

// One for each centerline. Nothing where there is no room for a line.
std::vector<std::optional<OutlinedLine>> outline_lines(const PagePreview& page,
                                                       const std::vector<Centerline>& centerlines,
                                                       int threads);

}  // namespace hwrc
