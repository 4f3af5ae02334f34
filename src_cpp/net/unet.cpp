#include "net/unet.h"

namespace hwrc::net {
namespace {

// The greatest of each 2 x 2 places.
Maps halved(const Maps& maps) {
  require(maps.frames % 2 == 0 && maps.height % 2 == 0);
  Maps out = {maps.frames / 2, maps.height / 2, maps.channels};
  const int channels = maps.channels;
  for (Index x = 0; x < out.frames; ++x) {
    for (int y = 0; y < out.height; ++y) {
      const float* const left = maps.at(2 * x, 2 * y);
      const float* const right = maps.at(2 * x + 1, 2 * y);
      float* __restrict const to = out.at(x, y);
      for (int i = 0; i < channels; ++i) {
        const float upper = greater(left[i], right[i]);
        const float lower = greater(left[channels + i], right[channels + i]);
        to[i] = greater(upper, lower);
      }
    }
  }
  return out;
}

void add_doubled(const Maps& coarse, Maps& fine) {
  require(coarse.channels == fine.channels);
  const int channels = fine.channels;
  for (Index x = 0; x < fine.frames; ++x) {
    for (int y = 0; y < fine.height; ++y) {
      const float* const from = coarse.at(x / 2, y / 2);
      float* __restrict const to = fine.at(x, y);
      for (int i = 0; i < channels; ++i) to[i] += from[i];
    }
  }
}

}  // namespace

Maps UNet::run(Maps maps, int threads) const {
  require(!down.empty() && up.size() == down.size());
  std::vector<Maps> finer;
  for (std::size_t level = 0; level < down.size(); ++level) {
    if (level > 0) {
      finer.push_back(std::move(maps));
      maps = halved(finer.back());
    }
    for (const Convolution& layer : down[level]) maps = convolve(maps, layer, threads);
  }
  for (const Convolution& layer : up) {
    maps = convolve(maps, layer, threads);
    if (finer.empty()) break;
    add_doubled(maps, finer.back());
    maps = std::move(finer.back());
    finer.pop_back();
  }
  return project(maps, head);
}

}  // namespace hwrc::net
