// Tells a page's writing from its rules, borders and blots. Ink is darkness above a threshold.
#pragma once

#include <optional>

#include "layout/bitmap.h"

namespace hwrc {

struct Writing {
  Bitmap ink;
  float size;  // The height of a typical connected piece of it.
};

// Nothing if no piece is shaped like a letter.
std::optional<Writing> find_writing(GreyView darkness, std::uint8_t threshold);

// The angle, in degrees, at which the ink falls into the sharpest rows.
double find_turn(GreyView darkness, std::uint8_t threshold);

}  // namespace hwrc
