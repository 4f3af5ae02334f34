#include "canvas/packed.h"

#include "canvas/resample.h"

namespace hwrc {

PackedBand CanvasPacker::append(const Band& band) {
  const BandView view = band.view();
  return {blob_.append(view.first, view.count), blob_.append(view.taps, view.count),
          blob_.append(view.weights, view.count * view.pitch), view.pitch, band.begin()};
}

void CanvasPacker::add(const Source& source, const Region& region, const Placement& placement) {
  const int keep = source.pixels ? 0 : source.keep, side = keep ? 8 : 1;
  const Index rows = ceil_div(source.height, side), columns = ceil_div(source.width, side);
  Index& stored = stored_[keep ? static_cast<const void*>(source.planes) : source.pixels];
  if (!stored) {
    stored = keep ? blob_.append(source.planes, keep * keep * rows * columns)
                  : blob_.append(source.pixels, rows * columns);
  }
  const Drawing plan = plan_drawing(region, placement);
  const auto [across, down] = stored_bands(source, plan.x, plan.y);
  const PackedCanvas packed = {.stored = stored,
                               .stored_rows = rows,
                               .stored_columns = columns,
                               .keep = keep,
                               .transposed = source.transposed(),
                               .level_shift = source.level_shift(),
                               .across = append(across),
                               .down = append(down),
                               .strip_width = int(plan.x.count),
                               .strip_height = int(plan.y.count),
                               .width = int(placement.width),
                               .windows = blob_.append(plan.windows),
                               .gains = blob_.append(plan.tones.gains),
                               .offsets = blob_.append(plan.tones.offsets),
                               .column_shifts = blob_.append(plan.column_shifts),
                               .row_shifts = blob_.append(plan.row_shifts)};
  std::memcpy(&blob_.bytes[count_++ * sizeof packed], &packed, sizeof packed);
}

}  // namespace hwrc
