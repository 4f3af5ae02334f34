// Runs the line finder's network on a preview of a page.
#pragma once

#include "net/unet.h"
#include "normalisation/band.h"
#include "normalisation/picture.h"
#include "segmentation/page_maps.h"

namespace hwrc {

// Grey pixels, one for every `step` of the picture's. `decoded_for` is a finer step that is going
// to be needed, so that a JPEG is decoded once for both.
GreyImage reduced(Picture& picture, double step, double decoded_for, int threads);

// The same of a square of at most `side` such pixels, as near round (x, y) as the picture allows.
GreyImage reduced_part(Picture& picture, double step, double x, double y, Index side);

// The same on any grid.
GreyImage reduced(Picture& picture, const Axis& x, const Axis& y, double decoded_for, int threads);

// One look at a page.
struct Detection {
  GreyImage grey;
  PageMaps maps;
};

class LineFinder {
 public:
  // A preview's sides are made up to a `multiple` of pixels. One that is much larger than `tile`
  // pixels on a side is taken in tiles, which bounds the network's memory.
  LineFinder(net::UNet network, int multiple, float unit_x_height, int tile);

  // [columns][rows][channels], for at least the preview's blocks and FinderOutputs::kOutputs.
  net::Maps outputs(GreyView grey, int threads) const;

  PageMaps maps(GreyView grey, int threads) const;

 private:
  net::UNet network_;
  int multiple_;
  float unit_x_height_;
  int tile_;
};

}  // namespace hwrc
