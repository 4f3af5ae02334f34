#include "layout/writing.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

namespace hwrc {
namespace {

constexpr int kShortestRule = 51;  // Pixels.
constexpr int kMostTurn = 10;      // Degrees.
// Of the strokes that show the turn.
constexpr std::size_t kFewestStrokes = 300, kEnoughStrokes = 6000;

// Less long thin horizontal lines, but not the strokes that cross them. They are looked for below
// the threshold, at which a faint rule falls into pieces.
Bitmap ink_without_rules(GreyView darkness, std::uint8_t threshold) {
  const Bitmap ink(darkness, threshold), faint(darkness, threshold / 2);
  return ink.without(faint.thickened().opened(1, kShortestRule).without(ink.opened(3, 1)));
}

// Less margin lines and the sheet's edges, and blots wider than any pen.
Bitmap without_borders(const Bitmap& ink, float size) {
  const Index blot = std::max(5L, std::lrint(0.7 * size));
  return ink.without(ink.thickened().opened(5 * size, 1)).without(ink.opened(blot, blot));
}

// The median height of the pieces that could be letters, the larger ones counting for more.
std::optional<float> writing_size(const Bitmap& ink) {
  struct Piece {
    int left, right, bottom, area;
  };
  const std::vector<Run> runs = ink.runs();
  const std::vector<int> firsts = components(runs);
  std::vector<Piece> pieces(runs.size(), {int(ink.width()), 0, 0, 0});
  for (std::size_t i = 0; i < runs.size(); ++i) {
    Piece& piece = pieces[firsts[i]];
    const auto [row, begin, end] = runs[i];
    piece = {std::min(piece.left, begin), std::max(piece.right, end), row + 1,
             piece.area + end - begin};
  }

  std::vector<double> weights(ink.height() + 1);  // By height.
  for (std::size_t i = 0; i < runs.size(); ++i) {
    const auto [left, right, bottom, area] = pieces[i];
    const int width = right - left, height = bottom - runs[i].row;
    if (area >= 6 && height >= 3 && width < 25 * height && height < 10 * width) {
      weights[height] += std::sqrt(area);
    }
  }
  std::partial_sum(weights.begin(), weights.end(), weights.begin());
  if (weights.back() == 0) return std::nullopt;
  return std::ranges::lower_bound(weights, weights.back() / 2) - weights.begin();
}

}  // namespace

std::optional<Writing> find_writing(GreyView darkness, std::uint8_t threshold) {
  const Bitmap ink = ink_without_rules(darkness, threshold);
  const std::optional<float> size = writing_size(ink);
  if (!size) return std::nullopt;
  return Writing{without_borders(ink, *size), *size};
}

double find_turn(GreyView darkness, std::uint8_t threshold) {
  const std::vector<Run> strokes = Bitmap(darkness, threshold).runs();
  if (strokes.size() < kFewestStrokes) return 0;
  // Scattered by a prime, because adding to one count again and again is slow.
  constexpr unsigned kPrime = 7919;
  static_assert(kPrime > kEnoughStrokes);
  const std::size_t stride = 1 + strokes.size() / kEnoughStrokes;
  const unsigned count = ceil_div(strokes.size(), stride);
  std::vector<float> xs(count), ys(count);
  for (unsigned i = 0; i < count; ++i) {
    const Run& stroke = strokes[i * kPrime % count * stride];
    xs[i] = stroke.begin, ys[i] = stroke.row + darkness.width;
  }

  double best = 0;
  Index sharpest = 0;
  std::vector<int> rows(count);  // Of two pixels.
  const auto consider = [&](double angle) {
    const float slope = std::tan(angle * std::numbers::pi / 180);
    std::ranges::transform(xs, ys, rows.begin(),
                           [slope](float x, float y) { return int(y - x * slope) / 2; });
    std::vector<Index> counts(darkness.height / 2 + darkness.width);
    for (int row : rows) ++counts[row];
    const Index sharpness =
        std::inner_product(counts.begin(), counts.end(), counts.begin(), Index(0));
    if (sharpness > sharpest) best = angle, sharpest = sharpness;
  };
  consider(0);
  for (int angle = 1; angle <= kMostTurn; ++angle) consider(-angle), consider(angle);
  const double rough = best;
  for (double change : {-0.25, 0.25, -0.5, 0.5}) consider(rough + change);
  return best;
}

}  // namespace hwrc
