#include "segmentation/paper.h"

#include <algorithm>
#include <functional>

#include "segmentation/cells.h"

namespace hwrc {
namespace {

constexpr int kPaperCell = 4;
constexpr int kStrokeCells = 7;  // The widest stroke of a pen.

// The best of each kStrokeCells x kStrokeCells pixels that lie wholly inside, so the image shrinks.
template <class Better>
GreyImage best_nearby(GreyView image, Better better) {
  GreyImage best(image.height - kStrokeCells + 1, image.width - kStrokeCells + 1);
  for (Index y = 0; y < best.height; ++y) {
    std::vector<std::uint8_t> columns(image.row(y), image.row(y + 1));
    for (int i = 1; i < kStrokeCells; ++i) {
      std::transform(columns.begin(), columns.end(), image.row(y + i), columns.begin(), better);
    }
    std::uint8_t* const to = best.row(y);
    std::copy_n(columns.begin(), best.width, to);
    for (int i = 1; i < kStrokeCells; ++i)
      std::transform(to, to + best.width, &columns[i], to, better);
  }
  return best;
}

GreyImage with_edges_repeated(GreyView image, Index margin) {
  GreyImage padded(image.height + 2 * margin, image.width + 2 * margin);
  for (Index y = 0; y < padded.height; ++y) {
    const std::uint8_t* const from = image.row(clamped<Index>(y - margin, 0, image.height - 1));
    std::uint8_t* to = std::fill_n(padded.row(y), margin, from[0]);
    to = std::copy_n(from, image.width, to);
    std::fill_n(to, margin, from[image.width - 1]);
  }
  return padded;
}

// Paper is most of what lies round a line, so the long tail of the grey levels there points to the
// ink.
bool has_light_ink(GreyView grey, const std::vector<Centerline>& centerlines) {
  constexpr int kSamples = 9;  // They reach 1.5 x-heights above and below a centerline.
  std::vector<const Centerline*> longest;
  for (const Centerline& line : centerlines) longest.push_back(&line);
  std::ranges::stable_sort(longest, std::greater{}, [](auto* line) { return line->xs.size(); });
  longest.resize(std::min<std::size_t>(3, longest.size()));
  double skew = 0;
  double level = 0;
  for (const Centerline* line : longest) {
    for (std::size_t i = 0; i < line->xs.size(); ++i) {
      double column[kSamples];
      double mean = 0;
      for (int k = 0; k < kSamples; ++k) {
        column[k] = grey.near(line->ys[i] + line->x_height * (0.375 * k - 1.5), line->xs[i]);
        mean += column[k] / kSamples;
      }
      for (const double value : column) skew += (value - mean) * (value - mean) * (value - mean);
      level += mean / line->xs.size() / longest.size();
    }
  }
  return skew > 0 && level < 150;
}

GreyImage paper_of(GreyView grey) {
  // The lightest nearby and then the darkest of those is a closing, which removes what is thin and
  // dark. The margin makes a sliver of desk at the edge thick.
  const GreyImage cells = with_edges_repeated(cell_means(grey, kPaperCell), kStrokeCells - 1);
  const auto lighter = [](std::uint8_t a, std::uint8_t b) { return greater(a, b); };
  const auto darker = [](std::uint8_t a, std::uint8_t b) { return lesser(a, b); };
  return best_nearby(best_nearby(cells, lighter), darker);
}

GreyImage darkness_of(GreyView grey, GreyView paper) {
  GreyImage image = spread_cells(paper, kPaperCell, grey.height, grey.width);
  const auto darkness = [](std::uint8_t under, std::uint8_t level) {
    // A float this large has no fraction, so adding it rounds, and in vectors too.
    constexpr float kRounder = 1 << 23;
    const std::uint8_t light = lesser(level, under);
    const float share = 255.0f * light / greater<std::uint8_t>(under, 1);
    return 255 - int(share + kRounder - kRounder);
  };
  std::transform(image.pixels.begin(), image.pixels.end(), grey.data, image.row(0), darkness);
  return image;
}

}  // namespace

PageLighting lighting_of(GreyView grey, const std::vector<Centerline>& centerlines) {
  const bool light_ink = has_light_ink(grey, centerlines);
  GreyImage negative(light_ink ? grey.height : 0, grey.width);
  if (light_ink) {
    std::transform(grey.row(0), grey.row(grey.height), negative.row(0), std::bit_not{});
    grey = negative;
  }
  GreyImage paper = paper_of(grey);
  GreyImage darkness = darkness_of(grey, paper);
  return {std::move(darkness), std::move(paper), light_ink};
}

}  // namespace hwrc
