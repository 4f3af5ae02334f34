#include <algorithm>

#include "ctc/compile/compiled.h"
#include "ctc/search/alignment.h"
#include "ctc/search/forward.h"
#include "ctc/search/search.h"
#include "hwrc/error.h"

namespace hwrc::ctc {
namespace {

Dictionary dictionary_of(const Decoder::Data& data) {
  if (!data.model.lexicon.nodes) fail("this decoder has no lexicon");
  return data.dictionary();
}

double text_score(const TextModel& model, std::span<const int> labels) {
  TextState state = model.start();
  const bool allowed = std::ranges::all_of(labels, [&](int c) { return model.extend(state, c); });
  return allowed ? model.finish(state) : kImpossible;
}

}  // namespace

Decoder::Decoder(const std::vector<std::string>& tokens, const Options& options)
    : data_(std::make_shared<Data>(compile(tokens, options))) {}

std::vector<Hypothesis> Decoder::search(const Scores& scores, int nbest, bool details) const {
  if (nbest < 1) fail("nbest must be at least 1, not ", nbest);
  const Alphabet& alphabet = data_->alphabet;
  Frames frames(scores, alphabet.classes(), data_->settings.reverse);
  const SearchSettings& settings = data_->settings;
  std::vector<Path> paths = beam_search(frames, settings.for_nbest(nbest), data_->model, nbest);
  if (std::ssize(paths) < std::min(nbest, settings.width) && settings.beam_threshold > 0) {
    paths = beam_search(frames, settings.unpruned(), data_->model, nbest);
  }
  return describe_list(frames, alphabet, paths, details);
}

Hypothesis Decoder::greedy(const Scores& scores, bool details) const {
  const Alphabet& alphabet = data_->alphabet;
  Frames frames(scores, alphabet.classes(), data_->settings.reverse);
  Path path = {};
  for (Index frame = 0; frame < frames.size(); ++frame) {
    frames.load(frame);
    path.log_prob += frames.log_probability(frame, frames.best());
  }
  path.score = path.log_prob;
  path.labels = best_path(frames, alphabet.blank());
  return describe(frames, alphabet, path, details);
}

Hypothesis Decoder::align(const Scores& scores, std::string_view text) const {
  const Alphabet& alphabet = data_->alphabet;
  const TextModel& model = data_->model;
  const std::vector<int> labels = alphabet.labels(text);
  Frames frames(scores, alphabet.classes(), data_->settings.reverse);
  frames.load_all();

  const double log_prob = log_probability_of(frames, labels, alphabet.blank());
  const double score = log_prob + text_score(model, labels);
  return describe(frames, alphabet, {labels, {}, log_prob, score}, true);
}

std::vector<TextScore> Decoder::score(const Scores& scores,
                                      std::span<const std::string> texts) const {
  const Alphabet& alphabet = data_->alphabet;
  Frames frames(scores, alphabet.classes(), data_->settings.reverse);
  std::vector<std::vector<int>> labels;
  for (const std::string& text : texts) labels.push_back(alphabet.labels(text));
  std::vector<TextScore> results;
  for (const double log_prob : log_probabilities_of(frames, labels, alphabet.blank())) {
    results.push_back({log_prob, log_prob + text_score(data_->model, labels[results.size()])});
  }
  return results;
}

std::string Decoder::correct(std::string_view text, int max_distance) const {
  if (max_distance < 0) fail("max_distance cannot be ", max_distance);
  return dictionary_of(*data_).correct(text, max_distance);
}

bool Decoder::knows(std::string_view text) const { return dictionary_of(*data_).knows(text); }

std::string Decoder::completion(std::string_view text) const {
  return dictionary_of(*data_).completion(text);
}

Index Decoder::unspellable_count() const { return data_->unspellable_count; }

const std::string& Decoder::first_unspellable() const { return data_->first_unspellable; }

}  // namespace hwrc::ctc
