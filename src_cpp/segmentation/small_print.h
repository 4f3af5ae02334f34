// Finds writing that is much smaller than the rest of its page, such as a form's print.
//
// The page is looked at on the scale of most of its writing, where the finder sees such lines only
// faintly, and in pieces. Bands of the page with a long, faint trace are looked at again, enlarged.
#pragma once

#include "segmentation/line_finder.h"

namespace hwrc {

// Returns `lines`, with whole small lines in the place of the pieces that were found of them.
std::vector<Centerline> with_small_print(std::vector<Centerline> lines, const Detection& detection,
                                         Picture& picture, const LineFinder& finder, int threads);

}  // namespace hwrc
