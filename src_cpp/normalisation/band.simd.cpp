// Each lane makes the weights of one sample.
#include "normalisation/band.h"

#include "dct/butterfly.h"
#include "runtime/simd.h"

namespace hwrc {
namespace {

HWRC_INLINE Ints rounded_down(Floats values) {
  const Ints whole = to_ints(values);
  return to_floats(whole) > values ? whole - 1 : whole;
}

// The filters of kLanes samples, which cover pixels [low, high).
struct Lanes {
  int base;  // Floats count from this pixel: they are too coarse for a place in a long image.
  float radius;
  Floats centre;
  Ints low;
  Ints high;

  HWRC_INLINE Lanes(const Triangles& filters, Index first) : radius(filters.radius) {
    const double start = filters.origin + first * filters.step;
    base = clamped<double>(start, 0, filters.size - 1);
    const Floats before = splat(-base);
    const Floats after = splat(filters.size - 1 - base);
    centre = float(start - base) + to_floats(lane_numbers()) * float(filters.step);
    centre = clamped(centre, before, after);
    low = greater(base + 1 + rounded_down(greater(centre - radius, before - 1)), Ints{});
    high = base + 1 + rounded_down(lesser(centre + radius, after));
    high = lesser(high, lesser(low + filters.reach, Ints{} + filters.size));
  }

  HWRC_INLINE Floats weight(Ints pixel) const {
    const Floats height = radius - magnitude(to_floats(pixel - base) - centre);
    return ((pixel >= low) & (pixel < high)) ? height : 0;
  }
};

}  // namespace

template <>
void weigh_triangles<kTarget>(const Triangles& filters, std::int32_t* first, std::int32_t* taps,
                              MatrixView weights) {
  const int keep = filters.keep;
  for (Index i = 0; i < weights.columns; i += kLanes) {
    const Lanes lanes(filters, i);
    Floats total = {};
    Ints begin = lanes.low;
    Ints end = lanes.high;
    if (keep) {
      for (int block = 0; block * keep < weights.rows; ++block) {
        Floats values[8];
        for (int x = 0; x < 8; ++x) {
          values[x] = lanes.weight((begin & ~7) + 8 * block + x);
          total += values[x];
        }
        // The DCT is orthonormal, so a filter's DCT weighs coefficients as the filter does pixels.
        dct(values);
        for (int u = 0; u < keep; ++u) store(weights[block * keep + u] + i, values[u]);
      }
      begin = (begin >> 3) * keep;
      end = ((end + 7) >> 3) * keep;
    } else {
      for (int t = 0; t < weights.rows; ++t) {
        const Floats weight = lanes.weight(begin + t);
        store(weights[t] + i, weight);
        total += weight;
      }
    }
    const Floats scale = 1 / total;
    for (int t = 0; t < weights.rows; ++t) store(weights[t] + i, load(weights[t] + i) * scale);
    store(first + i, begin);
    store(taps + i, end - begin);
  }
}

}  // namespace hwrc
