#include "ctc/dictionary.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "ctc/bigram.h"
#include "hwrc/error.h"

namespace hwrc::ctc {
namespace {

template <class Visit>
void each_line(std::string_view text, Visit visit) {
  for (std::size_t begin = 0, end; begin <= text.size(); begin = end + 1) {
    end = std::min(text.find('\n', begin), text.size());
    const std::string_view line = text.substr(begin, end - begin);
    visit(line.ends_with('\r') ? line.substr(0, line.size() - 1) : line);
  }
}

template <class Visit>
void each_word(SymbolsView symbols, const std::vector<bool>& in_words, Visit visit) {
  for (std::size_t begin = 0, end; begin < symbols.size(); begin = end + 1) {
    for (end = begin; end < symbols.size() && in_words[symbols[end]];) ++end;
    if (end > begin) visit(symbols.substr(begin, end - begin));
  }
}

// Log-frequencies, counted from that of a typical word of running text, so that a text is not
// charged for its number of words. No listed word scores below an unknown one.
std::vector<float> frequency_scores(const Lexicon& lexicon) {
  double total = 0, weighted_logs = 0, rarest = kInfinity;
  for (double frequency : lexicon.frequencies) {
    if (!(frequency >= 0 && frequency < kInfinity)) fail("lexicon: a frequency is ", frequency);
    if (frequency == 0) continue;
    total += frequency, weighted_logs += frequency * std::log(frequency);
    rarest = std::min(rarest, frequency);
  }
  std::vector<float> scores;
  if (total == 0) return scores;
  for (double frequency : lexicon.frequencies) {
    const double relative = std::log(std::max(frequency, rarest / 2)) - weighted_logs / total;
    scores.push_back(
        std::max(lexicon.frequency_weight * relative, -lexicon.oov_penalty.value_or(kInfinity)));
  }
  return scores;
}

// Levenshtein distance to every word at once: one row of the table for each trie node, given up
// where the whole row is past the best so far. Ties go to the commoner word.
class NearestWord {
 public:
  NearestWord(const Trie& trie, std::vector<int> word, int max_distance)
      : trie_(trie), word_(std::move(word)), distance_(max_distance) {
    std::vector<int> row(word_.size() + 1);
    std::iota(row.begin(), row.end(), 0);
    visit(kRoot, row);
  }

  std::optional<Symbols> best;

 private:
  void visit(int node, const std::vector<int>& row) {
    if (trie_.ends_word(node) && row.back() <= distance_) {
      const float score = trie_.scores ? trie_.scores[node].word : 0;
      if (!best || row.back() < distance_ || score > score_) {
        best = path_, distance_ = row.back(), score_ = score;
      }
    }
    std::vector<int> next(row.size(), row[0] + 1);
    for (int i = 0; i < trie_.nodes[node].children; ++i) {
      const int child = trie_.nodes[node].first_child + i;
      const Symbol symbol = trie_.nodes[child].symbol;
      for (std::size_t j = 1; j < row.size(); ++j) {
        next[j] = std::min({row[j] + 1, next[j - 1] + 1, row[j - 1] + (word_[j - 1] != symbol)});
      }
      if (std::ranges::min(next) > distance_) continue;
      path_.push_back(symbol);
      visit(child, next);
      path_.pop_back();
    }
  }

