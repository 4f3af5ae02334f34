// The small boxes of a form. The line finder takes their sides for the ends of lines.
#pragma once

#include "segmentation/centerline.h"
#include "segmentation/image.h"

namespace hwrc {

// Makes one line of each field that has a box for every letter, and extends each line over a
// checkbox that stands just before it. The pieces that those replace are removed.
void mend_lines_at_boxes(std::vector<Centerline>& lines, GreyView darkness);

}  // namespace hwrc
