#include "normalisation/packed.h"

#include <algorithm>

#include "normalisation/resample.h"

namespace hwrc {

PackedBand CanvasPacker::append(const Band& band) {
  const BandView view = band.view();
  const Index pitch = *std::max_element(view.taps, view.taps + view.count);
  std::vector<float> weights(view.count * pitch);
  for (Index i = 0; i < view.count; ++i) {
    std::copy_n(view.weights + i * view.pitch, view.taps[i], &weights[i * pitch]);
  }
  return {blob_.append(view.first, view.count), blob_.append(view.taps, view.count),
          blob_.append(weights), pitch};
}

Index CanvasPacker::append_window(const Source& source, const Band& across, const Band& down) {
  const Index columns = across.end() - across.begin();
  const Index rows = down.end() - down.begin();
  if (source.pixels) {
    const Index offset = blob_.make_room(rows * columns);
    for (Index y = 0; y < rows; ++y) {
      const std::uint8_t* const row = source.pixels + (down.begin() + y) * source.width;
      std::copy_n(row + across.begin(), columns, &blob_.bytes[offset + y * columns]);
    }
    return offset;
  }
  const int keep = source.keep;
  const Index block_rows = ceil_div(source.height, 8);
  const Index block_columns = ceil_div(source.width, 8);
  const Index offset = blob_.make_room(rows * columns * sizeof(std::int16_t));
  auto* const window = reinterpret_cast<std::int16_t*>(&blob_.bytes[offset]);
  for (Index y = 0; y < rows; ++y) {
    const Index stored_y = down.begin() + y;
    for (int v = 0; v < keep; ++v) {
      const Index plane = stored_y % keep * keep + v;
      const Index row = (plane * block_rows + stored_y / keep) * block_columns;
      const std::int16_t* const from = source.planes + row + across.begin() / keep;
      for (Index block = 0; block < columns / keep; ++block) {
        window[y * columns + block * keep + v] = from[block];
      }
    }
  }
  return offset;
}

void CanvasPacker::add(const Source& source, const Region& region, const Placement& placement) {
  const Drawing plan = plan_drawing(region, placement);
  const auto [across, down] = stored_bands(source, plan.x, plan.y);
  const PackedCanvas packed = {.stored = append_window(source, across, down),
                               .stored_columns = across.end() - across.begin(),
                               .of_pixels = source.pixels != nullptr,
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
