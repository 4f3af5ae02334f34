#include "segmentation/extent.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "segmentation/proportions.h"
#include "segmentation/rules.h"

namespace hwrc {
namespace {

// The last column before the first rule, on the way from one column to another.
std::optional<Index> first_rule(GreyView darkness, Index from, Index to, float y, float x_height) {
  const int step = from < to ? 1 : -1;
  const float reach = kLetterReach * x_height;
  for (Index x = from; x != to + step; x += step) {
    if (const std::optional<Columns> rule = rule_near(darkness, x, y - reach, y + reach)) {
      return step > 0 ? greater(from, rule->first - 1) : lesser(from, rule->last + 1);
    }
  }
  return std::nullopt;
}

// Where reading stops at the left (`sign` is -1) or at the right (1), if not at `furthest`.
float stop_at_rule(const Centerline& centerline, GreyView darkness, float furthest, int sign) {
  const float end = sign < 0 ? centerline.left() : centerline.right();
  const float y = sign < 0 ? centerline.ys.front() : centerline.ys.back();
  if (sign * (furthest - end) < 0) return furthest;  // Its room ends before it does.
  const std::optional<Index> rule =
      first_rule(darkness, end, furthest + sign, y, centerline.x_height);
  if (!rule) return furthest;

  // Writing that has crossed a rule is on squared paper, and its last mark may cross another.
  const float inside = centerline.right() - centerline.left() - centerline.x_height;
  if (inside > centerline.x_height && first_rule(darkness, end - sign * centerline.x_height,
                                                 end - sign * inside, y, centerline.x_height)) {
    return furthest;
  }
  return sign < 0 ? std::max<float>(furthest, *rule) : std::min<float>(furthest, *rule);
}

}  // namespace

Stretch extent_of(const Centerline& centerline, const std::vector<Centerline>& centerlines,
                  GreyView darkness) {
  // The first and last letters reach beyond the centerline's ends.
  float left =
      std::max(centerline.room.first, centerline.left() - kLetterWidth * centerline.x_height);
  float right =
      std::min(centerline.room.second, centerline.right() + kLetterWidth * centerline.x_height);
  for (const Centerline& other : centerlines) {
    if (other.right() < centerline.left() &&
        std::abs(other.ys.back() - centerline.ys.front()) < centerline.x_height) {
      left = std::max(left, (other.right() + centerline.left()) / 2);
    }
    if (other.left() > centerline.right() &&
        std::abs(other.ys.front() - centerline.ys.back()) < centerline.x_height) {
      right = std::min(right, (centerline.right() + other.left()) / 2);
    }
  }
  return {stop_at_rule(centerline, darkness, left, -1),
          stop_at_rule(centerline, darkness, right, 1)};
}

}  // namespace hwrc
