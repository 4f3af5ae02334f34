#pragma once

#include "ctc/search/beam.h"
#include "ctc/text/dictionary.h"
#include "ctc/text/text_model.h"
#include "hwrc/ctc/decoder.h"

namespace hwrc::ctc {

// A decoder's options as flat tables.
struct Decoder::Data {
  Alphabet alphabet;
  std::optional<std::u32string> word_codes = {};
  TextModel model = {};
  SearchSettings settings = {};
  Index unspellable_count = 0;
  std::string first_unspellable = {};
  // It owns the model's tables, which are vectors or a mapped file.
  std::shared_ptr<const void> storage = {};

  Dictionary dictionary() const { return {alphabet, word_codes, model.lexicon}; }
};

// Adds the kinds of pruning that the model can bear, if pruning is on.
SearchSettings pruned_for(const TextModel& model, SearchSettings settings);

Decoder::Data compile(const std::vector<std::string>& tokens, const Options& options);

}  // namespace hwrc::ctc
