// The line finder's network in int8. It is U-shaped: on the way down each level halves the maps, to
// see more of the page, and on the way up each is enlarged and added to the finer one's.
#pragma once

#include "net/layers.h"

namespace hwrc::net {

struct UNet {
  // Each level's convolutions, from the finest level to the coarsest.
  std::vector<std::vector<Convolution>> down;
  // From the coarsest level to the finest, one for each. All but the last give the channels of the
  // next level.
  std::vector<Convolution> up;
  Linear head;

  // The sides of `maps` must halve evenly at every level.
  Maps run(Maps maps, ThreadTeam& team) const;
};

}  // namespace hwrc::net
