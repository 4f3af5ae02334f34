// A batch of lines' stored images and drawing plans as one blob, for a device.
// It starts with a PackedCanvas for each line. Fields of type Index named for arrays are offsets.
#pragma once

#include <map>

#include "canvas/canvas.h"
#include "runtime/blob.h"

namespace hwrc {

struct PackedBand {
  Index first, taps, weights;  // As in BandView.
  Index pitch, begin;
};

struct PackedCanvas {
  Index stored;
  Index stored_rows, stored_columns;  // Of blocks, or of pixels if `keep` is 0.
  int keep;
  bool transposed;
  float level_shift;
  PackedBand across, down;
  int strip_width, strip_height, width;
  Index windows, gains, offsets, column_shifts, row_shifts;  // As in Drawing.
};

class CanvasPacker {
 public:
  explicit CanvasPacker(Index lines) { blob_.bytes.resize(lines * sizeof(PackedCanvas)); }

  // The lines of one page share one copy of it.
  void add(const Source& source, const Region& region, const Placement& placement);
  std::vector<std::uint8_t> bytes() && { return std::move(blob_.bytes); }

 private:
  PackedBand append(const Band& band);

  Blob blob_;
  std::map<const void*, Index> stored_;
  Index count_ = 0;
};

}  // namespace hwrc
