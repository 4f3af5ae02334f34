// Reads KenLM's trie layout into hash tables, so that one scorer serves all its files.
//
// The trie runs from an n-gram's last word to its first. Each order is an array of records that are
// packed bit by bit: a word, a probability and, below the highest order, a back-off and a pointer
// to the record's first child. One more record at the end says where the last one's children stop.
#include <algorithm>
#include <bit>

#include "ctc/lm/kenlm.h"

namespace hwrc::ctc {
namespace {

constexpr const char* kTriePart = "its n-grams";

int bits_for(Index greatest) { return std::bit_width(std::uint64_t(greatest)); }

// A number is stored whole, or as an index into a table of floats.
struct NumberCode {
  int bits;
  const std::uint8_t* table = nullptr;

  std::uint32_t cell(std::uint64_t code) const {
    return table ? KenlmBytes::item<std::uint32_t>(table, code) : code;
  }
};

struct OrderCodes {
  NumberCode probability = {31};  // Its sign is left out.
  NumberCode backoff = {32};
};

// Returns the codes of each order from the second on. The highest has no back-off.
std::vector<OrderCodes> read_codes(KenlmBytes& bytes, int order, bool is_quantised) {
  std::vector<OrderCodes> codes(order - 1);
  codes.back().backoff = {0};
  if (!is_quantised) return codes;
  const char* const part = "its quantisation";
  const std::uint8_t* const header = bytes.take(8, part);
  require_whole(header[0] == 2, part);
  const auto table = [&](int bits) {
    require_whole(bits >= 1 && bits <= 25, part);
    return NumberCode{bits, bytes.take(sizeof(float) << bits, part)};
  };
  for (OrderCodes& own : codes) {
    own.probability = table(header[1]);
    if (&own != &codes.back()) own.backoff = table(header[2]);
  }
  return codes;
}

// Pointers only rise. So `build_binary -a` keeps just their low bits in the records, and lists for
// each value of the high bits the first record that reaches it (Raj and Whittaker, 2003).
class Pointers {
 public:
  Pointers(KenlmBytes& bytes, Index records, Index greatest, bool are_short)
      : low_bits_(bits_for(greatest)) {
    if (!are_short) return;
    const Index start = bytes.position();
    const std::uint8_t* const header = bytes.take(2, kTriePart);
    require_whole(header[0] == 0, kTriePart);
    // The file does not say how many bits were taken: it is the number that saves the most space.
    const int all_bits = low_bits_;
    const auto size = [&](int bits) { return (greatest >> bits) * 64 + records * bits; };
    for (int bits = all_bits; bits >= std::max(0, all_bits - header[1]); --bits) {
      if (size(bits) < size(low_bits_)) low_bits_ = bits;
    }
    count_ = (greatest >> low_bits_) + 1;
    bytes.take(8 * (1 + count_) + 7 - 2, kTriePart);
    firsts_ = header + round_up(start, 8) - start + 8;
  }

  int low_bits() const { return low_bits_; }

  // The records must be asked for in their order.
  Index whole(Index record, std::uint64_t low) {
    while (high_ + 1 < count_ && KenlmBytes::item<Index>(firsts_, high_ + 1) <= record) ++high_;
    return high_ << low_bits_ | low;
  }

 private:
  int low_bits_;
  const std::uint8_t* firsts_ = nullptr;
  Index count_ = 0;
  Index high_ = 0;
};

// Reads an array's fields in order. The array has 8 spare bytes at its end.
class PackedFields {
 public:
  PackedFields(KenlmBytes& bytes, Index records, int record_bits)
      : array_(bytes.take((records * record_bits + 7) / 8 + 8, kTriePart)) {}

  std::uint64_t next(int bits) {
    const std::uint64_t window = KenlmBytes::item<std::uint64_t>(array_ + bit_ / 8, 0) >> bit_ % 8;
    bit_ += bits;
    return window & ((std::uint64_t(1) << bits) - 1);
  }

