#pragma once

#include "layout/outline.h"

namespace hwrc {

// A page's lines as regions of the picture, in reading order, column by column.
std::vector<Region> find_lines(const PagePreview& page);

}  // namespace hwrc
