// The proportions of a line of writing, in x-heights. Tracing, outlines, small print and reading
// order all go by these, and have no lengths of their own for the same things.
#pragma once

namespace hwrc {

inline constexpr float kLetterWidth = 1;
// No letter's stroke goes further up or down from the centerline.
inline constexpr float kLetterReach = 3;
// Two centerlines that are nearer than this, one above the other, belong to one row of writing.
inline constexpr float kSameRow = 0.9f;
// A wider gap between two words of one line needs evidence that they belong together.
inline constexpr float kWidestSpace = 4;

}  // namespace hwrc
