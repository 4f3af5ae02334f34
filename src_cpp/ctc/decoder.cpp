#include <algorithm>

#include "ctc/alignment.h"
#include "ctc/compiled.h"
#include "ctc/search.h"
#include "hwrc/error.h"

namespace hwrc::ctc {
namespace {

const Dictionary& dictionary_of(const Decoder::Data& data) {
  if (!data.dictionary) fail("this decoder has no lexicon");
  return *data.dictionary;
}

Hypothesis hypothesis_of(const Alphabet& alphabet, std::vector<int> labels, double log_prob,
                         double score) {
  return {alphabet.text(labels), std::move(labels), log_prob, score, {}, {}, {}};
}

}  // namespace

Decoder::Decoder(const std::vector<std::string>& tokens, const Options& options)
    : data_(std::make_shared<Data>(tokens, options)) {}

std::vector<Hypothesis> Decoder::search(const Scores& scores, int nbest, bool details) const {
  if (nbest < 1) fail("nbest must be at least 1, not ", nbest);
  const Alphabet& alphabet = data_->alphabet;
  Frames frames(scores, alphabet.classes());
  // The cut serves the best text. Runners-up may lie any way behind it.
  SearchSettings settings = data_->settings;
  if (nbest > 1) settings.cut = 0;
  std::vector<Path> paths = beam_search(frames, settings, data_->model, nbest);
  if (paths.empty() && settings.cut > 0) {  // The cut left only dead ends.
    settings.cut = 0;
    paths = beam_search(frames, settings, data_->model, nbest);
  }

  std::vector<Hypothesis> results;
  for (const Path& path : paths) {
    Hypothesis& result =
        results.emplace_back(hypothesis_of(alphabet, path.labels, path.log_prob, path.score));
    if (!details) continue;
    result.spans = best_alignment(frames, path.labels, alphabet.blank(), path.frames);
    if (result.spans.size() != path.labels.size()) {
      result.spans = best_alignment(frames, path.labels, alphabet.blank(), {});
    }
    add_confidences(frames, alphabet, result);
  }
  return results;
}

Hypothesis Decoder::greedy(const Scores& scores, bool details) const {
  const Alphabet& alphabet = data_->alphabet;
  Frames frames(scores, alphabet.classes());
  std::vector<int> labels;
  std::vector<Span> spans;
  double log_prob = 0;
  for (int frame = 0, previous = alphabet.blank(); frame < frames.size(); ++frame) {
    frames.load(frame);
    const int column = frames.best();
    log_prob += frames.log_probability(frame, column);
    if (column != alphabet.blank()) {
      if (column != previous) labels.push_back(column), spans.push_back({frame, frame});
      ++spans.back().end;
    }
    previous = column;
  }
  Hypothesis result = hypothesis_of(alphabet, std::move(labels), log_prob, log_prob);
  if (details) {
    result.spans = std::move(spans);
    add_confidences(frames, alphabet, result);
  }
  return result;
}

Hypothesis Decoder::align(const Scores& scores, std::string_view text) const {
  const Alphabet& alphabet = data_->alphabet;
  const TextModel& model = data_->model;
  const std::vector<int> labels = alphabet.labels(text);
  Frames frames(scores, alphabet.classes());
  for (Index frame = 0; frame < frames.size(); ++frame) frames.load(frame);

  TextState state = model.start();
  const bool allowed = std::ranges::all_of(labels, [&](int c) { return model.extend(state, c); });
  const double log_prob = sum_alignments(frames, {0, int(frames.size())}, labels, alphabet.blank());
  Hypothesis result = hypothesis_of(alphabet, labels, log_prob,
                                    allowed ? log_prob + model.finish(state) : kImpossible);
  result.spans = best_alignment(frames, labels, alphabet.blank(), {});
  add_confidences(frames, alphabet, result);
  return result;
}

std::string Decoder::correct(std::string_view text, int max_distance) const {
  if (max_distance < 0) fail("max_distance cannot be ", max_distance);
  return dictionary_of(*data_).correct(text, max_distance);
}

std::string Decoder::completion(std::string_view text) const {
  return dictionary_of(*data_).completion(text);
}

Index Decoder::unspellable_count() const { return dictionary_of(*data_).unspellable_count; }

const std::string& Decoder::first_unspellable() const {
  return dictionary_of(*data_).first_unspellable;
}

}  // namespace hwrc::ctc
