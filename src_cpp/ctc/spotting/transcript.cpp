#include "ctc/spotting/transcript.h"

#include "ctc/spotting/listed_frames.h"
#include "hwrc/error.h"
#include "runtime/dispatch.h"

namespace hwrc::ctc {
namespace {

constexpr int kShortJumpSymbols = 150;
constexpr int kMissingSpaceCost = 3 * kCostsPerNat;
constexpr int kStraySpaceCost = 2 * kCostsPerNat;
constexpr int kNever = kUnreachable >> 16;

// How the best path comes to stand at a symbol after a line.
struct Arrival {
  int cost;
  std::uint16_t begin;  // The line began at this symbol. It is the same one if it was passed over.
  std::uint16_t from;   // The line before it ended at this one.
};

class Aligner {
 public:
  Aligner(const Transcript& transcript, const AlignmentCosts& costs)
      : transcript_(transcript), costs_(costs), size_(transcript.symbols.size()) {}

  // Returns what a stretch costs by chance, and moves `arrivals` on by the line.
  int add_line(std::span<const Entry> line, std::vector<Arrival>& arrivals, std::vector<int>& own) {
    const std::vector<Arrival> starts = with_jumps(arrivals);
    const ListedFrames frames(line);
    const std::vector<std::uint32_t> ends = sweep(frames, starts);
    const int broken_word = frames.size() ? frames.cost(frames.size() - 1, kBlankSymbol) : 0;
    std::vector<int> by_chance;
    for (Index i = 0; i < size_; ++i) {
      const std::uint16_t begin = ends[i] & 0xffff;
      own[i] = (ends[i] >> 16) - starts[begin].cost;
      const int cost = (ends[i] >> 16) + transcript_.break_costs[i] + (is_gap(i) ? 0 : broken_word);
      arrivals[i] = {begin == i ? kNever : lesser(cost, kNever), begin, starts[begin].from};
      if (is_gap(i) && arrivals[i].cost < kNever) by_chance.push_back(own[i]);
    }
    const int chance = lesser(median_of(by_chance), cost_of_nothing(frames));
    const int passing = costs_.chance_share * chance;
    int least = kNever;
    for (Index i = 0; i < size_; ++i) {
      if (starts[i].cost + passing <= arrivals[i].cost) {
        arrivals[i] = {starts[i].cost + passing, std::uint16_t(i), starts[i].from};
      }
      least = lesser(least, arrivals[i].cost);
    }
    for (Arrival& arrival : arrivals) arrival.cost = lesser(arrival.cost - least, kNever);
    return chance;
  }

 private:
  bool is_gap(Index i) const { return transcript_.symbols[i] == kSeparator; }

  static int median_of(std::vector<int>& values) {
    if (values.empty()) return 0;
    std::ranges::nth_element(values, values.begin() + values.size() / 2);
    return values[values.size() / 2];
  }

  static int cost_of_nothing(const ListedFrames& frames) {
    int total = 0;
    for (Index frame = 0; frame < frames.size(); ++frame) {
      total += lesser(frames.cost(frame, kBlankSymbol), frames.cost(frame, kSeparator));
    }
    return total;
  }

  std::vector<Arrival> with_jumps(const std::vector<Arrival>& arrivals) const {
    const Index best = std::ranges::min_element(arrivals, {}, &Arrival::cost) - arrivals.begin();
    std::vector<Arrival> starts(size_);
    for (Index i = 0, near = 0; i < size_; ++i) {
      if (arrivals[i].cost <= arrivals[near].cost || i - near > kShortJumpSymbols) near = i;
      const auto offer = [&](Index from, int cost) {
        const int total = arrivals[from].cost + cost + transcript_.break_costs[i];
        if (is_gap(i) && total < starts[i].cost) starts[i] = {total, 0, std::uint16_t(from)};
      };
      starts[i] = {arrivals[i].cost, 0, std::uint16_t(i)};
      offer(near, costs_.short_jump);
      offer(best, costs_.jump);
    }
    return starts;
  }

  // The frames at the line's edges are left out, as the starts and the ends stand for them.
  std::vector<std::uint32_t> sweep(const ListedFrames& frames,
                                   const std::vector<Arrival>& starts) const {
    std::vector<std::uint32_t> rows(5 * (size_ + 1), kUnreachable);
    const auto row = [&](int number) { return &rows[number * (size_ + 1) + 1]; };
    for (Index i = 0; i < size_; ++i)
      row(1)[i] = std::uint32_t(lesser(starts[i].cost, kNever)) << 16 | i;
    int now = 0;
    for (Index frame = 1; frame < frames.size() - 1; ++frame, now = 2 - now) {
      const int blank = frames.cost(frame, kBlankSymbol);
      const int separator = frames.cost(frame, kSeparator);
      const TranscriptStep step = {size_,
                                   transcript_.symbols.data(),
                                   frames[frame].data(),
                                   int(frames[frame].size()),
                                   lesser(blank, separator + kStraySpaceCost),
                                   lesser(blank, separator),
                                   lesser(separator, blank + kMissingSpaceCost),
                                   row(4),
                                   row(now),
                                   row(now + 1),
                                   row(2 - now),
                                   row(3 - now)};
      dispatch([&](auto isa) { advance_transcript<isa>(step); });
    }
    std::vector<std::uint32_t> ends(size_);
    const auto at = [&](Index i) { return lesser(row(now)[i], row(now + 1)[i]); };
    // The line's edge stands for the separator after its last word.
    for (Index i = 0; i < size_; ++i) ends[i] = is_gap(i) ? lesser(at(i), at(i - 1)) : at(i);
    return ends;
  }

  const Transcript& transcript_;
  AlignmentCosts costs_;
  Index size_;
};

}  // namespace

std::vector<LineStretch> align_transcript(std::span<const std::span<const Entry>> lines,
                                          const Transcript& transcript,
                                          const AlignmentCosts& costs) {
  const Index size = transcript.symbols.size();
  if (size < 1 || size > kMaxTranscriptSymbols || std::ssize(transcript.break_costs) != size) {
    fail("a transcript must have from 1 to ", kMaxTranscriptSymbols, " symbols, each with a cost");
  }
  // A page most often starts where its transcript does, and any other place is a jump away.
  std::vector<Arrival> arrivals(size, {kNever, 0, 0});
  arrivals[0].cost = 0;
  std::vector<std::vector<Arrival>> history;
  std::vector<int> own(size);
  Aligner aligner(transcript, costs);
  std::vector<int> chances;
  for (const std::span<const Entry> line : lines) {
    chances.push_back(aligner.add_line(line, arrivals, own));
    std::vector<Arrival>& kept = history.emplace_back(arrivals);
    for (Index i = 0; i < size; ++i) kept[i].cost = own[i];
  }
  std::vector<LineStretch> stretches(lines.size());
  int end = std::ranges::min_element(arrivals, {}, &Arrival::cost) - arrivals.begin();
  for (Index n = std::ssize(lines) - 1; n >= 0; --n) {
    const Arrival arrival = history[n][end];
    stretches[n] = {arrival.begin, end, double(arrival.cost) / greater(1, chances[n])};
    end = arrival.from;
  }
  return stretches;
}

}  // namespace hwrc::ctc
