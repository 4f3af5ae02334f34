// Tells a preview's dark ink from its paper.
#pragma once

#include "segmentation/centerline.h"
#include "segmentation/image.h"

namespace hwrc {

// Whether the ink is lighter than the paper. Paper is most of what lies round a line, so the long
// tail of the grey levels there points to the ink.
bool has_light_ink(GreyView grey, const std::vector<Centerline>& centerlines);

// The paper's grey level, on a grid that is coarser than the preview's.
GreyImage paper_of(GreyView grey);

// The share of that paper's light that ink takes away, up to 255.
GreyImage darkness_of(GreyView grey, GreyView paper);

}  // namespace hwrc
