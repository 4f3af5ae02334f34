#pragma once

namespace hwrc {

// How a line is measured for its canvas. A model reads only the style that it was trained on.
enum class CanvasStyle {
  kLine,  // Sized by all the strokes in the region.
  kCore,  // Sized by the band of the small letters, whatever else the region holds.
};

}  // namespace hwrc