  const Trie trie_;
  const std::vector<int> word_;
  Symbols path_;
  int distance_;
  float score_ = 0;
};

}  // namespace

Dictionary::Dictionary(const Lexicon& lexicon, const std::vector<BoostedWord>& boost,
                       const Alphabet& alphabet, bool numbered)
    : alphabet_(alphabet), alone_(alphabet.codes().size()) {
  if (lexicon.word_chars) std::ranges::sort(word_codes_.emplace(code_points(*lexicon.word_chars)));
  for (char32_t code : alphabet.codes()) in_words_.push_back(is_word_character(code));
  for (int column = 0; column < alphabet.classes(); ++column) {
    each_word(alphabet.spelling(column), in_words_, [&](SymbolsView piece) {
      pieces_.emplace_back(piece);
      if (piece.size() == 1) alone_[piece[0]] = true;
    });
  }
  std::ranges::sort(pieces_);

  const std::size_t lines = std::ranges::count(lexicon.words, '\n') + 1;
  if (!lexicon.frequencies.empty() && lexicon.frequencies.size() != lines) {
    fail("lexicon: ", lexicon.frequencies.size(), " frequencies for ", lines, " words");
  }
  const std::vector<float> scores = frequency_scores(lexicon);
  std::size_t index = 0;
  const auto next_score = [&] { return scores.empty() ? 0 : scores[index++ % lines]; };
  trie_.reserve(lines + std::ranges::count(lexicon.other_forms, '\n') + 1,
                lexicon.words.size() + lexicon.other_forms.size());
  each_line(lexicon.words, [&](std::string_view line) {
    if (!add_line(line, next_score()) && unspellable_count++ == 0) first_unspellable = line;
  });
  each_line(lexicon.other_forms, [&](std::string_view line) { add_line(line, next_score()); });
  for (const BoostedWord& word : boost) add_line(word.text, 0);

  const std::vector<float> word_scores = trie_.build(numbered || !scores.empty());
  size_ = word_scores.size();
  if (size_ == 0) fail("lexicon: it has no word that the alphabet's word characters can spell");
  if (!scores.empty()) trie_.set_scores(word_scores, false);
}

bool Dictionary::is_word_character(char32_t code) const {
  if (word_codes_ && std::ranges::binary_search(*word_codes_, code)) return true;
  // A letter that the alphabet lacks does not split a word of a corpus, or one to be corrected.
  return is_letter(code) && (!word_codes_ || alphabet_.symbol(code) < 0);
}

bool Dictionary::add_line(std::string_view line, float value) {
  line_.clear();
  if (!alphabet_.append_symbols(line, line_)) return false;
  bool whole = true;
  each_word(line_, in_words_, [&](SymbolsView word) {
    if (spellable(word)) {
      trie_.add(word, value);
    } else {
      whole = false;
    }
  });
  return whole;
}

bool Dictionary::spellable(SymbolsView word) const {
  if (std::ranges::all_of(word, [&](Symbol symbol) { return alone_[symbol]; })) return true;
  if (word.size() > TrieBuilder::kMaxWordLength) return false;
  std::vector<bool> reached(word.size() + 1);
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

template <class Visit>
void Dictionary::each_run(std::string_view text, Visit visit) const {
  const char* begin = text.data();
  bool in_word = false;
  while (!text.empty()) {
    const char* const here = text.data();
    if (is_word_character(take_code_point(text)) == in_word) continue;
    visit(std::string_view(begin, here), in_word);
    begin = here, in_word = !in_word;
  }
  visit(std::string_view(begin, text.data()), in_word);
}

int Dictionary::find(std::string_view prefix) const {
  const Trie tree = trie();
  int node = kRoot;
  while (!prefix.empty()) {
    const int symbol = alphabet_.symbol(take_code_point(prefix));
    node = symbol < 0 ? kOffTrie : tree.child(node, symbol);
  }
  return node;
}

std::vector<std::int32_t> Dictionary::word_numbers(std::string_view text) const {
  const Trie tree = trie();
  std::vector<std::int32_t> numbers;
  each_run(text, [&](std::string_view run, bool is_word) {
    if (!is_word) return;
    const int node = find(run);
    numbers.push_back(tree.ends_word(node) ? tree.ranges[node].begin : kNoWord);
  });
  return numbers;
}

std::string Dictionary::correct(std::string_view text, int max_distance) const {
  std::string corrected;
  each_run(text, [&](std::string_view run, bool is_word) {
    std::optional<Symbols> nearest;
    if (is_word && run.size() <= TrieBuilder::kMaxWordLength && !trie().ends_word(find(run))) {
      std::vector<int> symbols;
      for (char32_t code : code_points(run)) symbols.push_back(alphabet_.symbol(code));
      nearest = NearestWord(trie(), std::move(symbols), max_distance).best;
    }
    corrected += nearest ? alphabet_.text(*nearest) : run;
  });
  return corrected;
}

std::string Dictionary::completion(std::string_view text) const {
  const Trie tree = trie();
  int node = kOffTrie;
  each_run(text,
           [&](std::string_view run, bool is_word) { node = is_word ? find(run) : kOffTrie; });
  Symbols rest;
  while (node != kOffTrie && !tree.ends_word(node) && tree.nodes[node].children == 1) {
    node = tree.nodes[node].first_child;
    rest += tree.nodes[node].symbol;
  }
  return tree.ends_word(node) && tree.nodes[node].children == 0 ? alphabet_.text(rest) : "";
}

}  // namespace hwrc::ctc
