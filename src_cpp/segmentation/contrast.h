// What the line finder sees of a page: how much lighter each pixel is than those around it.
#pragma once

#include <array>

#include "net/maps.h"
#include "segmentation/image.h"

namespace hwrc {

// It is a difference of logarithms, so a shadow leaves it as it is.
GreyImage contrast_of(GreyView grey);

// What each byte of the contrast stands for, from -1 to 1.
const std::array<float, 256>& contrast_values();

// The block DCT of those values, in blocks of kMapCell. The sides are made up to a `multiple` of
// pixels, with no contrast.
net::Maps contrast_planes(GreyView contrast, int multiple, ThreadTeam& team);

}  // namespace hwrc
