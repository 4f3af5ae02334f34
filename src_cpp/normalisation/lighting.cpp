#include "normalisation/lighting.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "runtime/dispatch.h"

namespace hwrc {
namespace {

// Whether the thin marks are lighter than what is beside them. A dark band that fills most of a
// crop makes its paper look like light ink, but is not thin.
bool thin_marks_are_light(MatrixView grey, const std::vector<Window>& windows) {
  constexpr Index kPen = 4;
  double skew = 0;
  for (Index x = kPen; x < grey.rows - kPen; ++x) {
    for (Index y = windows[x].top; y < Index(windows[x].bottom); ++y) {
      const double excess = 2 * grey[x][y] - grey[x - kPen][y] - grey[x + kPen][y];
      skew += excess * excess * excess;
    }
  }
  return skew >= 0;
}

}  // namespace

// Paper is what most of the image is, so the long tail of the grey levels points to the ink.
// Its level is taken chunk by chunk, which follows shadows.
Lighting measure_lighting(MatrixView grey, const Axis& x, const std::vector<Window>& windows,
                          CanvasStyle style, std::optional<bool> known_light_ink) {
  std::vector<float> light(x.count);
  std::vector<float> dark(x.count);
  const GreyMoments moments = dispatch([&](auto isa) {
    return column_levels<isa>(grey, windows.data(), light.data(), dark.data());
  });
  double area = 0;
  for (const Window& window : windows) area += window.bottom - window.top;
  const double skewness = moments.third * std::sqrt(area) / std::pow(moments.second + 1, 1.5);
  const double dark_level = std::reduce(dark.begin(), dark.end(), 0.0) / x.count;
  const bool light_ink = known_light_ink.value_or(
      skewness > 0.7 && dark_level < 128 &&
      (style == CanvasStyle::kLine || thin_marks_are_light(grey, windows)));

  constexpr Index kChunk = 16;
  const Index chunks = std::max<Index>(1, x.count / kChunk);
  std::vector<float> paper(chunks);
  for (Index i = 0; i < chunks; ++i) {
    const Index begin = i * x.count / chunks;
    const Index end = (i + 1) * x.count / chunks;
    paper[i] = light_ink ? *std::min_element(&dark[begin], dark.data() + end)
                         : *std::max_element(&light[begin], light.data() + end);
  }
  return {light_ink, {{x.begin, x.end, chunks}, box_mean(paper, 1)}};
}

Tones Lighting::tones(const Axis& x, float floor, float gain) const {
  // Ink takes away a share of the paper's light, so that shadows do not weaken it.
  std::vector<float> offsets = paper.along(x);
  std::vector<float> gains(x.count);
  for (Index i = 0; i < x.count; ++i) {
    const float level = offsets[i];
    const float range = std::max(32.0f, light_ink ? 255 - level : level);
    gains[i] = (light_ink ? gain : -gain) / range;
    offsets[i] = -gains[i] * level - gain * floor;
  }
  return {std::move(gains), std::move(offsets)};
}

float Tones::apply(MatrixView grey, const std::vector<Window>& windows) const {
  return dispatch([&](auto isa) {
    return to_darkness<isa>(grey, windows.data(), gains.data(), offsets.data());
  });
}

}  // namespace hwrc
