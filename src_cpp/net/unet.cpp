#include "net/unet.h"

namespace hwrc::net {
namespace {

// The greatest of each 2 x 2 places.
Maps halved(const Maps& maps, ThreadTeam& team) {
  require(maps.frames % 2 == 0 && maps.height % 2 == 0);
  Maps out = {maps.frames / 2, maps.height / 2, maps.channels};
  const int channels = maps.channels;
  fill(out, team, [&](Strip strip) {
    for (Index x = strip.first; x < strip.last; ++x) {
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
  });
  return out;
}

void add_doubled(const Maps& coarse, Maps& fine, ThreadTeam& team) {
  require(coarse.channels == fine.channels);
  const int channels = fine.channels;
  fill(fine, team, [&](Strip strip) {
    for (Index x = strip.first; x < strip.last; ++x) {
      for (int y = 0; y < fine.height; ++y) {
        const float* const from = coarse.at(x / 2, y / 2);
        float* __restrict const to = fine.at(x, y);
        for (int i = 0; i < channels; ++i) to[i] += from[i];
      }
    }
  });
}

}  // namespace

Maps UNet::run(Maps maps, ThreadTeam& team) const {
  require(!down.empty() && up.size() == down.size());
  std::vector<Maps> finer;
  for (std::size_t level = 0; level < down.size(); ++level) {
    if (level > 0) {
      finer.push_back(std::move(maps));
      maps = halved(finer.back(), team);
    }
    for (const Convolution& layer : down[level]) maps = convolve(maps, layer, team);
  }
  for (const Convolution& layer : up) {
    maps = convolve(maps, layer, team);
    if (finer.empty()) break;
    add_doubled(maps, finer.back(), team);
    maps = std::move(finer.back());
    finer.pop_back();
  }
  return project(maps, head, team);
}

}  // namespace hwrc::net
