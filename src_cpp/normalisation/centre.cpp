#include "normalisation/centre.h"

#include <algorithm>
#include <cmath>

#include "normalisation/region.h"
#include "runtime/dispatch.h"

namespace hwrc {
namespace {

constexpr double kSpreadFloor = 0.25;
// The core is the narrowest band that reaches this many times its own edges' mean distance. In an
// even band that figure is 2, so the band grows for as long as the edges stay nearly as dense.
constexpr double kCoreReach = 2.75;
constexpr double kCoreToAll = 1.2;  // The two spreads' usual ratio in plain modern writing.

// A straight line through the stroke edges, bent towards them where they leave it for a while.
// `size` is a rough height of the writing. A word is too short to show a slope, and stays level.
std::vector<float> fit_centre(const std::vector<ColumnInk>& columns, double size) {
  const Index width = columns.size();
  double total = 0;
  double sum_x = 0;
  double sum_y = 0;
  double sum_xx = 0;
  double sum_xy = 0;
  for (Index x = 0; x < width; ++x) {
    const double edges = columns[x].edges;
    const double edges_y = columns[x].edges_y;
    total += edges;
    sum_x += edges * x;
    sum_y += edges_y;
    sum_xx += edges * x * x;
    sum_xy += edges_y * x;
  }
  const double mean_x = sum_x / total;
  const double mean_y = sum_y / total;
  const double variance = sum_xx / total - mean_x * mean_x;
  const double caution = std::pow(1.5 * size, 2);
  const double slope =
      (sum_xy / total - mean_x * mean_y) * variance / (variance * variance + caution * caution);

  std::vector<float> centres(width);
  std::vector<float> weights(width);
  std::vector<float> misses(width);
  for (Index x = 0; x < width; ++x) {
    centres[x] = mean_y + slope * (x - mean_x);
    weights[x] = columns[x].edges;
    misses[x] = columns[x].edges_y - columns[x].edges * centres[x];
  }
  const Index radius = 2.5 * size;
  weights = box_mean(box_mean(weights, radius), radius);
  misses = box_mean(box_mean(misses, radius), radius);
  const float prior = 0.25 * total / width;
  const float trust = variance / (variance + caution);
  for (Index x = 0; x < width; ++x) centres[x] += trust * misses[x] / (weights[x] + prior);
  return centres;
}

// A band that follows the centre line.
struct Core {
  double offset;  // Its middle is so far below that line.
  double spread;
};

// How many stroke edges lie at each distance from a centre line.
class Profile {
 public:
  Profile(MatrixView ink, const std::vector<float>& centres)
      : zero_(ink.columns), edges_(ink.columns + ink.pitch + 1) {
    dispatch([&](auto isa) { add_edge_profile<isa>(ink, centres.data(), edges_.data()); });
  }

  // The densest offset. Of two lines that are about as dense, the one nearer to `likeliest`.
  double peak(double likeliest, double size) const {
    const Index radius = std::max(1.0, size / 12);
    std::vector<float> smooth = box_mean(box_mean(edges_, radius), radius);
    for (Index i = 0; i < std::ssize(smooth); ++i) {
      smooth[i] /= 1 + std::pow((i - zero_ - likeliest) / (0.45 * size), 2);
    }
    return std::ranges::max_element(smooth) - smooth.begin() - zero_;
  }

  // Grows or shrinks a band, and moves it to the middle of its edges, until it comes to rest.
  Core settle(Core core) const {
    for (int round = 0; round < 24; ++round) {
      const double reach = std::max(2.0, kCoreReach * core.spread);
      double total = 1e-9;
      double moment = 0;
      double distance = 0;
      const auto bound = [&](double offset) {
        return Index(clamped<double>(zero_ + core.offset + offset, 0, edges_.size()));
      };
      for (Index i = bound(-reach), end = bound(reach + 2); i < end; ++i) {
        const double offset = i - zero_ - core.offset;
        const double edges = edges_[i] * std::clamp(reach + 0.5 - std::abs(offset), 0.0, 1.0);
        total += edges;
        moment += edges * offset;
        distance += edges * std::abs(offset);
      }
      core = {core.offset + moment / total, std::max(kSpreadFloor, distance / total)};
    }
    return core;
  }

 private:
  Index zero_;  // The index of offset 0.
  std::vector<float> edges_;
};

}  // namespace

EdgeSums edges_near(MatrixView ink, const std::vector<float>& centres, double reach) {
  return dispatch([&](auto isa) { return measure_edges<isa>(ink, centres.data(), reach); });
}

Centre centre_of_strokes(MatrixView ink, const std::vector<ColumnInk>& columns, double size) {
  Centre centre = {fit_centre(columns, size), 0};
  double reach = ink.columns;
  for (int round = 0; round < 2; ++round) {
    const EdgeSums edges = edges_near(ink, centre.rows, reach);
    centre.spread = std::max(kSpreadFloor, edges.distance / edges.edges);
    reach = 3.5 * centre.spread;
  }
  return centre;
}

Centre centre_of_core(MatrixView ink, std::vector<ColumnInk> columns, double size) {
  std::vector<float> rows = fit_centre(columns, size);
  const Profile first(ink, rows);
  const double middle = ink.columns / 2.0 - rows[rows.size() / 2];
  Core core = first.settle({first.peak(middle, std::max<double>(size, ink.columns)), size / 16});

  // Fitted again to the core alone, the line is no longer pulled towards its neighbours.
  for (int round = 0; round < 2; ++round) {
    for (float& row : rows) row += core.offset;
    const float reach = 4 * core.spread + 1;
    dispatch([&](auto isa) { weigh_columns<isa>(ink, rows.data(), reach, columns.data()); });
    if (std::ranges::none_of(columns, [](ColumnInk column) { return column.edges > 1e-3f; })) break;
    rows = fit_centre(columns, std::min(size, 10 * core.spread));
    core = Profile(ink, rows).settle({0, core.spread});
  }
  return {std::move(rows), kCoreToAll * core.spread};
}

}  // namespace hwrc
