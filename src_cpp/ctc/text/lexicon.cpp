#include "ctc/text/lexicon.h"

#include <algorithm>
#include <cmath>

#include "hwrc/error.h"

namespace hwrc::ctc {
namespace {

template <class Visit>
void each_line(std::string_view text, Visit visit) {
  for (std::size_t begin = 0; begin <= text.size();) {
    const std::string_view line = text.substr(begin, text.find('\n', begin) - begin);
    begin += line.size() + 1;
    visit(line.ends_with('\r') ? line.substr(0, line.size() - 1) : line);
  }
}

template <class Visit>
void each_word(SymbolsView symbols, const std::vector<bool>& in_words, Visit visit) {
  for (std::size_t begin = 0; begin < symbols.size();) {
    std::size_t end = begin;
    while (end < symbols.size() && in_words[symbols[end]]) ++end;
    if (end > begin) visit(symbols.substr(begin, end - begin));
    begin = end + 1;
  }
}

// Log-frequencies, counted from that of a typical word of running text, so that a text is not
// charged for its number of words. No listed word scores below an unknown one.
std::vector<float> frequency_scores(const Lexicon& lexicon) {
  double total = 0;
  double weighted_logs = 0;
  double rarest = kInfinity;
  for (double frequency : lexicon.frequencies) {
    if (!(frequency >= 0 && frequency < kInfinity)) fail("lexicon: a frequency is ", frequency);
    if (frequency == 0) continue;
    total += frequency;
    weighted_logs += frequency * std::log(frequency);
    rarest = std::min(rarest, frequency);
  }
  std::vector<float> scores;
  if (total == 0 || lexicon.frequency_weight == 0) return scores;
  for (double frequency : lexicon.frequencies) {
    const double relative = std::log(std::max(frequency, rarest / 2)) - weighted_logs / total;
    scores.push_back(
        std::max(lexicon.frequency_weight * relative, -lexicon.oov_penalty.value_or(kInfinity)));
  }
  return scores;
}

// Cuts lines into the words that the alphabet's tokens can spell.
class Speller {
 public:
  explicit Speller(const Dictionary& dictionary)
      : alphabet_(dictionary.alphabet), alone_(alphabet_.codes().size()) {
    for (char32_t code : alphabet_.codes()) in_words_.push_back(dictionary.is_word_character(code));
    for (int column = 0; column < alphabet_.classes(); ++column) {
      each_word(alphabet_.spelling(column), in_words_, [&](SymbolsView piece) {
        pieces_.emplace_back(piece);
        if (piece.size() == 1) alone_[piece[0]] = true;
      });
    }
    std::ranges::sort(pieces_);
  }

  // False if some of the line is left out.
  bool add_line(std::string_view line, float value, TrieBuilder& words) {
    line_.clear();
    if (!alphabet_.append_symbols(line, line_)) return false;
    bool whole = true;
    each_word(line_, in_words_, [&](SymbolsView word) {
      if (spellable(word)) {
        words.add(word, value);
      } else {
        whole = false;
      }
    });
    return whole;
  }

 private:
  bool spellable(SymbolsView word) const {
    if (std::ranges::all_of(word, [&](Symbol symbol) { return alone_[symbol]; })) return true;
    if (word.size() > TrieBuilder::kMaxWordLength) return false;
    std::vector<bool> reached(word.size() + 1);  // Whether pieces spell so many of its symbols.
    reached[0] = true;
    for (std::size_t begin = 0; begin < word.size(); ++begin) {
      for (std::size_t end = begin + 1; reached[begin] && end <= word.size(); ++end) {
        const SymbolsView piece = word.substr(begin, end - begin);
        const auto found = std::lower_bound(pieces_.begin(), pieces_.end(), piece);
        if (found == pieces_.end() || !found->starts_with(piece)) break;
        if (*found == piece) reached[end] = true;
      }
    }
    return reached.back();
  }

  const Alphabet& alphabet_;
  std::vector<bool> in_words_;   // By symbol: whether it is a word character,
  std::vector<bool> alone_;      // and whether a token has just that one.
  std::vector<Symbols> pieces_;  // The runs of word characters in the tokens. Sorted.
  Symbols line_;
};

}  // namespace

CompiledLexicon compile_lexicon(const Lexicon& lexicon, const std::vector<BoostedWord>& boost,
                                const Dictionary& dictionary, bool numbered) {
  const std::size_t lines = std::ranges::count(lexicon.words, '\n') + 1;
  if (!lexicon.frequencies.empty() && lexicon.frequencies.size() != lines) {
    fail("lexicon: ", lexicon.frequencies.size(), " frequencies for ", lines, " words");
  }
  const std::vector<float> scores = frequency_scores(lexicon);
  std::size_t index = 0;
  const auto next_score = [&] { return scores.empty() ? 0 : scores[index++ % lines]; };

  CompiledLexicon result;
  TrieBuilder& words = result.words;
  words.reserve(lines + std::ranges::count(lexicon.other_forms, '\n') + 1,
                lexicon.words.size() + lexicon.other_forms.size());
  Speller speller(dictionary);
  each_line(lexicon.words, [&](std::string_view line) {
    if (speller.add_line(line, next_score(), words)) return;
    if (result.unspellable_count++ == 0) result.first_unspellable = line;
  });
  each_line(lexicon.other_forms,
            [&](std::string_view line) { speller.add_line(line, next_score(), words); });
  for (const BoostedWord& word : boost) speller.add_line(word.text, 0, words);

  const std::vector<float> word_scores = words.build(numbered || !scores.empty());
  result.size = word_scores.size();
  if (result.size == 0) {
    fail("lexicon: it has no word that the alphabet's word characters can spell");
  }
  if (!scores.empty()) words.set_scores(word_scores, false);
  if (!numbered) words.forget_numbers();
  return result;
}

}  // namespace hwrc::ctc
