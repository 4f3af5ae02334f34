#include <algorithm>

#include "ctc/compile/compiled.h"
#include "ctc/search/alignment.h"
#include "ctc/search/search.h"
#include "hwrc/error.h"

namespace hwrc::ctc {
namespace {

Dictionary dictionary_of(const Decoder::Data& data) {
  if (!data.model.lexicon.nodes) fail("this decoder has no lexicon");
  return data.dictionary();
}

}  // namespace

Decoder::Decoder(const std::vector<std::string>& tokens, const Options& options)
    : data_(std::make_shared<Data>(compile(tokens, options))) {}

std::vector<Hypothesis> Decoder::search(const Scores& scores, int nbest, bool details) const {
  if (nbest < 1) fail("nbest must be at least 1, not ", nbest);
  const Alphabet& alphabet = data_->alphabet;
  Frames frames(scores, alphabet.classes(), data_->settings.reverse);
  SearchSettings settings = data_->settings.for_nbest(nbest);
  std::vector<Path> paths = beam_search(frames, settings, data_->model, nbest);
  if (paths.empty() && settings.beam_threshold > 0) {  // Pruning left only dead ends.
    settings.beam_threshold = 0;
    paths = beam_search(frames, settings, data_->model, nbest);
  }
  std::vector<Hypothesis> results;
  for (const Path& path : paths) results.push_back(describe(frames, alphabet, path, details));
  return results;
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

  TextState state = model.start();
  const bool allowed = std::ranges::all_of(labels, [&](int c) { return model.extend(state, c); });
  const double log_prob = log_probability_of(frames, labels, alphabet.blank());
  const double score = allowed ? log_prob + model.finish(state) : kImpossible;
  return describe(frames, alphabet, {labels, {}, log_prob, score}, true);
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
