#include "ctc/text/dictionary.h"

#include <algorithm>
#include <numeric>

#include "ctc/lm/bigram.h"

namespace hwrc::ctc {
namespace {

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
        best = path_;
        distance_ = row.back();
        score_ = score;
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

bool Dictionary::is_word_character(char32_t code) const {
  if (word_codes && std::ranges::binary_search(*word_codes, code)) return true;
  // A letter that the alphabet lacks does not split a word of a corpus, or one to be corrected.
  return is_letter(code) && (!word_codes || alphabet.symbol(code) < 0);
}

template <class Visit>
void Dictionary::each_run(std::string_view text, Visit visit) const {
  const char* begin = text.data();
  bool in_word = false;
  while (!text.empty()) {
    const char* const here = text.data();
    if (is_word_character(take_code_point(text)) == in_word) continue;
    visit(std::string_view(begin, here), in_word);
    begin = here;
    in_word = !in_word;
  }
  visit(std::string_view(begin, text.data()), in_word);
}

int Dictionary::find(std::string_view prefix) const {
  int node = kRoot;
  while (!prefix.empty()) {
    const int symbol = alphabet.symbol(take_code_point(prefix));
    node = symbol < 0 ? kOffTrie : trie.child(node, symbol);
  }
  return node;
}

std::vector<std::int32_t> Dictionary::word_numbers(std::string_view text) const {
  std::vector<std::int32_t> numbers;
  each_run(text, [&](std::string_view run, bool is_word) {
    if (!is_word) return;
    const int node = find(run);
    numbers.push_back(trie.ends_word(node) ? trie.ranges[node].begin : kNoWord);
  });
  return numbers;
}

std::string Dictionary::correct(std::string_view text, int max_distance) const {
  std::string corrected;
  each_run(text, [&](std::string_view run, bool is_word) {
    std::optional<Symbols> nearest;
    if (is_word && run.size() <= TrieBuilder::kMaxWordLength && !trie.ends_word(find(run))) {
      std::vector<int> symbols;
      for (char32_t code : code_points(run)) symbols.push_back(alphabet.symbol(code));
      nearest = NearestWord(trie, std::move(symbols), max_distance).best;
    }
    corrected += nearest ? alphabet.text(*nearest) : run;
  });
  return corrected;
}

bool Dictionary::knows(std::string_view text) const {
  bool all = true;
  each_run(text, [&](std::string_view run, bool is_word) {
    all &= !is_word || trie.ends_word(find(run));
  });
  return all;
}

std::string Dictionary::completion(std::string_view text) const {
  int node = kOffTrie;
  each_run(text,
           [&](std::string_view run, bool is_word) { node = is_word ? find(run) : kOffTrie; });
  Symbols rest;
  while (node != kOffTrie && !trie.ends_word(node) && trie.nodes[node].children == 1) {
    node = trie.nodes[node].first_child;
    rest += trie.nodes[node].symbol;
  }
  return trie.ends_word(node) && trie.nodes[node].children == 0 ? alphabet.text(rest) : "";
}

}  // namespace hwrc::ctc
