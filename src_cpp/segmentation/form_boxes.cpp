#include "segmentation/form_boxes.h"

#include <algorithm>
#include <optional>

#include "segmentation/proportions.h"

namespace hwrc {
namespace {

// These are in x-heights.
constexpr float kWidestGap = 4;
constexpr float kSmallestBox = 1.1;
constexpr float kLargestBox = 5;

constexpr int kFaintestSide = 30;  // This is a darkness.
constexpr std::size_t kFewestInAField = 4;

// An upright stroke that ends within the size of a box, as a rule of a table or of squared paper
// does not.
struct Side {
  Index x;
  Index top;
  Index bottom;
  int least;  // A stroke that is joined to it is at least so dark.

  Index height() const { return bottom - top; }
  Index middle() const { return (top + bottom) / 2; }
};

class Boxes {
 public:
  Boxes(GreyView darkness, float x_height) : darkness_(darkness), x_height_(x_height) {}

  std::optional<Side> side_at(Index x, Index y) const {
    const int own = at(y, x);
    if (own < kFaintestSide || own < at(y, x - 1) || own <= at(y, x + 1)) return {};
    const Index largest = kLargestBox * x_height_;
    Side side = {x, y, y, own / 3};
    while (near(side.top - 1, x, 0, 1) >= side.least && side.height() <= largest) --side.top;
    while (near(side.bottom + 1, x, 0, 1) >= side.least && side.height() <= largest) ++side.bottom;
    if (side.height() < kSmallestBox * x_height_ || side.height() > largest) return {};
    return side;
  }

  // The other side of a closed box, which lies to the left (`sign` is -1) or to the right (1).
  std::optional<Side> opposite(const Side& side, int sign) const {
    for (Index width = 1; width <= side.height() * 4 / 3; ++width) {
      const Index x = side.x + sign * width;
      if (lesser(near(side.top, x, 2, 0), near(side.bottom, x, 2, 0)) < side.least) break;
      const std::optional<Side> other =
          2 * width > side.height() ? side_at(x, side.middle()) : std::nullopt;
      if (other && std::abs(other->top - side.top) <= 2 &&
          std::abs(other->bottom - side.bottom) <= 2)
        return other;
    }
    return {};
  }

  // The sides of all the boxes that stand wall to wall with this one, from left to right.
  std::vector<Side> row_through(const Side& side) const {
    std::vector<Side> sides = {side};
    while (const auto next = opposite(sides.back(), -1)) sides.push_back(*next);
    std::ranges::reverse(sides);
    while (const auto next = opposite(sides.back(), 1)) sides.push_back(*next);
    return sides;
  }

  // The rules round a table's cell run on beyond its corners. A tick may overshoot the fourth.
  bool stands_alone(const Side& left, const Side& right) const {
    return std::max({near(left.top, left.x - 4, 1, 0), near(left.bottom, left.x - 4, 1, 0),
                     near(right.bottom, right.x + 4, 1, 0)}) < left.least;
  }

  bool has_ink(const Side& left, const Side& right) const {
    const Index across = (right.x - left.x) / 4;
    return near(left.middle(), (left.x + right.x) / 2, left.height() / 4, across) >= left.least;
  }

 private:
  int at(Index y, Index x) const {
    return y >= 0 && y < darkness_.height && x >= 0 && x < darkness_.width ? darkness_(y, x) : 0;
  }

  // The darkest pixel within so many rows and columns.
  int near(Index y, Index x, Index rows, Index columns) const {
    int darkest = 0;
    for (Index row = y - rows; row <= y + rows; ++row) {
      for (Index i = x - columns; i <= x + columns; ++i) darkest = greater(darkest, at(row, i));
    }
    return darkest;
  }

  GreyView darkness_;
  float x_height_;
};

// The boxes that the line begins in, or else those just before it.
std::vector<Side> sides_at_start_of(const Centerline& line, const Boxes& boxes) {
  const Index furthest = line.left() - kWidestGap * line.x_height;
  for (Index x = line.left() + line.x_height; x >= furthest; --x) {
    if (const std::optional<Side> side = boxes.side_at(x, line.ys.front())) {
      if (std::vector<Side> sides = boxes.row_through(*side); sides.size() > 1) return sides;
    }
  }
  return {};
}

// It runs from the first box that is filled in to the last.
std::optional<Centerline> field_in(const std::vector<Side>& sides, const Boxes& boxes,
                                   float x_height) {
  std::vector<std::size_t> filled;
  for (std::size_t i = 0; i + 1 < sides.size(); ++i) {
    if (boxes.has_ink(sides[i], sides[i + 1])) filled.push_back(i);
  }
  if (filled.empty()) return {};
  Centerline field = {{}, x_height};
  for (std::size_t i = filled.front(); i <= filled.back(); ++i) {
    for (Index x = sides[i].x; x < sides[i + 1].x; x += 2) {
      field.xs.push_back(x);
      field.ys.push_back(sides[i].middle());
    }
  }
  return field;
}

Centerline extended(Centerline line, Index left) {
  for (float x = line.left() - 2; x > left; x -= 2) {
    line.xs.insert(line.xs.begin(), x);
    line.ys.insert(line.ys.begin(), float(line.ys.front()));
  }
  return line;
}

}  // namespace

void mend_lines_at_boxes(std::vector<Centerline>& lines, GreyView darkness) {
  std::vector<char> replaced(lines.size());
  std::vector<Centerline> mended;
  for (std::size_t i = 0; i < lines.size(); ++i) {
    if (replaced[i]) continue;
    const Centerline& line = lines[i];
    const Boxes boxes(darkness, line.x_height);
    const std::vector<Side> sides = sides_at_start_of(line, boxes);
    if (sides.empty()) continue;
    const float left = sides.front().x;
    const float right = sides.back().x;
    const float slack = kLetterWidth * line.x_height;
    const auto is_level = [&](const Centerline& other) {
      const auto side =
          std::ranges::lower_bound(sides.begin(), sides.end() - 1, other.left(), {}, &Side::x);
      return other.ys.front() > side->top && other.ys.front() < side->bottom;
    };
    const auto is_inside = [&](const Centerline& other) {
      return other.left() > left - slack && other.right() < right + slack && is_level(other);
    };
    const auto runs_into = [&](const Centerline& other) {
      return other.left() < left - slack && other.right() > left && is_level(other);
    };
    if (std::ranges::any_of(lines, runs_into)) continue;  // They belong to the words before them.

    std::optional<Centerline> whole;
    if (sides.size() > kFewestInAField && is_inside(line)) {
      whole = field_in(sides, boxes, line.x_height);
    } else if (sides.size() == 2 && boxes.stands_alone(sides[0], sides[1]) && !is_inside(line) &&
               line.left() > left) {
      whole = extended(line, left);
    }
    if (!whole) continue;
    for (std::size_t j = 0; j < lines.size(); ++j) replaced[j] |= j == i || is_inside(lines[j]);
    mended.push_back(std::move(*whole));
  }
  for (std::size_t i = 0; i < lines.size(); ++i) {
    if (!replaced[i]) mended.push_back(std::move(lines[i]));
  }
  lines = std::move(mended);
}

}  // namespace hwrc
