#include "recognition/recogniser.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "ctc/compile/compiled.h"
#include "hwrc/error.h"
#include "recognition/word_boxes.h"
#include "runtime/pages.h"
#include "runtime/parallel.h"
#include "runtime/timers.h"

namespace hwrc {
namespace {

// Runs `work`, and keeps what bad input throws as the reading's error.
template <class Work>
void attempt(Reading& reading, Work work) {
  try {
    return work();
  } catch (const InputError& error) {
    reading.error = error.what();
  } catch (const std::bad_alloc&) {
    reading.error = "there is not enough memory for it";
  }
  reading.canvas = nullptr;
}

ctc::Hypothesis best_of(const ctc::Decoder& decoder, const ctc::Scores& scores) {
  std::vector<ctc::Hypothesis> found = decoder.search(scores);
  return found.empty() ? ctc::Hypothesis{} : std::move(found[0]);
}

// A word counts by its length.
double mean_confidence(std::span<const ctc::Word> words) {
  double sum = 0;
  double length = 0;
  for (const ctc::Word& word : words) {
    sum += word.confidence * word.text.size();
    length += word.text.size();
  }
  return length > 0 ? sum / length : 0;
}

// `words` is a search's, and `rescorer` is null or has that search's decoder.
void place_words(Reading& reading, std::span<const ctc::Word> words,
                 const LanguageRescorer* rescorer) {
  std::vector<ctc::Span> spans;
  reading.words.clear();
  const auto add = [&](const ctc::Word& word, double confidence) {
    spans.push_back(word.span);
    reading.words.push_back({word.text, {}, confidence});
  };
  if (rescorer) {
    for (const auto& [word, features] : rescorer->weigh(reading.greedy.words, words)) {
      add(word, rescorer->confidence(features));
    }
  } else {
    for (const ctc::Word& word : words) add(word, word.confidence);
  }
  const std::vector<PixelBox> boxes =
      word_boxes(*reading.canvas, spans, reading.greedy, reading.best());
  for (std::size_t i = 0; i < boxes.size(); ++i) reading.words[i].box = boxes[i];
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

LineRecogniser::LineRecogniser(ctc::Decoder decoder, Options options)
    : decoder_(std::move(decoder)), options_(std::move(options)) {
  raise_trim_threshold();
}

std::vector<Reading> LineRecogniser::read(std::span<const LineJob> jobs, const Backend& backend,
                                          int threads) const {
  std::vector<Reading> readings(jobs.size());
  prepare(jobs, readings, threads);
  std::vector<Index> waiting;
  for (Index i = 0; i < std::ssize(jobs); ++i) {
    if (!readings[i].canvas) continue;
    waiting.push_back(i);
    // It is the first canvas's, since a larger one has another x-height than the writing.
    readings[i].baseline = readings[i].canvas->baseline();
  }
  for (bool may_retry = options_.front_end.retries_upscaled; !waiting.empty(); may_retry = false) {
    // Lines of like width go together, and the widest go first, so that threads end together.
    std::ranges::stable_sort(waiting, std::greater{},
                             [&](Index i) { return readings[i].canvas->width(); });
    const Index count = waiting.size();
    const int workers = worker_count(count, threads);
    const Index size = lesser(backend.batch_size(), ceil_div(count, workers > 1 ? 2 * workers : 1));
    std::vector<char> done(jobs.size());
    parallel_for(ceil_div(count, size), workers, [&](Index batch, int) {
      const std::span own(&waiting[batch * size], std::size_t(lesser(size, count - batch * size)));
      std::vector<std::shared_ptr<Canvas>> canvases;
      for (const Index i : own) canvases.push_back(readings[i].canvas);
      const StageTimer timer(Stage::kNetwork);
      std::vector<net::Maps> logits = backend.scores(canvases);
      for (std::size_t n = 0; n < own.size(); ++n) {
        const Index i = own[n];
        done[i] = true;
        attempt(readings[i], [&] {
          done[i] = finish(readings[i], std::move(logits.at(n)), jobs[i].single_word, may_retry);
        });
      }
    });
    std::erase_if(waiting, [&](Index i) { return done[i]; });
  }
  return readings;
}

void LineRecogniser::prepare(std::span<const LineJob> jobs, std::span<Reading> readings,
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
      attempt(readings[i], [&] {
        Picture& picture = *job.picture;
        std::optional<Canvas> canvas =
            job.region          ? line_canvas(picture, *job.region, options_.front_end)
            : job.only_if_plain ? plain_line(picture, options_.front_end)
                                : line_canvas(picture, whole_region(picture), options_.front_end);
        if (canvas) readings[i].canvas = std::make_shared<Canvas>(std::move(*canvas));
      });
    }
  });
}

bool LineRecogniser::finish(Reading& reading, net::Maps logits, bool single_word,
                            bool may_retry) const {
  const StageTimer timer(Stage::kCtcDecoding);
  const ctc::Scores scores = scores_of(logits);
  for (Index frame = 0; single_word && frame < logits.frames; ++frame) {
    float* const row = logits.at(frame, 0);
    for (const int space : options_.spaces) {
      row[0] = std::max(row[0], std::exchange(row[space], -INFINITY));
    }
  }
  reading.greedy = decoder_.greedy(scores);
  Canvas& canvas = *reading.canvas;
  if (may_retry && canvas.placement()) {
    const bool is_unsure = mean_confidence(reading.greedy.words) < options_.unsure;
    const auto [across, down] =
        enlargement(canvas.width(), reading.greedy.labels.size(), is_unsure);
    if (across != 1) {
      reading.canvas = std::make_shared<Canvas>(canvas.enlarged(across, down));
      return false;
    }
  }
  if (options_.searches) reading.searched = best_of(decoder_, scores);
  place_words(reading, reading.best().words, options_.rescorer.get());
  reading.polygon = canvas.region().polygon();
  if (!options_.symbols.empty()) {
    reading.pruned = ctc::prune(scores, options_.symbols, false);
    reading.extent = canvas.extent();
  }
  if (options_.keeps_logits) {
    reading.logits = std::move(logits);
  } else {
    canvas.forget_pixels();
  }
  return true;
}

void LineRecogniser::rescore(Reading& reading, const LanguageRescorer& rescorer) const {
  if (!reading.canvas) return;
  const StageTimer timer(Stage::kCtcDecoding);
  const ctc::Hypothesis best = best_of(rescorer.decoder(), scores_of(reading.logits.value()));
  place_words(reading, best.words, &rescorer);
}

ctc::Scores LineRecogniser::scores_of(const net::Maps& logits) const {
  const Index classes = decoder_.data().alphabet.classes();
  if (logits.channels < classes) {
    fail("the network has ", logits.channels, " outputs, and the alphabet needs ", classes);
  }
  return {logits.values.get(),      logits.frames,          classes, logits.channels, 1,
          ctc::Precision::kFloat32, ctc::ScoreKind::kLogits};
}

}  // namespace hwrc
