#include "layout/extent.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "layout/rules.h"

namespace hwrc {
namespace {

// In units of the letters' size.
constexpr float kOverhang = 1;      // Of the first and last letters, beyond the ridge's ends.
constexpr float kRuleReach = 3;     // Up and down from the ridge. No letter's stroke goes so far.
constexpr float kWidestSquare = 6;  // Of squared paper.

// The first ruled column on the way from one to another.
std::optional<Index> first_rule(GreyView darkness, Index from, Index to, float y, float size) {
  const int step = from < to ? 1 : -1;
  for (Index x = from; x != to + step; x += step) {
    if (is_ruled(darkness, x, y - kRuleReach * size, y + kRuleReach * size)) return x;
  }
  return std::nullopt;
}

// Where reading stops at the left (`sign` is -1) or at the right (1), if not at `furthest`.
float stop_at_rule(const Ridge& ridge, GreyView darkness, float furthest, int sign) {
  const float end = sign < 0 ? ridge.left() : ridge.right();
  const float y = sign < 0 ? ridge.ys.front() : ridge.ys.back();
  const std::optional<Index> rule = first_rule(darkness, end, furthest + sign, y, ridge.size);
  if (!rule) return furthest;

  // Writing that has just crossed a rule is on squared paper, and its last mark may cross another.
  const float inside =
      std::min(kWidestSquare * ridge.size, ridge.right() - ridge.left() - ridge.size);
  if (inside > ridge.size &&
      first_rule(darkness, end - sign * ridge.size, end - sign * inside, y, ridge.size)) {
    return furthest;
  }
  return sign < 0 ? std::max<float>(furthest, *rule) : std::min<float>(furthest, *rule);
}

}  // namespace

Stretch extent_of(const Ridge& ridge, const std::vector<Ridge>& ridges, GreyView darkness) {
  float left = ridge.left() - kOverhang * ridge.size;
  float right = ridge.right() + kOverhang * ridge.size;
  for (const Ridge& other : ridges) {
    if (other.right() < ridge.left() && std::abs(other.ys.back() - ridge.ys.front()) < ridge.size) {
      left = std::max(left, (other.right() + ridge.left()) / 2);
    }
    if (other.left() > ridge.right() && std::abs(other.ys.front() - ridge.ys.back()) < ridge.size) {
      right = std::min(right, (ridge.right() + other.left()) / 2);
    }
  }
  return {stop_at_rule(ridge, darkness, left, -1), stop_at_rule(ridge, darkness, right, 1)};
}

}  // namespace hwrc
