#pragma once

#include "layout/ridge.h"
#include "layout/writing.h"

namespace hwrc {

// The ridges in the density of stroke edges, blurred along the lines. A line of writing may give
// several, and its ascenders and descenders more. Throws InputError if there are thousands.
std::vector<Ridge> density_ridges(const Writing& writing);

}  // namespace hwrc
