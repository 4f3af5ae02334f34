// From a region of a picture to one line's canvas, and from that to the network's input.
#pragma once

#include <optional>

#include "hwrc/dct.h"
#include "normalisation/canvas.h"
#include "normalisation/picture.h"

namespace hwrc {

inline constexpr int kPixelsPerFrame = 4;

// How a model wants its input. hwrc/_model/spec.py has the names that its file uses.
struct FrontEnd {
  CanvasStyle style;
  int block;  // It is the side of the DCT's blocks, and 1 leaves the pixels as they are.
  DctLayout layout;

  int column() const { return greater(block, kPixelsPerFrame); }
};

using PixelBox = std::array<int, 4>;  // It has the left, top, right and bottom.

// A line's canvas is drawn when it is first asked for, because a GPU draws its own.
class Canvas {
 public:
  Canvas(SharedSource source, Region region, Placement placement, FrontEnd front_end);
  // The papers' word box comes already drawn, and has no placement.
  Canvas(Matrix pixels, Region region, FrontEnd front_end);

  const Source& source() const { return source_; }
  const Region& region() const { return region_; }
  const std::optional<Placement>& placement() const { return placement_; }
  const FrontEnd& front_end() const { return front_end_; }
  Index width() const { return placement_ ? placement_->width : pixels_.columns; }

  // [height][width], with ink from 0 to 1.
  const MatrixView& pixels();

  // Writes kCanvasHeight * width values: the pixels' block DCT, in the front end's layout.
  void write_inputs(float* inputs);

  // A GPU says here where it has drawn ink, which is all that boxes need.
  void set_ink(Matrix ink) { ink_ = std::move(ink); }

  // Frees what can be drawn again.
  void forget_pixels();

  // In the picture, round the ink in the columns [begin, end).
  PixelBox box(Index begin, Index end);

  Points baseline() const;

  // The picture's x at the canvas's left and right ends.
  std::pair<double, double> extent() const;

  // The same writing, so many times as wide and as tall, and more slanted. It needs a placement.
  Canvas enlarged(double across, double down, double shear = 0) const;

 private:
  SharedSource source_;
  Region region_;
  std::optional<Placement> placement_;
  FrontEnd front_end_;
  Matrix pixels_;
  Matrix ink_;
  Points baseline_;  // An enlarged canvas has that of its original, whose x-height is the true one.
};

Region whole_region(const Picture& picture);

// The picture's pixels to one of the canvas, for a line that fills a region so thick.
inline double expected_step(double thickness, int height) { return thickness / (1.2 * height); }

// Guesses the scale from the region's thickness, and decodes again if the writing is smaller. There
// is no canvas if the region is blank.
std::optional<Canvas> line_canvas(Picture& picture, const Region& region, FrontEnd front_end,
                                  int height = kCanvasHeight);

// Whether a picture has the shape of one line, so that `plain_line` is worth asking.
bool may_be_a_line(const Picture& picture);

// The picture's canvas, if it so plainly holds one line that the line finder need not look.
std::optional<Canvas> plain_line(Picture& picture, FrontEnd front_end);

// How many times as wide and as tall to draw a line of so many characters on a canvas this wide.
//
// A canvas is sized from a count of strokes, and in some hands that leaves less than two frames for
// each character. A first reading tells how many characters there are, and in training the label
// does. A short line has few strokes to be measured by, and a box or a neighbour easily shrinks it.
// Its first reading then drops characters, and `is_unsure` is the only sign. A long line that reads
// badly has dropped some too, and so it is more crowded than it seems.
std::pair<double, double> enlargement(double width, Index characters, bool is_unsure = false);

}  // namespace hwrc
