// How much of a page is ink that could be writing.
#pragma once

#include "segmentation/image.h"

namespace hwrc {

// The rules of lined and squared paper do not count.
double ink_share(GreyView grey);

}  // namespace hwrc
