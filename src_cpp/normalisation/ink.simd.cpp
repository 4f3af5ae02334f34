// The kernels of ink.h, which states what each one computes.
#include "normalisation/ink.h"

#include "runtime/simd.h"

namespace hwrc {
namespace {

// The centres of the samples that the vector at `y` holds.
HWRC_INLINE Floats centres_at(Index y) { return to_floats(lane_numbers()) + (y + 0.5f); }

HWRC_INLINE Floats coverage(Window window, Index y) { return window.coverage(centres_at(y)); }

// The same for a window that ends `reach` from its middle, of samples that lie `distance` from it.
HWRC_INLINE Floats coverage(float reach, Floats distance) {
  return clamped(reach + 0.5f - distance, Floats{}, splat(lesser(1.0f, 2 * reach)));
}

HWRC_INLINE Floats column_or_paper(MatrixView ink, Index x, Index y) {
  return x >= 0 && x < ink.rows ? load(ink[x] + y) : Floats{};
}

HWRC_INLINE Floats gradient_x(MatrixView ink, Index x, Index y) {
  return (column_or_paper(ink, x + 1, y) - column_or_paper(ink, x - 1, y)) * 0.5f;
}

constexpr int previous_lane(int i) { return kLanes - 1 + i; }
constexpr int next_lane(int i) { return i + 1; }

}  // namespace

template <>
GreyMoments column_levels<kTarget>(MatrixView grey, const Window* windows, float* light,
                                   float* dark) {
  Floats second = {};
  Floats third = {};
  for (Index x = 0; x < grey.rows; ++x) {
    Floats sum = {};
    for (Index y = 0; y < grey.columns; y += kLanes) {
      sum += load(grey[x] + y) * coverage(windows[x], y);
    }
    const float count = greater(windows[x].bottom - windows[x].top, 1e-3f);
    const float mean = lane_sum(sum) / count;
    Floats excess = {};
    Floats above = {};
    for (Index y = 0; y < grey.columns; y += kLanes) {
      const Floats weight = coverage(windows[x], y);
      const Floats deviation = load(grey[x] + y) - mean;
      excess += greater(deviation, Floats{}) * weight;
      above += deviation > 0 ? weight : 0;
      second += deviation * deviation * weight;
      third += deviation * deviation * deviation * weight;
    }
    // The deviations above the mean and those below it have equal sums.
    const float total = lane_sum(excess);
    const float count_above = lane_sum(above);
    light[x] = mean + total / greater(count_above, 1.0f);
    dark[x] = mean - total / greater(count - count_above, 1.0f);
  }
  return {lane_sum(second), lane_sum(third)};
}

template <>
float to_darkness<kTarget>(MatrixView grey, const Window* windows, const float* gains,
                           const float* offsets) {
  Floats third = {};
  Floats fourth = {};
  for (Index x = 0; x < grey.rows; ++x) {
    for (Index y = 0; y < grey.pitch; y += kLanes) {
      const Floats darkness =
          saturated(offsets[x] + gains[x] * load(grey[x] + y)) * coverage(windows[x], y);
      store(grey[x] + y, darkness);
      const Floats cube = darkness * darkness * darkness;
      third += cube;
      fourth += cube * darkness;
    }
  }
  return lane_sum(fourth) / greater(lane_sum(third), 1e-12f);
}

template <>
float thin_stroke_level<kTarget>(MatrixView darkness) {
  float squares = 1e-12f;
  float cubes = 0;
  for (Index x = 0; x < darkness.rows; ++x) {
    // Only a column's darkest stroke counts, so a tall border weighs no more than one letter.
    Floats peaks = {};
    for (Index y = 0; y < darkness.columns; y += kLanes) {
      // A stroke has paper on both sides, near or, if it is bold, a little further off.
      const auto beside = [&](Index step) {
        return lesser(column_or_paper(darkness, x + step, y),
                      column_or_paper(darkness, x + 2 * step, y));
      };
      peaks = greater(peaks, load(darkness[x] + y) - greater(beside(-3), beside(3)));
    }
    const float peak = lane_max(peaks);
    squares += peak * peak;
    cubes += peak * peak * peak;
  }
  return cubes / squares;
}

template <>
void drop_long_runs<kTarget>(MatrixView darkness, MatrixView to) {
  for (Index x = 0; x < darkness.rows; ++x) {
    for (Index y = 0; y < darkness.pitch; y += kLanes) {
      // Three probes stand in for the whole run: writing seldom hits all of them.
      const auto run = [&](Index step) {
        const Floats near = column_or_paper(darkness, x + step, y);
        const Floats middle = column_or_paper(darkness, x + 2 * step, y);
        return lesser(lesser(near, middle), column_or_paper(darkness, x + 3 * step + 1, y));
      };
      store(to[x] + y, greater(load(darkness[x] + y) - greater(run(-5), run(5)), Floats{}));
    }
  }
}

template <>
void weigh_columns<kTarget>(MatrixView ink, const float* centres, float reach, ColumnInk* columns) {
  for (Index x = 0; x < ink.rows; ++x) {
    Floats edges = {};
    Floats edges_y = {};
    for (Index y = 0; y < ink.columns; y += kLanes) {
      const Floats offset = (centres_at(y) - centres[x]) * (1 / reach);
      const Floats weight = greater(1 - offset * offset, Floats{});
      const Floats edge = magnitude(gradient_x(ink, x, y)) * weight;
      edges += edge;
      edges_y += edge * centres_at(y);
    }
    columns[x].edges = lane_sum(edges);
    columns[x].edges_y = lane_sum(edges_y);
  }
}

template <>
void add_edge_profile<kTarget>(MatrixView ink, const float* centres, float* profile) {
  const auto row_of = [&](Index x) { return Index(clamped<float>(centres[x], 0, ink.columns)); };
  // A centre stays in one row for many columns, which are summed in a register.
  for (Index first = 0, end = 0; first < ink.rows; first = end) {
    while (end < ink.rows && row_of(end) == row_of(first)) ++end;
    float* const to = profile + ink.columns - row_of(first);
    for (Index y = 0; y < ink.columns; y += kLanes) {
      Floats edges = load(to + y);
      Floats before = column_or_paper(ink, first - 1, y);
      for (Index x = first; x < end; ++x) {
        const Floats here = load(ink[x] + y);
        edges += magnitude(here - before);
        before = here;
      }
      store(to + y, edges);
    }
  }
}

template <>
StrokeSums measure_strokes<kTarget>(MatrixView ink, float floor, float gain, ColumnInk* columns) {
  for (Index i = 0; i < ink.rows * ink.pitch; i += kLanes) {
    store(ink.data + i, saturated((load(ink.data + i) - floor) * gain));
  }
  Floats perimeter = {};
  Floats xx = {};
  Floats xy = {};
  for (Index x = 0; x < ink.rows; ++x) {
    Floats edges = {};
    Floats edges_y = {};
    Floats mass = {};
    Floats before = {};
    Floats here = load(ink[x]);
    for (Index y = 0; y < ink.columns; y += kLanes) {
      const Floats after = y + kLanes < ink.pitch ? load(ink[x] + y + kLanes) : Floats{};
      const Floats gx = gradient_x(ink, x, y);
      const Floats gy =
          (shuffle<next_lane>(here, after) - shuffle<previous_lane>(before, here)) * 0.5f;
      const Floats edge = magnitude(gx);
      const Floats rise = magnitude(gy);
      edges += edge;
      edges_y += edge * centres_at(y);
      mass += here;
      perimeter += 0.96f * greater(edge, rise) + 0.4f * lesser(edge, rise);  // hypot, within 4%.
      xx += gx * gx;
      xy += gx * gy;
      before = here;
      here = after;
    }
    columns[x] = {lane_sum(edges), lane_sum(edges_y), lane_sum(mass)};
  }
  return {lane_sum(perimeter), lane_sum(xx), lane_sum(xy)};
}

template <>
EdgeSums measure_edges<kTarget>(MatrixView ink, const float* centres, float reach) {
  Floats edges = {};
  Floats distances = {};
  for (Index y = 0; y < ink.columns; y += kLanes) {
    Floats before = {};
    for (Index x = 0; x < ink.rows; ++x) {
      const Floats here = load(ink[x] + y);
      const Floats distance = magnitude(centres_at(y) - centres[x]);
      // A central difference would count a hairline as half a stroke.
      const Floats edge = magnitude(here - before) * coverage(reach, distance);
      edges += edge;
      distances += edge * distance;
      before = here;
    }
  }
  return {lane_sum(edges), lane_sum(distances)};
}

template <>
float count_inked_columns<kTarget>(MatrixView ink, const float* centres, float reach) {
  float count = 0;
  for (Index x = 0; x < ink.rows; ++x) {
    Floats peak = {};
    for (Index y = 0; y < ink.columns; y += kLanes) {
      const Floats distance = magnitude(centres_at(y) - centres[x]);
      peak = greater(peak, load(ink[x] + y) * coverage(reach, distance));
    }
    count += lane_max(peak);
  }
  return count;
}

template <>
Extent measure_extent<kTarget>(MatrixView ink, const float* centres, float reach, float slant) {
  Floats low = splat(1e30f);
  Floats high = -low;
  for (Index x = 0; x < ink.rows; ++x) {
    for (Index y = 0; y < ink.columns; y += kLanes) {
      const Floats offset = centres_at(y) - centres[x];
      const Floats upright = (x + 0.5f) - slant * offset;
      const Ints inked = (load(ink[x] + y) > 0.25f) & (magnitude(offset) < reach);
      low = inked ? lesser(low, upright) : low;
      high = inked ? greater(high, upright) : high;
    }
  }
  return {lane_min(low) - 0.5f, lane_max(high) + 0.5f};
}

template <>
void find_inked_columns<kTarget>(MatrixView canvas, int begin, int end, float level,
                                 InkedColumns* rows) {
  for (Index i = 0; i < canvas.rows; ++i) {
    int first = end;
    int last = begin - 1;
    for (int j = begin / kLanes * kLanes; j < end; j += kLanes) {
      const Ints columns = lane_numbers() + j;
      const unsigned bits =
          lane_bits((load(canvas[i] + j) >= level) & (columns >= begin) & (columns < end));
      // Where a stroke lies cannot be predicted, so a mask takes the place of a branch.
      const int none = bits ? 0 : 1 << 30;
      first = lesser(first, j + __builtin_ctz(bits | 1u << kLanes) + none);
      last = greater(last, j + 31 - __builtin_clz(bits | 1) - none);
    }
    rows[i] = {first, last};
  }
}

template <>
void shift_rows<kTarget>(MatrixView from, const float* shifts, float* scratch, MatrixView to) {
  for (Index i = 0; i < to.rows; ++i) {
    const Shift shift(shifts[i]);
    const Index start = shift.start;  // scratch[j] is from[i][start + j].
    const Index begin = clamped<Index>(start, 0, from.columns);
    const Index end = clamped<Index>(start + to.pitch + 3, begin, from.columns);
    for (Index j = 0; j < to.pitch + 3; j += kLanes) store(scratch + j, Floats{});
    if (begin < end) {
      std::memcpy(scratch + (begin - start), from[i] + begin, (end - begin) * sizeof(float));
    }
    for (Index j = 0; j < to.pitch; j += kLanes) {
      const float* at = scratch + j;
      store(to[i] + j, shift.ink(load(at), load(at + 1), load(at + 2), load(at + 3)));
    }
  }
}

}  // namespace hwrc
