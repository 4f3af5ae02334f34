#include "normalisation/resample.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "runtime/parallel.h"

namespace hwrc {
namespace {

// Scales the stored image vertically. Row j of the result is stored column across.begin() + j: a
// column of pixels, or one horizontal frequency of a column of blocks.
Matrix scale_down_columns(const Source& source, const Band& down, const Band& across, int keep) {
  const Index count = down.view().count;
  const Index span = (across.end() - across.begin()) / keep;
  // A sideways line is narrower than a vector. Taking a whole one is faster, if the image has it.
  const Index left_in_row = ceil_div(source.width, source.pixels ? 1 : 8) - across.begin() / keep;
  Matrix scaled(count, clamped<Index>(kMaxLanes, span, left_in_row));
  Matrix result(span * keep, count);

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
    const Index rows = ceil_div(source.height, 8);
    const Index columns = ceil_div(source.width, 8);
    run([&](Index y, int v) {
      const Index plane = y % keep * source.keep + v;
      return source.planes + (plane * rows + y / keep) * columns + across.begin() / keep;
    });
  }
  return result;
}

// For an axis of the upright image, from the first `keep` frequencies.
Band band_of(const Source& source, const Axis& axis, bool horizontal, int keep) {
  if (source.pixels) keep = 0;
  return horizontal != source.transposed()
             ? Band(axis, source.width, source.flips_stored_x(), keep)
             : Band(axis, source.height, source.flips_stored_y(), keep);
}

Matrix apply_bands(const Source& source, const Band& x, const Band& y, int keep) {
  const Band& across = source.transposed() ? y : x;
  const Band& down = source.transposed() ? x : y;
  const Matrix columns = scale_down_columns(source, down, across, keep);
  std::vector<const float*> rows(columns.rows);
  for (Index i = 0; i < columns.rows; ++i) rows[i] = columns[i];
  Matrix result(across.view().count, columns.columns);
  dispatch([&, band = across.view()](auto isa) {
    apply_band<isa>(band, rows.data(), source.level_shift(),
                    {result.data, result.rows, result.pitch, result.pitch});
  });
  return source.transposed() ? transposed(result) : std::move(result);
}

}  // namespace

std::pair<Band, Band> stored_bands(const Source& source, const Axis& x, const Axis& y) {
  std::pair bands = {band_of(source, x, true, source.keep), band_of(source, y, false, source.keep)};
  if (source.transposed()) std::swap(bands.first, bands.second);
  return bands;
}

Matrix resample(const Source& source, const Axis& x, const Axis& y) {
  const int keep = source.keep;
  return apply_bands(source, band_of(source, x, true, keep), band_of(source, y, false, keep), keep);
}

void draw_preview(const Source& source, const Axis& x, const Axis& y, std::uint8_t* pixels,
                  int threads) {
  constexpr Index kStrip = 64;  // Rows whose every stage stays in the cache.
  const Index width = x.count;
  const Index height = y.count;
  // Never the DC term alone, whose flat blocks show at any scale.
  const double resolved = std::max(2.0, std::ceil(7 / std::min(x.step(), y.step())));
  const int keep = std::min<double>(source.keep, resolved);
  const Band across = band_of(source, x, true, keep);
  parallel_for(ceil_div(height, kStrip), threads, [&](Index task, int) {
    const Index top = task * kStrip;
    const Index rows = std::min(kStrip, height - top);
    const Band down = band_of(source, {y.at(top), y.at(top + rows), rows}, false, keep);
    const Matrix strip = transposed(apply_bands(source, across, down, keep));
    for (Index i = 0; i < rows; ++i) {
      dispatch([&](auto isa) { round_to_bytes<isa>(strip[i], width, pixels + (top + i) * width); });
    }
  });
}

Matrix transposed(const MatrixView& matrix) {
  Matrix result(matrix.columns, matrix.rows);
  dispatch([&](auto isa) { transpose<isa>(matrix, result); });
  return result;
}

}  // namespace hwrc
