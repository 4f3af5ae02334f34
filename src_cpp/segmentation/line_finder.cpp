#include "segmentation/line_finder.h"

#include <algorithm>
#include <cmath>

#include "hwrc/error.h"
#include "normalisation/resample.h"
#include "segmentation/contrast.h"

namespace hwrc {
namespace {

constexpr Index kOverlap = 128;  // Pixels on each side of a tile: about as far as the network sees.

GreyImage part_of(GreyView image, Index top, Index bottom, Index left, Index right) {
  GreyImage part(lesser(bottom, image.height) - top, lesser(right, image.width) - left);
  for (Index y = 0; y < part.height; ++y) {
    std::copy_n(image.row(top + y) + left, part.width, part.row(y));
  }
  return part;
}

Axis sampled(double begin, double length, double step) {
  return {begin, begin + length, greater<Index>(1, std::lrint(length / step))};
}

}  // namespace

GreyImage reduced(Picture& picture, double step, double decoded_for, int threads) {
  return reduced(picture, sampled(0, picture.width(), step), sampled(0, picture.height(), step),
                 lesser(step, decoded_for), threads);
}

GreyImage reduced_part(Picture& picture, double step, double x, double y, Index side) {
  const auto round = [&](double middle, Index pixels) {
    const double length = lesser<double>(pixels, side * step);
    return sampled(clamped(middle - length / 2, 0.0, pixels - length), length, step);
  };
  return reduced(picture, round(x, picture.width()), round(y, picture.height()), step, 1);
}

GreyImage reduced(Picture& picture, const Axis& x, const Axis& y, double decoded_for, int threads) {
  GreyImage grey(y.count, x.count);
  draw_preview(picture.sufficient_source(decoded_for), x, y, grey.row(0), threads);
  return grey;
}

LineFinder::LineFinder(net::UNet network, int multiple, float unit_x_height, int tile)
    : network_(std::move(network)),
      multiple_(multiple),
      unit_x_height_(unit_x_height),
      tile_(tile) {
  if (lesser(multiple, tile) < 1 || multiple % kMapCell || tile % kMapCell) {
    fail("the multiple and the tile must be of whole blocks");
  }
}

net::Maps LineFinder::outputs(GreyView grey, int threads) const {
  constexpr int kOutputs = FinderOutputs::kOutputs;
  ThreadTeam team(threads);
  const auto run = [&](GreyView contrast) {
    net::Maps maps = network_.run(contrast_planes(contrast, multiple_, team), team);
    net::require(maps.channels >= kOutputs);
    return maps;
  };
  const GreyImage contrast = contrast_of(grey);
  const Index padded = tile_ + 2 * kOverlap;
  if (grey.height * grey.width <= padded * padded) return run(contrast);

  net::Maps all = {ceil_div(grey.width, kMapCell), int(ceil_div(grey.height, kMapCell)), kOutputs};
  for (Index y = 0; y < grey.height; y += tile_) {
    for (Index x = 0; x < grey.width; x += tile_) {
      const Index top = greater<Index>(0, y - kOverlap);
      const Index left = greater<Index>(0, x - kOverlap);
      const net::Maps found =
          run(part_of(contrast, top, y + tile_ + kOverlap, left, x + tile_ + kOverlap));
      for (Index column = x; column < lesser(x + tile_, grey.width); column += kMapCell) {
        for (Index row = y; row < lesser(y + tile_, grey.height); row += kMapCell) {
          std::copy_n(found.at((column - left) / kMapCell, (row - top) / kMapCell), kOutputs,
                      all.at(column / kMapCell, row / kMapCell));
        }
      }
    }
  }
  return all;
}

PageMaps LineFinder::maps(GreyView grey, int threads) const {
  const net::Maps found = outputs(grey, threads);
  return PageMaps({found.values.get(), ceil_div(grey.width, kMapCell),
                   ceil_div(grey.height, kMapCell), Index(found.height) * found.channels,
                   found.channels, unit_x_height_});
}

}  // namespace hwrc
