// A prefix tree in one array. A node's children are adjacent and sorted.
#pragma once

#include "ctc/search/alphabet.h"
#include "ctc/search/table.h"

namespace hwrc::ctc {

inline constexpr int kRoot = 0;
inline constexpr int kOffTrie = -1;  // This is the node of a word that the trie lacks.
inline constexpr int kMaxNeed = 255;

struct TrieNode {
  std::int32_t first_child;
  std::uint16_t children;
  Symbol symbol;
};

// Words are numbered in sorted order, so those below a node are a range. Its own word is the first.
struct WordRange {
  std::int32_t begin;
  std::int32_t end;
};

struct NodeScore {
  float ahead;  // The best of the words below, which stands in until the word is known.
  float word;   // It is the value of the word that ends here.
};

struct Trie {
  Table<TrieNode> nodes;
  Table<std::uint8_t> needs;  // The fewest symbols that reach the end of a word, up to kMaxNeed.
  Table<WordRange> ranges;    // Optional.
  Table<NodeScore> scores;    // Optional.

  HWRC_SHARED bool ends_word(int node) const { return node > kRoot && needs[node] == 0; }

  // Starts to bring the node's children, and what it has of a word, into the cache. GCC drops a
  // call that only prefetches, unless it is inlined first.
  HWRC_INLINE void prefetch(int node) const {
    if (node <= kRoot) return;
    const int first = nodes[node].first_child;
    __builtin_prefetch(nodes.data + first);
    __builtin_prefetch(nodes.data + first + nodes[node].children - 1);
    if (scores) __builtin_prefetch(scores.data + first);
    if (ranges) __builtin_prefetch(ranges.data + node);
    __builtin_prefetch(needs.data + node);
  }

  HWRC_SHARED int child(int node, Symbol symbol) const {
    if (node == kOffTrie) return kOffTrie;
    const int begin = nodes[node].first_child;
    const int end = begin + nodes[node].children;
    const int found = first_at_least(begin, end, symbol, [&](int i) { return nodes[i].symbol; });
    return found < end && nodes[found].symbol == symbol ? found : kOffTrie;
  }
};

// Collects words, and then owns their trie.
class TrieBuilder {
 public:
  static constexpr std::size_t kMaxWordLength = 1000;

  void reserve(std::size_t words, std::size_t symbols);
  void add(SymbolsView word, float value);

  // Equal words keep the greatest of their values. Returns the values in the words' order.
  std::vector<float> build(bool with_ranges);

  // After `build(true)`. With `pro_rata`, a prefix earns the share of a score that it has spelt.
  void set_scores(const std::vector<float>& word_scores, bool pro_rata);

  // Frees the ranges, once the scores are set.
  void forget_numbers() { std::vector<WordRange>().swap(ranges_); }

  // Lets a prefix stand in with at least this score.
  void raise_ahead(int node, float score) {
    scores_[node].ahead = greater(scores_[node].ahead, score);
  }

  Trie view() const { return {nodes_, needs_, ranges_, scores_}; }

 private:
  struct Entry {
    std::uint64_t head;  // The first four symbols, which settle most comparisons.
    std::uint32_t offset;
    float value;
  };

  SymbolsView word(const Entry& entry) const {
    return {&text_[entry.offset + 1], text_[entry.offset]};
  }
  void grow(int node, int begin, int end, std::size_t depth);

  Symbols text_;  // Each word's length, then its symbols.
  std::vector<Entry> entries_;
  std::vector<TrieNode> nodes_;
  std::vector<std::uint8_t> needs_;
  std::vector<WordRange> ranges_;
  std::vector<NodeScore> scores_;
};

}  // namespace hwrc::ctc
