#pragma once

#include "layout/ridge.h"

namespace hwrc {

// Joins the pieces into one ridge for each line of writing of this size. The lines come from top to
// bottom, and from left to right among those that are level.
std::vector<Ridge> gather_lines(std::vector<Ridge> pieces, float size);

}  // namespace hwrc
