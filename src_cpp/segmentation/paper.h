// Tells a preview's dark ink from its paper.
#pragma once

#include "segmentation/centerline.h"
#include "segmentation/image.h"

namespace hwrc {

struct PageLighting {
  GreyImage darkness;  // The share of the paper's light that ink takes away, up to 255.
  GreyImage paper;     // Its grey level, on a grid that is coarser than the preview's.
  bool light_ink;      // The other two are then those of the preview's negative.
};

PageLighting lighting_of(GreyView grey, const std::vector<Centerline>& centerlines);

}  // namespace hwrc
