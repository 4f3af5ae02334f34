// Each kernel transforms the block rows [first, last), counted through the whole stack.
#pragma once

#include "dct/grid.h"
#include "hwrc/isa.h"

namespace hwrc {

template <Isa>
void dct_rows(const Images<std::uint8_t>& images, BlockGrid grid, Index first, Index last,
              float* coefficients);

template <Isa>
void dct_rows(const Images<float>& images, BlockGrid grid, Index first, Index last,
              float* coefficients);

template <Isa>
void idct_rows(const float* coefficients, BlockGrid grid, Index first, Index last, float* images);

}  // namespace hwrc
