// Crops and scales a source, whether it holds pixels or DCT coefficients.
//
// With S the stored values, and X and Y the banded matrices of band.h for the two axes,
//
//   levels[x][y] = bias + sum_i sum_j X[x][j] Y[y][i] S[i][j]
//
// where the bias undoes JPEG's level shift. It is done as two passes of `apply_band`, with a
// transposition between them.
#pragma once

#include "normalisation/band.h"
#include "normalisation/matrix.h"
#include "normalisation/source.h"

namespace hwrc {

// The grey levels (0 to 255, unclipped) of the upright source on a grid, one matrix row for each
// *column* of the grid. Lines of writing are long and low, and so a column is a few whole vectors.
Matrix resample(const Source& source, const Axis& x, const Axis& y);

// The same as [y.count][x.count] bytes, from only the frequencies that they resolve.
void draw_preview(const Source& source, const Axis& x, const Axis& y, std::uint8_t* pixels,
                  int threads);

// The grid's matrices for the stored image's columns and rows, with its orientation folded in.
std::pair<Band, Band> stored_bands(const Source& source, const Axis& x, const Axis& y);

Matrix transposed(const MatrixView& matrix);

// Kernels.

// out[i] = bias + sample i of the band over `rows`, which hold out.columns values and no padding.
template <Isa>
void apply_band(BandView band, const std::uint8_t* const* rows, float bias, MatrixView out);
template <Isa>
void apply_band(BandView band, const std::int16_t* const* rows, float bias, MatrixView out);
template <Isa>
void apply_band(BandView band, const float* const* rows, float bias, MatrixView out);

// Column j of `from` becomes row j of `to`, for j < to.rows. The padding is zeroed.
template <Isa>
void transpose(MatrixView from, MatrixView to);

template <Isa>
void round_to_bytes(const float* levels, Index size, std::uint8_t* bytes);

}  // namespace hwrc
