#pragma once

#include <cstdint>

#include "hwrc/portable.h"

namespace hwrc {

inline constexpr int kLevelShift = 128;  // What JPEG takes off each pixel before the DCT.

// A grey image, held as pixels or as the low frequencies of JPEG's 8 x 8 blocks.
// Coordinates are those of the upright image, in which pixel i covers [i, i + 1).
struct Source {
  const std::uint8_t* pixels = nullptr;  // [height][width], or null.
  const float* planes = nullptr;         // [keep * keep][rows][columns], level-shifted, or null.
  int keep = 1;
  Index width = 0, height = 0;  // As stored.
  int orientation = 1;          // EXIF's number for how the stored image is turned.

  float level_shift() const { return pixels ? 0 : kLevelShift; }
  bool transposed() const { return orientation >= 5; }
  bool flips_stored_x() const { return 0b110001100 >> orientation & 1; }  // 2, 3, 7 and 8.
  bool flips_stored_y() const { return 0b011011000 >> orientation & 1; }  // 3, 4, 6 and 7.
  Index upright_width() const { return transposed() ? height : width; }
  Index upright_height() const { return transposed() ? width : height; }
};

}  // namespace hwrc
