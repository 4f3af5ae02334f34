#include "recognition/scoring.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "ctc/compile/compiled.h"
#include "runtime/pages.h"
#include "runtime/parallel.h"
#include "runtime/timers.h"

namespace hwrc {
namespace {

// A shorter word with a full stop is often an abbreviation.
bool ends_a_sentence(std::string_view word) {
  return word.size() > 3 && std::string_view(".!?").find(word.back()) != word.npos;
}

}  // namespace

Evidence evidence_of(std::span<const Reading* const> readings) {
  Evidence total = {};
  for (const Reading* const reading : readings) {
    const std::vector<float>& each = reading->greedy.confidences;
    if (each.empty() || !reading->canvas) continue;
    const double sum = std::reduce(each.begin(), each.end(), 0.0);
    const double mean = sum / each.size();
    const Region& region = reading->canvas->region();
    const double thickness = region.thickness();
    const double width = lesser(region.right - region.left, thickness * each.size() / 2);
    total.characters += each.size();
    total.expected_right += sum;
    total.area += mean * mean * thickness * width;
  }
  return total;
}

std::vector<net::Maps> Int8Backend::scores(std::span<const std::shared_ptr<Canvas>> lines) const {
  std::vector<net::Maps> inputs;
  for (const std::shared_ptr<Canvas>& line : lines) {
    const int block = line->front_end().block;
    const AlignedFloats planes = aligned_floats(kCanvasHeight * line->width());
    line->write_inputs(planes.get());
    inputs.push_back(net::from_planes(planes.get(), block * block, kCanvasHeight / block,
                                      line->width() / block));
  }
  return network_.run(std::move(inputs));
}

LineScorer::LineScorer(ctc::Decoder decoder, FrontEnd front_end, std::vector<int> spaces)
    : decoder_(std::move(decoder)), front_end_(front_end), spaces_(std::move(spaces)) {
  for (const unsigned space : spaces_) {
    if (space >= unsigned(decoder_.data().alphabet.classes())) fail("there is no such column");
  }
  raise_trim_threshold();
}

std::vector<Reading> LineScorer::score(std::span<const LineJob> jobs, const Backend& backend,
                                       int threads) const {
  std::vector<Reading> readings(jobs.size());
  prepare(jobs, readings, threads);
  std::vector<Index> inked;
  for (Index i = 0; i < std::ssize(jobs); ++i) {
    if (readings[i].canvas) inked.push_back(i);
  }
  if (inked.empty()) return readings;
  // Lines of like width go together, and the widest go first, so that threads end together.
  std::ranges::stable_sort(inked, std::greater{},
                           [&](Index i) { return readings[i].canvas->width(); });
  const Index count = inked.size();
  const int workers = worker_count(count, threads);
  const Index size = lesser(backend.batch_size(), ceil_div(count, workers > 1 ? 2 * workers : 1));
  parallel_for(ceil_div(count, size), workers, [&](Index batch, int) {
    const std::span own(&inked[batch * size], std::size_t(lesser(size, count - batch * size)));
    std::vector<std::shared_ptr<Canvas>> canvases;
    for (const Index i : own) canvases.push_back(readings[i].canvas);
    const StageTimer timer(Stage::kNetwork);
    std::vector<net::Maps> logits = backend.scores(canvases);
    for (std::size_t n = 0; n < own.size(); ++n) {
      Reading& reading = readings[own[n]];
      reading.attempt(
          [&] { take_logits(reading, std::move(logits.at(n)), jobs[own[n]].single_word); });
    }
  });
  return readings;
}

void LineScorer::weigh_line_breaks(std::span<Reading* const> lines,
                                   const LineBreaks& breaks) const {
  for (std::size_t i = 1; i < lines.size(); ++i) {
    Reading& before = *lines[i - 1];
    Reading& line = *lines[i];
    if (before.greedy.words.empty() || line.greedy.spans.empty()) continue;
    const auto capital = [&] { return breaks.capitals.at(line.greedy.labels[0]); };
    if (ends_a_sentence(before.greedy.words.back().text)) {
      favour(line, line.greedy.spans[0], capital(), breaks.capital_nats);
    }
    const int mark = before.greedy.labels.back();
    if (capital() && (mark == breaks.full_stop || mark == breaks.comma)) {
      favour(before, before.greedy.spans.back(), breaks.comma, breaks.comma_nats);
    }
  }
}

void LineScorer::favour(Reading& line, ctc::Span frames, int column, float nats) const {
  if (column <= 0 || column >= line.scores().classes) return;
  for (int frame = frames.begin; frame < frames.end; ++frame) {
    line.logits->at(frame, 0)[column] += nats;
  }
  line.greedy = decoder_.greedy(line.scores());
}

void LineScorer::prepare(std::span<const LineJob> jobs, std::span<Reading> readings,
                         int threads) const {
  // A picture that may still be decoded more finely gives a line what earlier lines have asked for,
  // so its lines stay in their order, on one thread.
  std::vector<Index> starts;
  for (Index i = 0; i < std::ssize(jobs); ++i) {
    const Picture* const picture = jobs[i].picture.get();
    const bool follows = i > 0 && picture && picture == jobs[i - 1].picture.get();
    if (!follows || picture->is_settled()) starts.push_back(i);
  }
  starts.push_back(jobs.size());
  parallel_for(std::ssize(starts) - 1, threads, [&](Index group, int) {
    for (Index i = starts[group]; i < starts[group + 1]; ++i) {
      const LineJob& job = jobs[i];
      readings[i].canvas = job.canvas;
      if (job.canvas) continue;
      readings[i].attempt([&] {
        Picture& picture = *job.picture;
        std::optional<Canvas> canvas =
            job.region          ? line_canvas(picture, *job.region, front_end_)
            : job.only_if_plain ? plain_line(picture, front_end_)
                                : line_canvas(picture, whole_region(picture), front_end_);
        if (canvas) readings[i].canvas = std::make_shared<Canvas>(std::move(*canvas));
      });
    }
  });
}

void LineScorer::take_logits(Reading& reading, net::Maps logits, bool single_word) const {
  const StageTimer timer(Stage::kCtcDecoding);
  reading.classes = decoder_.data().alphabet.classes();
  if (logits.channels < reading.classes) {
    fail("the network has ", logits.channels, " outputs, and the alphabet needs ", reading.classes);
  }
  for (Index frame = 0; single_word && frame < logits.frames; ++frame) {
    float* const row = logits.at(frame, 0);
    for (const int space : spaces_) row[0] = std::max(row[0], std::exchange(row[space], -INFINITY));
  }
  reading.logits = std::move(logits);
  reading.greedy = decoder_.greedy(reading.scores());
}

}  // namespace hwrc
