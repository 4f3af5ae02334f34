#include "segmentation/ink_share.h"

#include <algorithm>

#include "segmentation/contrast.h"

namespace hwrc {
namespace {

// Ink is this much darker than the paper round it, in the line finder's contrast.
constexpr float kInkContrast = 0.3f;
constexpr Index kShortestRule = 24;  // Pixels. So long a straight run is a rule or an edge.

// Carries a run on to `pixel`, or ends it. The run's pixels lie `stride` apart.
void follow_rule(Index& run, bool goes_on, std::uint8_t* pixel, Index stride) {
  run = goes_on ? run + 1 : 0;
  const Index newly_ruled = run == kShortestRule ? run : run > kShortestRule;
  for (Index i = 0; i < newly_ruled; ++i) pixel[-i * stride] = 0;
}

}  // namespace

double ink_share(GreyView grey) {
  const auto lightest_below = [](float value) {
    return std::ranges::lower_bound(contrast_values(), value) - contrast_values().begin() - 1;
  };
  const int ink = lightest_below(-kInkContrast);
  const int faint = lightest_below(-kInkContrast / 2);
  const GreyImage levels = contrast_of(grey);
  const GreyView contrast = levels;
  GreyImage is_writing(grey.height, grey.width);
  std::ranges::transform(levels.pixels, is_writing.row(0), [=](int level) { return level <= ink; });
  std::vector<Index> down(grey.width);
  for (Index y = 0; y < grey.height; ++y) {
    const std::uint8_t* const row = contrast.row(y);
    const std::uint8_t* const above = contrast.row(greater<Index>(0, y - 1));
    std::uint8_t* const pixels = is_writing.row(y);
    Index across = 0;
    for (Index x = 0; x < grey.width; ++x) {
      // A rule may slope, and so drift into the next row or column.
      follow_rule(across, lesser(row[x], above[x]) <= faint, pixels + x, 1);
      follow_rule(down[x], lesser(row[x], row[x - (x > 0)]) <= faint, pixels + x, grey.width);
    }
  }
  return double(std::ranges::count(is_writing.pixels, 1)) / is_writing.pixels.size();
}

}  // namespace hwrc