 private:
  const std::uint8_t* array_;
  Index bit_ = 0;
};

class TrieReader {
 public:
  TrieReader(KenlmBytes& bytes, const std::vector<Index>& counts, NgramModel::Data& model)
      : bytes_(bytes), counts_(counts), model_(model), ngrams_(model.table.hashed) {
    Index size = 0;
    for (int level = 0; level < std::ssize(counts); ++level) {
      // A record has at least four bits, so this refuses a false count before it takes memory.
      require_whole(counts[level] <= 2 * bytes.remaining(), kTriePart);
      const Index slots = level ? counts[level] * 3 / 2 + 1 : counts[0];
      const int stride = (level ? HashedNgrams::kKeyCells : 0) + 1 + !is_highest(level);
      model.levels.push_back({std::int32_t(size), std::int32_t(slots), stride});
      size += slots * stride;
      if (size > kMaxCells) fail("the n-grams would take more than 8 GB, the limit");
    }
    model.cells.resize(size);
    ngrams_.cells = model.cells;
    ngrams_.levels = model.levels;
  }

  // A unigram is not packed. It is two floats and a pointer of 8 bytes.
  void read_unigrams() {
    const std::uint8_t* const records = bytes_.take(16 * (counts_[0] + 2), kTriePart);
    for (Index word = 0; word <= counts_[0]; ++word) {
      parents_.push_back({std::uint64_t(word), KenlmBytes::item<Index>(records, 2 * word + 1)});
      if (word < counts_[0]) std::memcpy(&model_.cells[2 * word], records + 16 * word, 8);
    }
  }

  void read_level(int level, const OrderCodes& codes, bool has_short_pointers) {
    const Index count = counts_[level];
    require_whole(parents_.front().first_child == 0 && parents_.back().first_child == count &&
                      std::ranges::is_sorted(parents_, {}, &Node::first_child),
                  kTriePart);
    const bool has_children = !is_highest(level);
    Pointers pointers(bytes_, count + 1, has_children ? counts_[level + 1] : 0,
                      has_children && has_short_pointers);
    const int word_bits = bits_for(counts_[0]);
    const int number_bits = codes.probability.bits + codes.backoff.bits;
    PackedFields fields(bytes_, count + 1, word_bits + number_bits + pointers.low_bits());

    std::vector<Node> nodes;
    nodes.reserve(has_children ? count + 1 : 0);
    for (Index record = 0, parent = 0; record <= count; ++record) {
      const Index word = fields.next(word_bits);
      // Quantised numbers come in the other order.
      const auto next = [&](const NumberCode& code) { return code.cell(fields.next(code.bits)); };
      std::uint32_t backoff = codes.probability.table ? next(codes.backoff) : 0;
      const std::uint32_t probability = next(codes.probability);
      if (!codes.probability.table) backoff = next(codes.backoff);
      Node node = {0, pointers.whole(record, fields.next(pointers.low_bits()))};
      if (record < count) {
        require_whole(word < counts_[0], kTriePart);
        while (parents_[parent + 1].first_child <= record) ++parent;
        node.key = HashedNgrams::extended(parents_[parent].key, word);
        insert(level, node.key, probability, backoff);
      }
      if (has_children) nodes.push_back(node);
    }
    parents_ = std::move(nodes);
  }

 private:
  struct Node {
    std::uint64_t key;
    Index first_child;
  };

  bool is_highest(int level) const { return level + 1 == std::ssize(counts_); }

  void insert(int level, std::uint64_t key, std::uint32_t probability, std::uint32_t backoff) {
    std::uint32_t* const cells = &model_.cells[ngrams_.slot(level, key)];
    std::memcpy(cells, &key, sizeof key);
    cells[HashedNgrams::kKeyCells] = probability;
    if (!is_highest(level)) cells[HashedNgrams::kKeyCells + 1] = backoff;
  }

  KenlmBytes& bytes_;
  const std::vector<Index>& counts_;
  NgramModel::Data& model_;
  HashedNgrams& ngrams_;
  std::vector<Node> parents_;  // These are the records of the order that was read last.
};

}  // namespace

void read_kenlm_trie(KenlmBytes& bytes, const std::vector<Index>& counts, bool is_quantised,
                     bool has_short_pointers, NgramModel::Data& model) {
  const std::vector<OrderCodes> codes = read_codes(bytes, counts.size(), is_quantised);
  TrieReader reader(bytes, counts, model);
  reader.read_unigrams();
  for (int level = 1; level < std::ssize(counts); ++level) {
    reader.read_level(level, codes[level - 1], has_short_pointers);
  }
}

}  // namespace hwrc::ctc
