#include "segmentation/paper.h"

#include <algorithm>
#include <cmath>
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
// ink. Returns from -1 for dark ink to 1 for light ink.
double polarity_of(GreyView grey, const Centerline& line) {
  constexpr int kSamples = 9;  // They reach 1.5 x-heights above and below a centerline.
  constexpr double kLightestGround = 150;
  double skew = 0;
  double spread = 1;
  double level = 0;
  for (std::size_t i = 0; i < line.xs.size(); ++i) {
    double column[kSamples];
    double mean = 0;
    for (int k = 0; k < kSamples; ++k) {
      column[k] = grey.near(line.ys[i] + line.x_height * (0.375 * k - 1.5), line.xs[i]);
      mean += column[k] / kSamples;
    }
    for (const double value : column) {
      const double cube = (value - mean) * (value - mean) * (value - mean);
      skew += cube;
      spread += std::abs(cube);
    }
    level += mean / line.xs.size();
  }
  return level < kLightestGround ? skew / spread : -1;
}

// A line whose own grey levels say little follows the page, on which each counts by its length.
std::vector<bool> light_lines(GreyView grey, const std::vector<Centerline>& centerlines) {
  constexpr double kClear = 0.4;
  std::vector<double> polarities;
  double page = 0;
  for (const Centerline& line : centerlines) {
    page += polarities.emplace_back(polarity_of(grey, line)) * line.xs.size();
  }
  std::vector<bool> is_light;
  for (const double own : polarities)
    is_light.push_back(std::abs(own) > kClear ? own > 0 : page > 0);
  return is_light;
}

// Each cell takes the polarity of the line that is nearest above or below it, within its reach.
GreyImage polarity_map(const std::vector<Centerline>& centerlines,
                       const std::vector<bool>& is_light, Index rows, Index columns) {
  constexpr float kReach = 4;  // X-heights.
  const bool mostly_light = 2 * std::ranges::count(is_light, true) > std::ssize(is_light);
  GreyImage map(rows, columns);
  std::ranges::fill(map.pixels, mostly_light);
  std::vector<float> nearest(rows * columns, INFINITY);
  for (std::size_t n = 0; n < centerlines.size(); ++n) {
    const Centerline& line = centerlines[n];
    const float reach = kReach * line.x_height;
    const auto cell = [](float at, Index count) {
      return clamped<Index>(at / kPaperCell, 0, count);
    };
    auto y_at = line.walker();
    for (Index x = cell(line.xs.front() - reach, columns);
         x < cell(line.xs.back() + reach, columns); ++x) {
      const float across = (x + 0.5f) * kPaperCell;
      const float beside = std::abs(across - clamped(across, line.xs.front(), line.xs.back()));
      const float centre = y_at(across);
      for (Index y = cell(centre - reach, rows); y < cell(centre + reach, rows); ++y) {
        const float distance = beside + std::abs((y + 0.5f) * kPaperCell - centre);
        if (distance >= nearest[y * columns + x]) continue;
        nearest[y * columns + x] = distance;
        map.row(y)[x] = is_light[n];
      }
    }
  }
  return map;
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

PageLighting lighting_with(GreyView grey, bool light_ink) {
  GreyImage negative(light_ink ? grey.height : 0, grey.width);
  if (light_ink) {
    std::transform(grey.row(0), grey.row(grey.height), negative.row(0), std::bit_not{});
    grey = negative;
  }
  GreyImage paper = paper_of(grey);
  GreyImage darkness = darkness_of(grey, paper);
  GreyImage polarity(paper.height, paper.width);
  std::ranges::fill(polarity.pixels, light_ink);
  return {std::move(darkness), std::move(paper), std::move(polarity)};
}

// Copies `from` where the map, whose cells have `cell` pixels on a side, is not 0.
void paste(GreyView from, GreyView map, int cell, GreyImage& to) {
  for (Index y = 0; y < to.height; ++y) {
    for (Index x = 0; x < to.width; ++x) {
      if (map.near(y / cell, x / cell)) to.row(y)[x] = from(y, x);
    }
  }
}

}  // namespace

PageLighting lighting_of(GreyView grey, const std::vector<Centerline>& centerlines) {
  const std::vector<bool> is_light = light_lines(grey, centerlines);
  const Index count = std::ranges::count(is_light, true);
  if (count == 0 || count == std::ssize(is_light)) return lighting_with(grey, count > 0);
  PageLighting mixed = lighting_with(grey, false);
  const PageLighting negative = lighting_with(grey, true);
  mixed.light_ink = polarity_map(centerlines, is_light, mixed.paper.height, mixed.paper.width);
  paste(negative.darkness, mixed.light_ink, kPaperCell, mixed.darkness);
  paste(negative.paper, mixed.light_ink, 1, mixed.paper);
  return mixed;
}

}  // namespace hwrc
