#include "canvas/resample.h"

#include <vector>

namespace hwrc {
namespace {

// Scales the stored image vertically. Row j of the result is stored column across.begin() + j: a
// column of pixels, or one horizontal frequency of a column of blocks.
Matrix scale_down_columns(const Source& source, const Band& down, const Band& across) {
  const int keep = source.pixels ? 1 : source.keep;
  const Index count = down.view().count, span = (across.end() - across.begin()) / keep;
  Matrix scaled(count, span), result(span * keep, count);

  const auto run = [&](auto row_at) {
    std::vector<decltype(row_at(0, 0))> rows(down.end() - down.begin());
    for (int v = 0; v < keep; ++v) {
      for (Index i = 0; i < std::ssize(rows); ++i) rows[i] = row_at(down.begin() + i, v);
      dispatch([&](auto isa) {
        apply_band<isa>(down.view(), rows.data(), 0, scaled);
        transpose<isa>(scaled, {result[v], span, count, result.pitch * keep});
      });
    }
  };
  if (source.pixels) {
    run([&](Index y, int) { return source.pixels + y * source.width + across.begin(); });
  } else {
    const Index rows = ceil_div(source.height, 8), columns = ceil_div(source.width, 8);
    run([&](Index y, int v) {
      const Index plane = y % keep * keep + v;
      return source.planes + (plane * rows + y / keep) * columns + across.begin() / keep;
    });
  }
  return result;
}

}  // namespace

std::pair<Band, Band> stored_bands(const Source& source, const Axis& x, const Axis& y) {
  const int keep = source.pixels ? 0 : source.keep;
  return {Band(source.transposed() ? y : x, source.width, source.flips_stored_x(), keep),
          Band(source.transposed() ? x : y, source.height, source.flips_stored_y(), keep)};
}

Matrix resample(const Source& source, const Axis& x, const Axis& y) {
  const auto [across, down] = stored_bands(source, x, y);
  const Matrix columns = scale_down_columns(source, down, across);
  std::vector<const float*> rows(columns.rows);
  for (Index i = 0; i < columns.rows; ++i) rows[i] = columns[i];
  Matrix result(across.view().count, columns.columns);
  dispatch([&, band = across.view()](auto isa) {
    apply_band<isa>(band, rows.data(), source.level_shift(),
                    {result.data, result.rows, result.pitch, result.pitch});
  });
  return source.transposed() ? transposed(result) : std::move(result);
}

Matrix transposed(const MatrixView& matrix) {
  Matrix result(matrix.columns, matrix.rows);
  dispatch([&](auto isa) { transpose<isa>(matrix, result); });
  return result;
}

}  // namespace hwrc
