#include "ctc/text/vocabulary.h"

namespace hwrc::ctc {

std::vector<float> VocabularyBuilder::build(Table<std::uint8_t> flags, bool of_characters,
                                            bool pro_rata) {
  of_characters_ = of_characters;
  const std::vector<float> values = entries.build(true);
  entries.set_scores(values, pro_rata);
  Symbols path;
  visit(kRoot, path, false, flags);
  return values;
}

// `path` is the node's text.
void VocabularyBuilder::visit(int node, Symbols& path, bool has_pieces, Table<std::uint8_t> flags) {
  const Trie trie = entries.view();
  const int first = trie.nodes[node].first_child;
  const int count = trie.nodes[node].children;
  for (int child = first; child < first + count; ++child) {
    const Symbol symbol = trie.nodes[child].symbol;
    const bool parts = node != kRoot && view().parted(path.back(), symbol, flags);
    // A mark after a word may be no more than that, so "it'" must rank as well as "it" does.
    if (!of_characters_ && !(flags[symbol] & kAlphanumeric)) {
      entries.raise_ahead(child, node == kRoot ? 0 : trie.scores[node].word);
    }
    path.push_back(symbol);
    visit(child, path, has_pieces || parts, flags);
    path.pop_back();
  }
  if (!has_pieces) return;

  // A node's text begins its children's, so only leaves need room for theirs.
  texts_.resize(trie.nodes.size);
  const int begin = count > 0 ? texts_[first].begin : symbols_.size();
  if (count == 0) symbols_.insert(symbols_.end(), path.begin(), path.end());
  texts_[node] = {begin, begin + int(path.size())};
}

}  // namespace hwrc::ctc
