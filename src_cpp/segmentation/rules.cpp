#include "segmentation/rules.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace hwrc {
namespace {

constexpr int kFaintestRule = 18;    // Its darkness, of 255.
constexpr Index kBand = 16;          // Rows. The letters of one line do not fill so many.
constexpr float kRuledShare = 0.7f;  // A worn rule is there for this share of its length.
constexpr double kMostLean = 0.04;   // It allows for a photograph's perspective.
constexpr Index kDoubleRule = 8;     // Rules that are fewer pixels apart are one.

// For each band of rows, 1 in the columns that a rule may run down.
GreyImage ruled_bands(GreyView darkness, Index top, Index bands) {
  const Index width = darkness.width;
  GreyImage ruled(bands, width);
  for (Index band = 0; band < bands; ++band) {
    std::uint8_t* __restrict const dark = ruled.row(band);
    for (Index y = top + band * kBand; y < top + (band + 1) * kBand; ++y) {
      const std::uint8_t* const row = darkness.row(y);
      for (Index x = 1; x < width - 1; ++x) {
        dark[x] += greater(row[x], greater(row[x - 1], row[x + 1])) > kFaintestRule;
      }
    }
    for (Index x = 0; x < width; ++x) dark[x] = dark[x] > int(kRuledShare * kBand);
  }
  return ruled;
}

// For each column, the straight line through it at half the height that most bands vote for.
struct BestLines {
  std::vector<std::uint16_t> votes;
  std::vector<float> leans;
};

// This is a Hough transform, over the few leans that a rule can have.
BestLines best_lines(GreyView ruled, double upright) {
  const Index width = ruled.width;
  const double half = ruled.height * kBand / 2.0;
  BestLines best = {std::vector<std::uint16_t>(width), std::vector<float>(width)};
  std::vector<std::uint16_t> votes(width);
  // Each step moves the ends by a pixel. The nearest to upright come first, and so win a tie.
  // Their number is bounded so that a scroll's time grows only with its length.
  // The writing may slope on a page that does not, so the leans reach as far as the picture's own.
  const int steps = lesser(2 * (kMostLean + std::abs(upright)) * half, 256.0);
  for (int step = 0; step <= steps; ++step) {
    const float lean = upright + (step % 2 ? -1 : 1) * ((step + 1) / 2) / half;
    std::ranges::fill(votes, 0);
    for (Index band = 0; band < ruled.height; ++band) {
      const Index shift = std::lrint(lean * ((band + 0.5) * kBand - half));
      const std::uint8_t* const row = ruled.row(band);
      const Index end = lesser(width, width - shift);
      for (Index x = greater<Index>(0, -shift); x < end; ++x) votes[x] += row[x + shift];
    }
    for (Index x = 0; x < width; ++x) {
      best.leans[x] = votes[x] > best.votes[x] ? lean : best.leans[x];
      best.votes[x] = greater(best.votes[x], votes[x]);
    }
  }
  return best;
}

// The rule may stray into the next column on either side.
std::optional<Columns> rule_along(GreyView darkness, Index middle, Index top, Index bottom,
                                  double lean) {
  Columns touched = {darkness.width, -1};
  for (Index y = top; y <= bottom; ++y) {
    const Index x = middle + std::lrint(lean * (y - (top + bottom) / 2));
    bool is_ruled = false;
    for (Index column = x - 1; column <= x + 1; ++column) {
      if (darkness.near(y, column) <= kFaintestRule) continue;
      touched = {lesser(touched.first, column), greater(touched.last, column)};
      is_ruled = true;
    }
    if (!is_ruled) return std::nullopt;
  }
  return touched;
}

}  // namespace

std::optional<Columns> rule_near(GreyView darkness, Index x, Index top, Index bottom) {
  const double steepest = std::tan(kSteepestPage * std::numbers::pi / 180);
  for (const double share : {0.0, -0.5, 0.5, -1.0, 1.0}) {
    if (const auto rule = rule_along(darkness, x, top, bottom, share * steepest)) return rule;
  }
  return std::nullopt;
}

int count_rules(GreyView darkness) {
  int rules = 0;
  bool was_ruled = false;
  for (Index x = 0; x < darkness.width; ++x) {
    const bool ruled = rule_along(darkness, x, 0, darkness.height - 1, 0).has_value();
    if (ruled && !was_ruled) ++rules;  // A rule is several columns wide.
    was_ruled = ruled;
  }
  return rules;
}

std::vector<Rule> long_rules(GreyView darkness, Index top, Index bottom, double degrees) {
  top = greater<Index>(top, 0);
  const Index bands = (lesser(bottom, darkness.height) - top) / kBand;
  if (bands < 3) return {};
  const GreyImage ruled = ruled_bands(darkness, top, bands);
  const BestLines best = best_lines(ruled, std::tan(degrees * std::numbers::pi / 180));
  const auto is_rule = [&](Index x) { return best.votes[x] >= kRuledShare * bands; };

  std::vector<Rule> rules;
  for (Index x = 0; x < ruled.width; ++x) {
    if (!is_rule(x)) continue;
    Index first = x;  // These two bound the best of the columns that lie close together.
    Index last = x;
    for (Index end = x + 1; x < lesser(end, ruled.width); ++x) {
      if (is_rule(x)) end = x + kDoubleRule;
      if (best.votes[x] > best.votes[first]) first = x;
      if (best.votes[x] == best.votes[first]) last = x;
    }
    --x;
    const float middle = (first + last + 1) / 2.0f;
    const float lean = (best.leans[first] + best.leans[last]) / 2;
    rules.push_back({middle - lean * (top + bands * kBand / 2), lean});
  }
  return rules;
}

}  // namespace hwrc
