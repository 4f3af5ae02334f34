#include "ctc/search/alignment.h"

#include <algorithm>
#include <optional>

namespace hwrc::ctc {
namespace {

// Nearly every alignment has each label close to where the search found it, so a narrow band is
// tried first. Its result stands if it keeps well inside.
constexpr Index kNarrowReach = 6;

bool keeps_near(std::span<const LabelDetails> details, std::span<const int> near) {
  for (std::size_t i = 0; i < details.size(); ++i) {
    const Span span = details[i].span;
    if ((i > 0 && span.begin < near[i - 1]) || (i + 2 < near.size() && span.end > near[i + 2]))
      return false;
  }
  return true;
}

Labels labels_of(std::span<const int> columns, int blank) {
  return {columns.data(), int(columns.size()), blank};
}

// A path whose details are known. The others of its list have most of its words, at its frames.
struct Described {
  std::span<const int> labels;
  std::span<const LabelDetails> details;

  // Its confidence in the word [first, end) of `other`, if it has that word at the same frames and
  // between the same labels.
  std::optional<float> word_confidence(const Described& other, Index first, Index end) const {
    const Index from = greater<Index>(0, first - 1);
    const Index to = lesser(end + 1, std::ssize(other.labels));
    const auto begin_of = [](const LabelDetails& label) { return label.span.begin; };
    const Index at =
        std::ranges::lower_bound(details, other.details[from].span.begin, {}, begin_of) -
        details.begin();
    const Index word = at + first - from;
    const Index left = std::ssize(details) - word - (end - first);
    if (left < 0 || (word == 0) != (first == 0) || (left == 0) != (to == end)) return {};
    for (Index i = from; i < to; ++i) {
      const Span own = details[at + i - from].span;
      const Span others = other.details[i].span;
      if (labels[at + i - from] != other.labels[i] || own.begin != others.begin ||
          own.end != others.end)
        return {};
    }
    return details[word].word_confidence;
  }
};

std::vector<LabelDetails> details_of(const Frames& frames, const Alphabet& alphabet,
                                     const Path& path, const Described& known) {
  const Labels labels = labels_of(path.labels, alphabet.blank());
  if (labels.count == 0 || labels.count > frames.size()) return {};
  std::vector<LabelDetails> details(labels.count);
  std::vector<double> values(sweep_room(labels.count));
  const auto align_within = [&](Index reach, const int* near) {
    std::vector<std::int32_t> lows(frames.size());
    std::vector<std::uint8_t> moves(frames.size() * kept_states(labels.count, reach));
    const AlignmentRoom room = {values.data(), lows.data(), moves.data()};
    return align<OneThread>(frames, labels, near, reach, room, details.data());
  };
  const auto align_near = [&](std::span<const int> near) {
    return (align_within(kNarrowReach, near.data()) && keeps_near(details, near)) ||
           align_within(kNearReach, near.data());
  };
  const bool aligned = align_to_best_path(frames, labels, details.data()) ||
                       (!path.frames.empty() && align_near(path.frames)) ||
                       align_within(reach_for(frames.size(), labels.count), nullptr);
  if (!aligned) return {};
  for (int i = 0; i < labels.count; ++i) {
    details[i].confidence = label_confidence(frames, labels[i], details[i].span);
    if (const int end = alphabet.edges().word_end(labels, i); end > i) {
      const std::optional<float> same = known.word_confidence({path.labels, details}, i, end);
      details[i].word_confidence =
          same ? *same
               : word_confidence<OneThread>(frames, alphabet.edges(), labels, i, end, values.data(),
                                            details.data());
    }
  }
  return details;
}

}  // namespace

std::vector<int> best_path(const Frames& frames, int blank) {
  std::vector<int> labels;
  int previous = blank;
  for (int frame = 0; frame < frames.size(); ++frame) {
    const int column = frames.best(frame);
    if (column != blank && column != previous) labels.push_back(column);
    previous = column;
  }
  return labels;
}

double log_probability_of(const Frames& frames, std::span<const int> labels, int blank) {
  std::vector<double> values(sweep_room(labels.size()));
  return sum_alignments<OneThread, double>(frames, {0, int(frames.size())},
                                           labels_of(labels, blank), values.data());
}

Hypothesis describe(const Frames& frames, const Alphabet& alphabet, const Path& path,
                    bool details) {
  return std::move(describe_list(frames, alphabet, {&path, 1}, details)[0]);
}

std::vector<Hypothesis> describe_list(const Frames& frames, const Alphabet& alphabet,
                                      std::span<const Path> paths, bool details) {
  std::vector<Hypothesis> list;
  std::vector<LabelDetails> of_best;
  for (const Path& path : paths) {
    std::vector<LabelDetails> own;
    if (details) own = details_of(frames, alphabet, path, {paths[0].labels, of_best});
    list.push_back(assemble(alphabet, path, own, frames.size(), frames.reversed()));
    if (list.size() == 1) of_best = std::move(own);
  }
  return list;
}

Hypothesis assemble(const Alphabet& alphabet, const Path& path,
                    std::span<const LabelDetails> details, int frames, bool reversed) {
  Hypothesis result = {
      alphabet.text(path.labels), path.labels, path.log_prob, path.score, {}, {}, {}};
  const auto callers = [=](int begin, int end) {
    return reversed ? Span{frames - end, frames - begin} : Span{begin, end};
  };
  for (int i = 0; i < std::ssize(details); ++i) {
    const LabelDetails& own = details[i];
    result.spans.push_back(callers(own.span.begin, own.span.end));
    result.confidences.push_back(own.confidence);
    const int end = alphabet.edges().word_end(labels_of(path.labels, alphabet.blank()), i);
    if (end == i) continue;
    result.words.push_back({alphabet.text(std::span(path.labels).subspan(i, end - i)),
                            callers(own.span.begin, details[end - 1].span.end),
                            own.word_confidence});
  }
  return result;
}

}  // namespace hwrc::ctc
