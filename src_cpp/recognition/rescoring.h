// Merges a line's greedy reading with its reading in a language, and calibrates the confidences.
//
//   confidence = sigmoid(weights . features)
//
// hwrc/_model/calibration.py names the features.
#pragma once

#include <array>
#include <string>
#include <unordered_map>

#include "hwrc/ctc/decoder.h"

namespace hwrc {

// What Unicode says of one of the alphabet's code points. Python knows that, and passes it in.
struct Character {
  bool is_word;  // It matches \w.
  bool is_digit;
  bool is_letter;
  bool is_upper;
  bool is_lower;
  std::string spelling;  // The dictionary has it in this normal form.
};

using ConfidenceFeatures = std::array<double, 9>;

struct WeighedWord {
  ctc::Word word;
  ConfidenceFeatures features;
};

class LanguageRescorer {
 public:
  // With `protect`, numbers, codes and names stay as the network read them.
  LanguageRescorer(ctc::Decoder decoder, std::unordered_map<char32_t, Character> characters,
                   ConfidenceFeatures weights, bool protect);

  const ctc::Decoder& decoder() const { return decoder_; }

  // `best` is this decoder's reading. If it is final, none of the greedy words is protected.
  std::vector<WeighedWord> weigh(std::span<const ctc::Word> greedy, std::span<const ctc::Word> best,
                                 bool is_final = false) const;

  double confidence(const ConfidenceFeatures& features) const;

 private:
  const Character& about(char32_t code) const;
  bool knows(std::u32string_view word) const;
  bool is_code(std::u32string_view word) const;
  bool is_protected(const ctc::Word& word) const;
  ConfidenceFeatures features_of(const ctc::Word& word, bool changed, double line_confidence) const;

  ctc::Decoder decoder_;
  std::unordered_map<char32_t, Character> characters_;
  ConfidenceFeatures weights_;
  bool protect_;
};

}  // namespace hwrc
