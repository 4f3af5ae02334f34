#include "normalisation/band.h"

#include <algorithm>

#include "normalisation/resample.h"

namespace hwrc {

Band::Band(const Axis& axis, Index size, bool flipped, int keep)
    : first_(round_up(axis.count, kMaxLanes)), taps_(first_.size()) {
  const double step = axis.step();
  const double radius = std::max(1.0, step);
  const double origin = (flipped ? size - axis.at(0.5) : axis.at(0.5)) - 0.5;
  const int reach = std::min<double>(size, 2 * radius + 1);
  const Triangles filters = {origin, flipped ? -step : step, radius, reach, int(size), keep};

  const Matrix by_tap(keep ? (reach / 8 + 2) * keep : reach, axis.count);
  dispatch([&](auto isa) { weigh_triangles<isa>(filters, first_.data(), taps_.data(), by_tap); });
  weights_ = transposed(by_tap);

  std::int32_t begin = first_[0];
  std::int32_t end = 0;
  for (Index i = 0; i < axis.count; ++i) {
    begin = std::min(begin, first_[i]);
    end = std::max(end, first_[i] + taps_[i]);
  }
  for (std::int32_t& first : first_) first -= begin;
  begin_ = begin;
  end_ = end;
}

}  // namespace hwrc
