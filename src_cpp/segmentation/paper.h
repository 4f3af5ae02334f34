// Tells a preview's ink from its paper. Each line may be dark on light, or light on dark.
#pragma once

#include "segmentation/centerline.h"
#include "segmentation/image.h"

namespace hwrc {

struct PageLighting {
  GreyImage darkness;  // The share of the paper's light that ink takes away, up to 255.
  GreyImage paper;     // Its grey level, on a grid that is coarser than the preview's.
  // It is on the paper's grid. Where it is not 0, the other two are those of the negative.
  GreyImage light_ink;
};

PageLighting lighting_of(GreyView grey, const std::vector<Centerline>& centerlines);

}  // namespace hwrc
