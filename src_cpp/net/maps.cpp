#include "net/maps.h"

#include <algorithm>
#include <mutex>

#include "hwrc/error.h"
#include "net/winograd.h"
#include "runtime/dispatch.h"

namespace hwrc::net {
namespace {

Range range_in(const Maps& maps, Strip strip) {
  const Index size = (strip.last - strip.first) * maps.height * maps.channels;
  Range range;
  dispatch_integers([&](auto isa) { range = range_of<isa>(maps.at(strip.first, 0), size); });
  return range;
}

}  // namespace

void require(bool fits) {
  if (!fits) {
    fail("the network's layers do not fit together, in multiples of ", kPanel, " channels");
  }
}

void for_each_strip(const Maps& maps, ThreadTeam& team, const std::function<void(Strip)>& work) {
  constexpr Index kWidest = 16;
  constexpr Index kFewest = 8;  // Strips, so that threads finish close together.
  const Index share = round_up(ceil_div(maps.frames, kFewest), winograd::kTileFrames);
  const Index width = maps.is_tall() ? std::min(kWidest, share) : maps.frames;
  team.run(ceil_div(maps.frames, width), [&](Index strip, int) {
    work({strip * width, std::min((strip + 1) * width, maps.frames)});
  });
}

void fill(Maps& maps, ThreadTeam& team, const std::function<void(Strip)>& write) {
  std::mutex mutex;
  Range whole;
  for_each_strip(maps, team, [&](Strip strip) {
    write(strip);
    const Range part = range_in(maps, strip);
    const std::lock_guard lock(mutex);
    whole.least = lesser(whole.least, part.least);
    whole.greatest = greater(whole.greatest, part.greatest);
  });
  maps.range = whole;
}

Quantisation quantisation_for(const Maps& maps, int greatest) {
  const Range range = maps.range ? *maps.range : range_in(maps, {0, maps.frames});
  const float step = greater((range.greatest - range.least) / greatest, 1e-20f);
  return {step, int(clamped<float>(0.5f - range.least / step, 0, greatest))};
}

void write_planes(const float* planes, Strip strip, Maps& maps) {
  dispatch_integers([&](auto isa) {
    interleave_planes<isa>(planes, maps.channels, maps.height, strip.last - strip.first,
                           maps.at(strip.first, 0));
  });
}

Maps from_planes(const float* planes, int channels, int height, Index columns) {
  require(columns > 0 && height > 0 && channels > 0 && channels % kPanel == 0);
  Maps maps = {columns, height, channels};
  write_planes(planes, {0, columns}, maps);
  return maps;
}

}  // namespace hwrc::net
