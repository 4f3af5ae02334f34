#include "segmentation/rules.h"

#include <algorithm>

namespace hwrc {
namespace {

constexpr int kFaintestRule = 18;  // Its darkness, of 255.

}  // namespace

bool is_ruled(GreyView darkness, Index x, Index top, Index bottom) {
  for (Index y = top; y <= bottom; ++y) {
    const int darkest =
        std::max({darkness.near(y, x - 1), darkness.near(y, x), darkness.near(y, x + 1)});
    if (darkest <= kFaintestRule) return false;
  }
  return true;
}

int count_rules(GreyView darkness) {
  int rules = 0;
  bool was_ruled = false;
  for (Index x = 0; x < darkness.width; ++x) {
    const bool ruled = is_ruled(darkness, x, 0, darkness.height - 1);
    if (ruled && !was_ruled) ++rules;  // A rule is several columns wide.
    was_ruled = ruled;
  }
  return rules;
}

}  // namespace hwrc
