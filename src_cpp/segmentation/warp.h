// Draws a grey image turned by any angle.
//
//   out(x, y) = image(m[0] x + m[1] y + m[2], m[3] x + m[4] y + m[5])
//
// A pixel's centre is at its index plus a half. Between centres, the image is interpolated by
// Keys's cubic with a = -0.75, which keeps thin strokes sharp. Beyond its edge it has the value
// `border`.
#pragma once

#include <array>

#include "segmentation/image.h"

namespace hwrc {

// `out` is [rows][columns].
void warp_affine(GreyView image, const std::array<double, 6>& m, std::uint8_t border, Index rows,
                 Index columns, std::uint8_t* out);

}  // namespace hwrc
