#include "net/unet.h"

#include "runtime/dispatch.h"

namespace hwrc::net {
namespace {

// The greatest of each 2 x 2 places.
Maps halved(const Maps& maps, ThreadTeam& team) {
  require(maps.frames % 2 == 0 && maps.height % 2 == 0);
  Maps out = {maps.frames / 2, maps.height / 2, maps.channels};
  for_each_strip(out, team, [&](Strip strip) {
    for (Index x = strip.first; x < strip.last; ++x) {
      dispatch_integers([&](auto isa) {
        pool_frame<isa>(maps.at(2 * x, 0), out.height, out.channels, out.at(x, 0));
      });
    }
  });
  out.range = maps.range;  // It still holds every value, and the greatest is among them.
  return out;
}

void add_doubled(const Maps& coarse, Maps& fine, ThreadTeam& team) {
  require(coarse.channels == fine.channels);
  fill(fine, team, [&](Strip strip) {
    for (Index x = strip.first; x < strip.last; x += 2) {
      dispatch_integers([&](auto isa) {
        add_frame_doubled<isa>(coarse.at(x / 2, 0), coarse.height, fine.channels, fine.at(x, 0));
      });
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
