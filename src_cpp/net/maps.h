// What passes from one layer to the next, and how the work on it is divided.
#pragma once

#include <functional>
#include <optional>

#include "net/kernels.h"
#include "runtime/aligned.h"
#include "runtime/parallel.h"

namespace hwrc::net {

// Throws if a model file's layers have sizes that do not go together.
void require(bool fits);

// [frames][height][channels]. A frame is a column of the picture.
struct Maps {
  Index frames;
  int height;
  int channels;
  AlignedFloats values = aligned_floats(size());
  std::optional<Range> range = {};  // If `fill` has noted it.

  Index size() const { return frames * height * channels; }
  float* at(Index frame, Index y) const { return &values[(frame * height + y) * channels]; }
  bool is_tall() const { return height >= 16; }  // A page's are, and a line's are not.
};

// The frames [first, last).
struct Strip {
  Index first;
  Index last;
};

// Tall maps are taken in strips that stay in the cache, and threads share those. Low maps are one
// strip. Each begins at an even frame.
void for_each_strip(const Maps& maps, ThreadTeam& team, const std::function<void(Strip)>& work);

// The same for work that writes the maps. Each strip's range is noted while it is in the cache.
void fill(Maps& maps, ThreadTeam& team, const std::function<void(Strip)>& write);

// The finest one that holds all their values and 0, in bytes up to `greatest`.
Quantisation quantisation_for(const Maps& maps, int greatest = kEightBits);

// Writes a strip of the maps from planes that hold just that strip: [channels][height][columns].
void write_planes(const float* planes, Strip strip, Maps& maps);

// The planes are [channels][height][columns].
Maps from_planes(const float* planes, int channels, int height, Index columns);

}  // namespace hwrc::net
