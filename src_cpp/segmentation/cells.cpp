#include "segmentation/cells.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace hwrc {
namespace {

constexpr int kWhole = 16;  // Weights are in sixteenths, so that their products fit in 16 bits.

// A pixel's centre lies between those of two cells.
struct Between {
  Index first;
  Index second;
  int weight;  // The second has this weight.

  Between(Index pixel, int side, Index cells) {
    // In sixteenths of a cell, from the centre of the one before the first.
    const Index place = (2 * pixel + 1 + side) * (kWhole / 2 / side);
    first = std::max<Index>(0, place / kWhole - 1);
    second = std::min(cells - 1, place / kWhole);
    weight = place % kWhole;
  }
};

}  // namespace

GreyImage cell_means(GreyView image, int side) {
  GreyImage means(ceil_div(image.height, side), ceil_div(image.width, side));
  const float share = 1.0f / (side * side);
  std::vector<std::uint16_t> columns(means.width * side);
  for (Index row = 0; row < means.height; ++row) {
    std::ranges::fill(columns, 0);
    for (Index y = row * side; y < (row + 1) * side; ++y) {
      const std::uint8_t* const pixels = image.row(std::min(y, image.height - 1));
      std::transform(pixels, pixels + image.width, columns.begin(), columns.begin(), std::plus{});
    }
    std::fill(columns.begin() + image.width, columns.end(), columns[image.width - 1]);
    for (Index i = 0; i < means.width; ++i) {
      const std::uint16_t* const cell = &columns[i * side];
      means.row(row)[i] = std::lrint(share * std::accumulate(cell, cell + side, 0));
    }
  }
  return means;
}

GreyImage spread_cells(GreyView cells, int side, Index height, Index width) {
  std::vector<Between> across;
  for (Index x = 0; x < width; ++x) across.emplace_back(x, side, cells.width);
  std::vector<std::uint16_t> wide(cells.height * width);
  for (Index row = 0; row < cells.height; ++row) {
    const std::uint8_t* const from = cells.row(row);
    std::ranges::transform(across, &wide[row * width], [from](const Between& x) {
      return (kWhole - x.weight) * from[x.first] + x.weight * from[x.second];
    });
  }

  GreyImage image(height, width);
  for (Index y = 0; y < height; ++y) {
    const Between down(y, side, cells.height);
    const std::uint16_t* const above = &wide[down.first * width];
    const std::uint16_t* const below = &wide[down.second * width];
    // Each share is cut to quarters of a level, as OpenCV's are, with which the finder was trained.
    const auto quarters = [](int weight, int value) { return std::uint16_t(weight * value) >> 6; };
    std::transform(above, above + width, below, image.row(y), [&](int a, int b) {
      return (quarters(kWhole - down.weight, a) + quarters(down.weight, b) + 2) / 4;
    });
  }
  return image;
}

}  // namespace hwrc
