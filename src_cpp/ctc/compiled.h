#pragma once

#include "ctc/beam.h"
#include "ctc/dictionary.h"
#include "ctc/text_model.h"
#include "hwrc/ctc/decoder.h"

namespace hwrc::ctc {

// A decoder's options as flat tables. `model` points into the other members, so this never moves.
struct Decoder::Data {
  Data(const std::vector<std::string>& tokens, const Options& options);
  Data(const Data&) = delete;

  Alphabet alphabet;
  std::optional<Dictionary> dictionary;
  TextModel model = {};
  SearchSettings settings;

 private:
  void compile_tokens();
  void compile_bigram(const WordBigram& options);
  void compile_lm(const LanguageModel& options);
  void compile_boost(const std::vector<BoostedWord>& words);

  std::vector<std::int32_t> token_starts_, lm_tokens_;
  std::vector<Symbol> token_symbols_;
  std::vector<std::uint8_t> flags_;
  BigramCounts bigram_;
  std::optional<NgramModel> lm_;
  TrieBuilder lm_words_, boost_;
  CompiledPattern pattern_;
};

}  // namespace hwrc::ctc
