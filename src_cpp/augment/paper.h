// What real paper adds to a line of writing. The CPU and the GPU share this arithmetic.
//
// Lengths are in the slot's pixels, and strengths are ink, from 0 to 1. A row of zeros adds
// nothing. F is a float, or a vector of them along a row.
#pragma once

#include "hwrc/portable.h"

namespace hwrc {

// A row of the float32 table of paper parameters.
struct Paper {
  // Rules along the line. The first is at rule_y.
  float rule_ink;
  float rule_y;
  float rule_slope;
  float rule_pitch;

  // Rules across it: squares, or a cell's borders.
  float bar_ink;
  float bar_x;
  float bar_slope;
  float bar_pitch;

  float rule_width;  // Both kinds of rule are this wide.

  // A sheet ends where edge_x x + edge_y y + edge_0 > 0.
  float edge_ink;
  float edge_x;
  float edge_y;
  float edge_0;

  // The lines above and below: this one, moved.
  float neighbour_ink;
  float neighbour_x;
  float neighbour_y;

  // The back of the sheet: this line, mirrored.
  float ghost_ink;
  float ghost_y;

  float pencil;  // The most that the grain takes from the ink.
  float loss;    // JPEG's: the size below which the highest frequency is dropped.
};

template <class F>
HWRC_SHARED F absolute(F value) {
  return greater(value, -value);
}

// How much of a pixel at `position` is covered by stripes that are centred on multiples of `pitch`.
template <class F>
HWRC_SHARED F stripes(F position, float pitch, float width) {
  // A float this large has no fraction, so adding it rounds to a whole number.
  constexpr float kRounder = 12582912.0f;
  pitch = greater(1.0f, pitch);
  const F nearest = (position / pitch + kRounder) - kRounder;
  return saturated(0.5f + 0.5f * width - absolute(position - nearest * pitch));
}

// The ink of the rules and of what lies beyond the sheet, at pixel (x, y).
template <class F>
HWRC_SHARED F printed_ink(const Paper& p, F x, float y) {
  const F rules = stripes(y - p.rule_y - p.rule_slope * x, p.rule_pitch, p.rule_width);
  const F bars = stripes(x - p.bar_x - p.bar_slope * y, p.bar_pitch, p.rule_width);
  const F beyond = saturated(p.edge_x * x + (p.edge_y * y + p.edge_0));
  return greater(greater(p.rule_ink * rules, p.bar_ink * bars), p.edge_ink * beyond);
}

// The writing with its neighbours and its ghost. `crop_at(x, y)` gives the crop's ink. Pixel `row`
// of the slot lies at (x, y) in the crop, and (dx, dy) further on for each row below.
template <class F, class Sampler>
HWRC_SHARED F written_ink(const Paper& p, Sampler crop_at, F x, F y, F dx, F dy, bool upper_half,
                          float crop_width) {
  F ink = crop_at(x, y);
  if (p.neighbour_ink > 0) {
    // The tails of the line above reach in from the top, and the tops of the next from below.
    const float rows = upper_half ? p.neighbour_y : -p.neighbour_y;
    const F moved = x + rows * dx + p.neighbour_x;
    const F wrapped = moved > crop_width ? moved - crop_width : moved;
    ink = greater(ink, p.neighbour_ink * crop_at(wrapped, y + rows * dy));
  }
  if (p.ghost_ink > 0) {
    ink = greater(ink, p.ghost_ink * crop_at(crop_width - x, y + p.ghost_y * dy));
  }
  return ink;
}

// `grain` is random, from -1 to 1.
template <class F>
HWRC_SHARED F pencilled(const Paper& p, F ink, F grain) {
  return ink * (1.0f - p.pencil * 0.5f * (1.0f + grain));
}

// JPEG drops small coefficients, and more of them the higher their frequency. That blurs strokes
// and makes them ring. The cut is a steep ramp, so that a rounding error cannot flip it.
HWRC_SHARED float compressed(const Paper& p, float coefficient, int u, int v, int block) {
  const float least = p.loss * (u + v) / (2 * block - 2);
  if (!(least > 0)) return coefficient;
  return coefficient * saturated(4 * absolute(coefficient) / least - 3);
}

}  // namespace hwrc
