// What is smooth in an image is worked out on a small copy, with one value for each square cell.
#pragma once

#include "segmentation/image.h"

namespace hwrc {

// The mean of each cell of `side` x `side` pixels, up to 16. Cells that cross an edge repeat it.
GreyImage cell_means(GreyView image, int side);

// The way back, by linear interpolation between the cells' centres. `side` is 2, 4 or 8.
GreyImage spread_cells(GreyView cells, int side, Index height, Index width);

}  // namespace hwrc
