// What augmentation does to one crop: the arithmetic that the CPU and the GPU share.
//
//   warp, with neighbours and show-through -> contrast stretch -> erosion or dilation
//   -> pencil, rules and edges -> blur -> tone and noise -> block DCT -> JPEG loss
//
// Each crop is drawn into its slot of a row of the batch. Everything random comes in as parameters,
// so both processors give the same result. F is a float, or a vector of them along a row.
#pragma once

#include <cstdint>

#include "augment/paper.h"

namespace hwrc {

// A row of the int64 table that describes a ragged batch.
struct Slot {
  // The crop: dense uint8 pixels, ink dark, at `offset`.
  Index offset;
  Index height;
  Index width;

  // Its place: columns [left, left + span) of a row. Whole blocks.
  Index row;
  Index left;
  Index span;
};

// A row of the float32 table of parameters. Slot pixel (x, y) shows the crop at
// (xx x + xy y + x0, yx x + yy y + y0), counted from corners, plus the elastic displacement.
struct Distortion {
  float xx;
  float xy;
  float x0;
  float yx;
  float yy;
  float y0;

  // Greatest displacement, in the crop's pixels.
  float elastic_x;
  float elastic_y;

  float stroke;  // It runs from -1 (ink eroded by a pixel) to 1 (dilated).
  float blur;    // It is the share of a 3 x 3 binomial filter, from 0 to 1.

  // These act on the ink, which is then cut to [0, 1].
  float gain;
  float bias;

  float noise;  // Amplitude.
  float seed;   // A whole number below 2^24.
};

struct Batch {
  const std::uint8_t* pixels;
  Index pixel_count;
  const Slot* slots;
  const Distortion* distortions;
  const Paper* papers;  // Null for none.
  Index count;

  // These give the output's size, in pixels.
  Index rows;
  Index height;
  Index width;
};

// Columns that are left at 0 would give a blank slot. They fit the crop to it, with its own ink.
HWRC_SHARED Distortion distortion_of(const Batch& batch, Index crop) {
  Distortion d = batch.distortions[crop];
  const Slot& slot = batch.slots[crop];
  if (d.xx == 0 && d.xy == 0) d.xx = float(slot.width) / float(slot.span);
  if (d.yx == 0 && d.yy == 0) d.yy = float(slot.height) / float(batch.height);
  if (d.gain == 0) d.gain = 1;
  return d;
}

HWRC_SHARED Paper paper_of(const Batch& batch, Index crop) {
  return batch.papers ? batch.papers[crop] : Paper{};
}

// Whether a slot lies inside the batch. Kernels cannot throw, so they skip one that does not.
HWRC_SHARED bool fits(const Slot& slot, const Batch& batch, int block) {
  constexpr Index kMaxSide = 1 << 17;
  constexpr Index kMaxArea = 1 << 30;
  return slot.height > 0 && slot.height <= kMaxSide && slot.width > 0 && slot.width <= kMaxSide &&
         slot.height * slot.width <= kMaxArea && slot.offset >= 0 &&
         slot.offset <= batch.pixel_count - slot.height * slot.width && slot.row >= 0 &&
         slot.row < batch.rows && slot.left >= 0 && slot.span > 0 &&
         slot.left <= batch.width - slot.span && slot.left % block == 0 && slot.span % block == 0;
}

// Well-mixed bits of a counter. U is an unsigned 32-bit integer or a vector of them.
template <class U>
HWRC_SHARED U scrambled(U bits) {
  bits = (bits ^ bits >> 16) * 0x7feb352du;
  bits = (bits ^ bits >> 15) * 0x846ca68bu;
  return bits ^ bits >> 16;
}

// Takes 16 random bits, as a float, to [-1, 1).
template <class F>
HWRC_SHARED F centred(F bits) {
  return bits * (1.0f / 32768) - 1.0f;
}

HWRC_SHARED std::uint32_t seed_bits(const Distortion& distortion) {
  return scrambled(std::uint32_t(clamped(distortion.seed, 0.0f, 16777216.0f)));
}

// A column of the slot is a straight line in the crop: its pixel y is at (x + dx y, y + dy y).
struct ColumnPath {
  float x;
  float dx;
  float y;
  float dy;
};

// The elastic warp moves random knots on the slot's top and bottom edges, and eases between them.
HWRC_SHARED ColumnPath column_path(const Distortion& d, int column, int height) {
  constexpr int kKnotSpacing = 16;
  const float t = (column % kKnotSpacing + 0.5f) / kKnotSpacing;
  const float ease = t * t * (3 - 2 * t);
  float moves[2][2];  // [top or bottom][x or y]
  for (int edge = 0; edge < 2; ++edge) {
    const std::uint32_t knot = seed_bits(d) + 2 * (column / kKnotSpacing) + edge;
    const std::uint32_t before = scrambled(knot);
    const std::uint32_t after = scrambled(knot + 2);
    for (int axis = 0; axis < 2; ++axis) {
      const float a = before >> 16 * axis & 0xffff;
      const float b = after >> 16 * axis & 0xffff;
      moves[edge][axis] = centred(a + ease * (b - a)) * (axis ? d.elastic_y : d.elastic_x);
    }
  }
  const float x = column + 0.5f;
  const float dx = d.xy + (moves[1][0] - moves[0][0]) / height;
  const float dy = d.yy + (moves[1][1] - moves[0][1]) / height;
  // From corners to pixel centres, in the slot and in the crop.
  return {d.xx * x + d.x0 + moves[0][0] + 0.5f * dx - 0.5f, dx,
          d.yx * x + d.y0 + moves[0][1] + 0.5f * dy - 0.5f, dy};
}

// The factor that takes (lightest - grey) to ink between 0 and 1.
HWRC_SHARED float contrast_gain(int darkest, int lightest) {
  return 1.0f / greater(lightest - darkest, 1);
}

template <class F>
HWRC_SHARED F mixed(F a, F b, F share) {
  return a + share * (b - a);
}

// Moves a pixel towards the greatest or the least of itself and its four neighbours.
template <class F>
HWRC_SHARED F restroked(F centre, F left, F right, F up, F down, float stroke) {
  const F extreme = stroke > 0 ? greater(greater(greater(left, right), greater(up, down)), centre)
                               : lesser(lesser(lesser(left, right), lesser(up, down)), centre);
  return centre + (stroke > 0 ? stroke : -stroke) * (extreme - centre);
}

// `sides` and `corners` are the sums of the four nearest and the four diagonal neighbours.
template <class F>
HWRC_SHARED F toned(F centre, F sides, F corners, F noise, const Distortion& d) {
  const F blurred = (4.0f * centre + 2.0f * sides + corners) * (1.0f / 16);
  const F ink = (centre + d.blur * (blurred - centre)) * d.gain + d.bias + d.noise * noise;
  return saturated(ink);
}

}  // namespace hwrc
