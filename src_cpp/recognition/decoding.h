// Takes lines from their scores to words, with boxes and confidences.
#pragma once

#include "recognition/reading.h"
#include "recognition/rescoring.h"

namespace hwrc {

struct LineDecoder {
  std::optional<ctc::Decoder> search;                // Without one, the greedy text stands.
  std::shared_ptr<const LanguageRescorer> rescorer;  // If there is one, `search` is its own.
  std::vector<int> symbols;  // If there are any, each reading gets its pruned scores.

  void decode(std::span<Reading* const> readings, int threads) const;
};

// Makes `text` the reading's result, and `plain` its result with no language. A word's confidence
// starts from the mean over the reading and its other views. `Choice` explains the rest.
void choose_text(Reading& reading, const ctc::Decoder& decoder, const std::string& plain,
                 const std::string& text, std::span<const Reading* const> other_views,
                 std::vector<double> support, bool is_final);

}  // namespace hwrc
