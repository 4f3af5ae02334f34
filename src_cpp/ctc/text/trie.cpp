#include "ctc/text/trie.h"

#include <algorithm>
#include <limits>

#include "hwrc/error.h"

namespace hwrc::ctc {

void TrieBuilder::reserve(std::size_t words, std::size_t symbols) {
  entries_.reserve(words);
  text_.reserve(words + symbols);
}

void TrieBuilder::add(SymbolsView word, float value) {
  if (word.empty()) return;
  if (word.size() > kMaxWordLength) {
    fail("a word has ", word.size(), " characters; the limit is ", kMaxWordLength);
  }
  if (text_.size() > std::numeric_limits<std::int32_t>::max() - 2 * kMaxWordLength) {
    fail("the words have more than 2 billion characters, the limit");
  }
  std::uint64_t head = 0;
  for (std::size_t i = 0; i < 4; ++i) head = head << 16 | (i < word.size() ? word[i] + 1 : 0);
  entries_.push_back({head, std::uint32_t(text_.size()), value});
  text_.append(1, word.size()).append(word);
}

std::vector<float> TrieBuilder::build(bool with_ranges) {
  // Word lists mostly come sorted, in a few runs, and merging takes those quickly.
  std::ranges::stable_sort(entries_, [&](const Entry& a, const Entry& b) {
    if (a.head != b.head) return a.head < b.head;
    const int order = word(a).compare(word(b));
    return order ? order < 0 : a.value > b.value;
  });
  const auto same = [&](const Entry& a, const Entry& b) {
    return a.head == b.head && word(a) == word(b);
  };
  entries_.erase(std::unique(entries_.begin(), entries_.end(), same), entries_.end());

  std::size_t count = 1;
  SymbolsView previous;
  std::vector<float> values;
  values.reserve(entries_.size());
  for (const Entry& entry : entries_) {
    const SymbolsView next = word(entry);
    count += next.end() - std::ranges::mismatch(previous, next).in2;
    previous = next;
    values.push_back(entry.value);
  }
  nodes_.reserve(count);
  nodes_.push_back({});
  needs_.resize(count);
  ranges_.resize(with_ranges ? count : 0);
  grow(kRoot, 0, entries_.size(), 0);
  needs_[kRoot] = 0;

  Symbols().swap(text_);
  std::vector<Entry>().swap(entries_);
  return values;
}

// `node` spells the first `depth` symbols of entries [begin, end).
void TrieBuilder::grow(int node, int begin, int end, std::size_t depth) {
  if (!ranges_.empty()) ranges_[node] = {begin, end};
  const bool ends_word = begin < end && word(entries_[begin]).size() == depth;
  begin += ends_word;

  // Until its own turn, a child's `first_child` holds where its entries begin.
  const int first = nodes_.size();
  for (int i = begin; i < end; ++i) {
    const Symbol symbol = word(entries_[i])[depth];
    if (i == begin || symbol != nodes_.back().symbol) nodes_.push_back({i, 0, symbol});
  }
  const int last = nodes_.size();
  nodes_[node].first_child = first;
  nodes_[node].children = last - first;

  int need = ends_word ? 0 : kMaxNeed;
  for (int child = first; child < last; ++child) {
    grow(child, nodes_[child].first_child, child + 1 < last ? nodes_[child + 1].first_child : end,
         depth + 1);
    need = std::min(need, needs_[child] + 1);
  }
  needs_[node] = need;
}

void TrieBuilder::set_scores(const std::vector<float>& word_scores, bool pro_rata) {
  scores_.resize(nodes_.size());
  const auto visit = [&](auto& self, int node, int depth) -> float {
    NodeScore& score = scores_[node];
    score.word = view().ends_word(node) ? word_scores[ranges_[node].begin] : kImpossible;
    score.ahead = score.word;
    const float share = pro_rata ? depth / (depth + 1.0f) : 1;
    for (int i = 0; i < nodes_[node].children; ++i) {
      score.ahead =
          std::max(score.ahead, share * self(self, nodes_[node].first_child + i, depth + 1));
    }
    return score.ahead;
  };
  visit(visit, kRoot, 0);
  scores_[kRoot].ahead = 0;
}

}  // namespace hwrc::ctc
