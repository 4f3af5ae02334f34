// Kernels that measure and move ink. Every matrix has one row for each column of the image.
#pragma once

#include "normalisation/matrix.h"
#include "normalisation/sampling.h"

namespace hwrc {

// Sums over a whole image of grey levels, each taken from its column's mean.
struct GreyMoments {
  double second;
  double third;
};

// For each column: the mean of its grey levels at or above their mean, and at or below.
template <Isa>
GreyMoments column_levels(MatrixView grey, const Window* windows, float* light, float* dark);

// darkness = offsets[x] + gains[x] * grey, cut to [0, 1] and to the window, in place.
// Returns sum(darkness^4) / sum(darkness^3): the level of the strokes, however little they cover.
template <Isa>
float to_darkness(MatrixView grey, const Window* windows, const float* gains, const float* offsets);

// The darkness of thin strokes, in which a dark band, a rule or a cell's border has little say.
template <Isa>
float thin_stroke_level(MatrixView darkness);

// Takes away whatever stays dark for a long way to the left or right: rules, bands and shadows.
template <Isa>
void drop_long_runs(MatrixView darkness, MatrixView to);

// Stroke edges in one column: the sums of e, e y and ink, with e = |d ink / dx|. Weighing by
// vertical edges keeps ruled lines and underlines out of every estimate.
struct ColumnInk {
  float edges;
  float edges_y;
  float mass;
};

struct StrokeSums {
  double perimeter;  // sum |grad ink|

  // sum gx gx and sum gx gy: the structure tensor's first row.
  double xx;
  double xy;
};

// First replaces darkness d with ink = (d - floor) * gain, cut to [0, 1].
template <Isa>
StrokeSums measure_strokes(MatrixView darkness, float floor, float gain, ColumnInk* columns);

// As `measure_strokes` gives them, but with each edge's weight falling to 0 at `reach` from the
// centre line. The columns' `mass` is left as it is.
template <Isa>
void weigh_columns(MatrixView ink, const float* centres, float reach, ColumnInk* columns);

// Adds each edge to profile[ink.columns + its distance below the centre line], to the nearest row.
// The profile has room for ink.columns + ink.pitch + 1 values.
template <Isa>
void add_edge_profile(MatrixView ink, const float* centres, float* profile);

// Sums over the edges that lie within `reach` of the centre line.
struct EdgeSums {
  double edges;
  double distance;
};

template <Isa>
EdgeSums measure_edges(MatrixView ink, const float* centres, float reach);

// The sum over the columns of the darkest ink within `reach` of the centre line.
template <Isa>
float count_inked_columns(MatrixView ink, const float* centres, float reach);

// The least and greatest x - slant * (y - centre) of the ink within `reach` of the centre line.
struct Extent {
  float low;
  float high;
};

template <Isa>
Extent measure_extent(MatrixView ink, const float* centres, float reach, float slant);

// The first and the last column that has ink. The first is the greater if none has.
struct InkedColumns {
  int first;
  int last;
};

// For each row of a canvas, among the columns [begin, end), where ink is at least `level`.
template <Isa>
void find_inked_columns(MatrixView canvas, int begin, int end, float level, InkedColumns* rows);

// to[i][j] = from[i][j + shifts[i]], by cubic interpolation, cut to [0, 1]. Outside is 0.
// `scratch` has room for to.pitch + kMaxLanes floats.
template <Isa>
void shift_rows(MatrixView from, const float* shifts, float* scratch, MatrixView to);

}  // namespace hwrc
