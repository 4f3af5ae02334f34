// Tells a preview's dark ink from its paper.
#pragma once

#include "segmentation/image.h"

namespace hwrc {

// The paper's grey level, on a grid that is coarser than the preview's.
GreyImage paper_of(GreyView grey);

// The share of that paper's light that ink takes away, up to 255.
GreyImage darkness_of(GreyView grey, GreyView paper);

}  // namespace hwrc
