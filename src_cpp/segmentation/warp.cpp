#include "segmentation/warp.h"

#include <cstring>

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

}  // namespace

void warp_affine(GreyView image, const std::array<double, 6>& m, std::uint8_t border, Index rows,
                 Index columns, std::uint8_t* out) {
  static const std::array<Taps, kPhases> weights = cubic_weights();
  // It counts phases from 4 pixels before the first of the four taps, and so is never negative.
  const auto phases = [](double position, Index side) {
    return std::uint64_t((clamped(position, -2.5, side + 2.5) + 2.5) * kPhases + 0.5);
  };
  for (Index row = 0; row < rows; ++row) {
    for (Index column = 0; column < columns; ++column) {
      const double x = column + 0.5, y = row + 0.5;
      const std::uint64_t u = phases(m[0] * x + m[1] * y + m[2], image.width);
      const std::uint64_t v = phases(m[3] * x + m[4] * y + m[5], image.height);
      const Index left = Index(u / kPhases) - 4, top = Index(v / kPhases) - 4;
      const bool inside =
          left >= 0 && top >= 0 && left + 4 <= image.width && top + 4 <= image.height;
      const auto at = [&](Index i, Index j) {
        return i >= 0 && j >= 0 && i < image.height && j < image.width ? image(i, j) : border;
      };
      const Taps down = weights[v % kPhases];
      Taps sums = {};
      for (int k = 0; k < 4; ++k) {
        const Index i = top + k;
        WideTaps taps;
        if (inside) {
          std::int32_t four;
          std::memcpy(&four, image.row(i) + left, 4);
          // Each lane keeps its own byte in place. The scale below undoes that.
          taps = WideTaps{four, four, four, four >> 8} & WideTaps{0xff, 0xff00, 0xff0000, 0xff0000};
        } else {
          taps = WideTaps{at(i, left), at(i, left + 1) << 8, at(i, left + 2) << 16,
                          at(i, left + 3) << 16};
        }
        sums += down[k] * __builtin_convertvector(taps, Taps);
      }
      sums *= weights[u % kPhases] * Taps{1, 0x1p-8f, 0x1p-16f, 0x1p-16f};
      *out++ = clamped(int(sums[0] + sums[1] + (sums[2] + sums[3]) + 0.5f), 0, 255);
    }
  }
}

}  // namespace hwrc
