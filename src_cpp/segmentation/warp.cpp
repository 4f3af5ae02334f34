#include "segmentation/warp.h"

#include <cmath>
#include <cstring>

#include "hwrc/error.h"

namespace hwrc {
namespace {

using Taps = float __attribute__((vector_size(16)));
using WideTaps = std::int32_t __attribute__((vector_size(16)));

constexpr int kPhases = 64;  // Positions are rounded to this fraction of a pixel.

std::array<Taps, kPhases> cubic_weights() {
  constexpr float kA = -0.75f;
  const auto near = [](float d) { return ((kA + 2) * d - (kA + 3)) * d * d + 1; };
  const auto far = [](float d) { return ((d - 5) * d + 8) * d * kA - 4 * kA; };
  std::array<Taps, kPhases> weights;
  for (int phase = 0; phase < kPhases; ++phase) {
    const float t = float(phase) / kPhases;
    weights[phase] = Taps{far(1 + t), near(t), near(1 - t), far(2 - t)};
  }
  return weights;
}

// Four neighbouring pixels. Each lane keeps its byte in place, which needs no shuffle, so the lanes
// are too large by kTapScales' inverses.
constexpr Taps kTapScales = {1, 0x1p-8f, 0x1p-16f, 0x1p-16f};
HWRC_INLINE Taps taps_at(const std::uint8_t* pixels) {
  std::int32_t four;
  std::memcpy(&four, pixels, 4);
  const WideTaps masks = {0xff, 0xff00, 0xff0000, 0xff0000};
  return __builtin_convertvector(WideTaps{four, four, four, four >> 8} & masks, Taps);
}

HWRC_INLINE std::uint8_t interpolate(const std::uint8_t* corner, Index pitch, Taps across,
                                     Taps down) {
  Taps sums = down[0] * taps_at(corner);
  for (int row = 1; row < 4; ++row) sums += down[row] * taps_at(corner + row * pitch);
  sums *= across * kTapScales;
  return clamped(int(sums[0] + sums[1] + (sums[2] + sums[3]) + 0.5f), 0, 255);
}

// It has 24 bits after the point.
Index fixed_point(double value) { return std::llround(value * 0x1p24); }

}  // namespace

void warp_affine(GreyView image, const std::array<double, 6>& m, std::uint8_t border, Index rows,
                 Index columns, std::uint8_t* __restrict out) {
  for (const int axis : {0, 3}) {
    const double reach = std::abs(m[axis]) * (columns + 1) + std::abs(m[axis + 1]) * (rows + 1) +
                         std::abs(m[axis + 2]);
    if (!(reach < 1e10)) fail("the matrix reaches too far");
  }
  const std::array<Taps, kPhases> weights = cubic_weights();
  const Index du = fixed_point(m[0]), dv = fixed_point(m[3]);
  constexpr double kToFirstTap = 0.5 / kPhases - 1.5;  // Its first term rounds the phase.
  for (Index row = 0; row < rows; ++row) {
    Index u = fixed_point(m[0] / 2 + m[1] * (row + 0.5) + m[2] + kToFirstTap);
    Index v = fixed_point(m[3] / 2 + m[4] * (row + 0.5) + m[5] + kToFirstTap);
    for (Index column = 0; column < columns; ++column, u += du, v += dv, ++out) {
      const Index left = u >> 24, top = v >> 24;
      const Taps across = weights[(u * kPhases >> 24) & (kPhases - 1)];
      const Taps down = weights[(v * kPhases >> 24) & (kPhases - 1)];
      if (left >= 0 && top >= 0 && left + 4 <= image.width && top + 4 <= image.height) {
        *out = interpolate(image.row(top) + left, image.width, across, down);
      } else if (left <= -4 || top <= -4 || left >= image.width || top >= image.height) {
        *out = border;
      } else {
        std::uint8_t patch[16];
        for (int at = 0; at < 16; ++at) {
          const Index y = top + at / 4, x = left + at % 4;
          patch[at] =
              y >= 0 && x >= 0 && y < image.height && x < image.width ? image(y, x) : border;
        }
        *out = interpolate(patch, 4, across, down);
      }
    }
  }
}

}  // namespace hwrc
