// Finds the entries of a language model or a boost list in a text, one symbol at a time.
//
// An entry may be "don't", "," or "New York". So a text is first seen as *pieces*: runs of letters
// and digits, and single other symbols. The longest entry that is made of whole pieces wins. Where
// none starts, a run is an unknown word, and another symbol is passed over.
#pragma once

#include "ctc/text/trie.h"

namespace hwrc::ctc {

enum SymbolFlag : std::uint8_t {
  kLexiconCharacter = 1,
  kAlphanumeric = 2,
  kSpace = 4,
};

struct Vocabulary {
  Trie trie;
  // For each node that spells several pieces, where `symbols` has its text. The others' are empty,
  // and so is the table if no node does.
  Table<WordRange> texts;
  Table<Symbol> symbols;
  bool of_characters;  // Every symbol is a piece, and none is passed over.

  // Moves `node` on by a symbol, and calls found(node) for each entry that this completes, with
  // kOffTrie for an unknown one. `in_run` says that the symbol before was a letter or a digit.
  template <class Found>
  HWRC_SHARED void follow(int& node, Symbol symbol, bool in_run, Table<std::uint8_t> flags,
                          Found found) const {
    const bool joined = !of_characters && in_run && flags[symbol] & kAlphanumeric;
    for (;;) {
      if (const int child = trie.child(node, symbol); child != kOffTrie) {
        node = child;
        return;
      }
      if (!has_pieces(node) || (trie.ends_word(node) && !joined)) break;
      node = fall_back(node, flags, found);
    }
    if (joined) {
      node = kOffTrie;
      return;
    }
    report(node, in_run, found);
    node = trie.child(kRoot, symbol);
    if (node == kOffTrie && !counts(flags[symbol] & kAlphanumeric)) node = kRoot;
  }

  // The same, at the end of the text.
  template <class Found>
  HWRC_SHARED void finish(int node, bool in_run, Table<std::uint8_t> flags, Found found) const {
    while (has_pieces(node) && !trie.ends_word(node)) node = fall_back(node, flags, found);
    report(node, in_run, found);
  }

  HWRC_SHARED bool parted(Symbol first, Symbol second, Table<std::uint8_t> flags) const {
    return of_characters || !(flags[first] & flags[second] & kAlphanumeric);
  }

  // Whether one more letter of a run completes no entry.
  bool only_narrows(int node) const { return !of_characters && !has_pieces(node); }

 private:
  HWRC_SHARED bool has_pieces(int node) const {
    return texts && node > kRoot && texts[node].end > texts[node].begin;
  }

  // Whether a piece that is no entry is an unknown one.
  HWRC_SHARED bool counts(bool is_run) const { return is_run || of_characters; }

  template <class Found>
  HWRC_SHARED void report(int node, bool is_run, Found found) const {
    if (node != kRoot && (trie.ends_word(node) || counts(is_run))) {
      found(trie.ends_word(node) ? node : kOffTrie);
    }
  }

  // The node's text has turned out not to begin the entry that it promised: "it'" was not "it's".
  // Reports entries from its start until the rest may still become one, and returns that rest's
  // node.
  template <class Found>
  HWRC_SHARED int fall_back(int node, Table<std::uint8_t> flags, Found found) const {
    const WordRange text = texts[node];
    for (int begin = text.begin;;) {
      int walked = kRoot;
      int longest = kOffTrie;  // The longest entry from `begin`, or else the first piece.
      int after = begin;       // Where that ends.
      for (int i = begin; i < text.end && (walked != kOffTrie || after == begin); ++i) {
        walked = trie.child(walked, symbols[i]);
        const bool piece_ends = i + 1 < text.end && parted(symbols[i], symbols[i + 1], flags);
        if (piece_ends && (after == begin || trie.ends_word(walked))) {
          longest = walked;
          after = i + 1;
        }
      }
      const bool is_run = flags[symbols[begin]] & kAlphanumeric;
      if (begin > text.begin && walked != kOffTrie) return walked;
      if (after == begin) return counts(is_run) ? kOffTrie : kRoot;
      report(longest, is_run, found);
      begin = after;
    }
  }
};

// Owns a vocabulary's tables.
class VocabularyBuilder {
 public:
  TrieBuilder entries;

  // Once the entries are added. Returns their values, in the order of their numbers.
  // `pro_rata` is as for TrieBuilder::set_scores.
  std::vector<float> build(Table<std::uint8_t> flags, bool of_characters, bool pro_rata);

  Vocabulary view() const { return {entries.view(), texts_, symbols_, of_characters_}; }

 private:
  void visit(int node, Symbols& path, bool has_pieces, Table<std::uint8_t> flags);

  std::vector<WordRange> texts_;
  std::vector<Symbol> symbols_;
  bool of_characters_ = false;
};

}  // namespace hwrc::ctc
