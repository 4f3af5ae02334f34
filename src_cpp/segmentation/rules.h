// Upright rules, as of a table or of squared paper.
#pragma once

#include "segmentation/image.h"

namespace hwrc {

// Whether one runs down this column, through the rows [top, bottom]. It may lean into the next
// column on either side.
bool is_ruled(GreyView darkness, Index x, Index top, Index bottom);

// Only the rules that run from the top of the image to its bottom count.
int count_rules(GreyView darkness);

}  // namespace hwrc
