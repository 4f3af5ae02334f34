// Beam search with pyctcdecode's rules, so that the drop-in for it gives the same texts.
//
// It differs from search.h in what a beam is, and in what is pruned. A beam is finished words, an
// unfinished word and a last token, so alignments that end in a blank and in a label compete for
// places. An unfinished word costs nothing while it can still become a known one:
//
//   score = log P(network) + sum over words (alpha ln 10 (log10 P(word) + unknown) + beta + hot)
//           + (hot * its share of the shortest hotword it begins, or else unknown * max(1, length /
//           6))
#pragma once

#include <optional>

#include "hwrc/ctc/decoder.h"

namespace hwrc::ctc {

struct WordSearchOptions {
  int beam_width;
  double beam_prune_logp;
  double token_min_logp;
  bool prune_history;  // Of beams that the model cannot tell apart any more, the best one stays.
  std::vector<std::string> hotwords;
  double hotword_weight;
  double alpha;
  double beta;
  double unknown_offset;
  bool scores_boundary;  // The model sees <s> and </s>.
};

struct WordBeam {
  std::vector<std::pair<std::string, Span>> words;
  double log_prob;
  double score;
};

class WordSearch {
 public:
  // The blank's label is empty. Words are parted by the label " ", or with `subwords` by "▁".
  // Without `unigrams`, each of the model's words is known, but no unfinished one is.
  WordSearch(std::vector<std::string> labels, bool subwords, std::optional<NgramModel> lm,
             std::optional<std::vector<std::string>> unigrams);

  // Best first.
  std::vector<WordBeam> search(const Scores& scores, const WordSearchOptions& options) const;

 private:
  class Run;

  std::vector<std::string> labels_;
  bool subwords_;
  std::optional<NgramModel> lm_;
  std::vector<std::string> unigrams_;  // They are sorted.
};

}  // namespace hwrc::ctc
