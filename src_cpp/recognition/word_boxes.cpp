#include "recognition/word_boxes.h"

#include <algorithm>

namespace hwrc {
namespace {

// Ink that is further than so many pixels from a word's letters is a rule or a stain.
constexpr Index kWordReach = 16;

// The span of the label before the one that begins at `frame`, if there is such a label.
std::optional<ctc::Span> span_before(const ctc::Hypothesis& reading, int frame) {
  const auto found = std::ranges::lower_bound(reading.spans, frame, {}, &ctc::Span::begin);
  if (found == reading.spans.begin() || found == reading.spans.end() || found->begin != frame) {
    return {};
  }
  return found[-1];
}

}  // namespace

std::vector<PixelBox> word_boxes(Canvas& canvas, std::span<const ctc::Span> words,
                                 const ctc::Hypothesis& greedy, const ctc::Hypothesis& best) {
  std::vector<PixelBox> boxes;
  Index left = 0;
  for (std::size_t i = 0; i < words.size(); ++i) {
    Index right = canvas.width();
    if (i + 1 < words.size()) {
      const int next = words[i + 1].begin;
      const ctc::Span gap =
          span_before(best, next)
              .value_or(span_before(greedy, next).value_or(ctc::Span{words[i].end, next}));
      right = Index(gap.begin + gap.end) * kPixelsPerFrame / 2;
    }
    boxes.push_back(canvas.box(std::max(left, words[i].begin * kPixelsPerFrame - kWordReach),
                               std::min(right, words[i].end * kPixelsPerFrame + kWordReach)));
    left = right;
  }
  return boxes;
}

}  // namespace hwrc
