#include "jpeg/pairs.h"

#include <algorithm>
#include <array>

namespace hwrc {
namespace {

// A longer index holds more pairs, but a small file would spend more on the table than it saves.
int index_bits_for(Index scan_bytes) {
  if (scan_bytes < 8'000) return 8;
  return scan_bytes < 100'000 ? 10 : PairTables::kMostIndexBits;
}

// The bits of a symbol that a table has to see.
int code_and_sign(Symbol symbol) { return symbol.code_length + (symbol.size > 0); }

// The bits of one index, with zeros after them.
struct Entry {
  int index;
  int bits;

  std::uint32_t first_bits(int count) const { return std::uint64_t(index) << count >> bits; }

  Symbol symbol_at(int start, const HuffmanTable& table, bool is_dc) const {
    return {table.code_at(first_bits(start + 16) & 0xffff), is_dc};
  }

  bool holds(Symbol symbol, int start) const {
    return symbol.step != kBadCode && start + code_and_sign(symbol) <= bits &&
           start + symbol.length() <= PairTables::kLongestPair;
  }

  Pair pair(int start, int first_step, int first_value, Symbol second, int second_step) const {
    const int length = start + second.length();
    const std::uint32_t taken = first_bits(length);
    return {std::uint8_t(length),      std::uint8_t(64 - length),
            std::uint8_t(first_step),  std::uint8_t(second_step),
            std::int16_t(first_value), std::int16_t(second.value(taken) - taken)};
  }
};

// What all indices that start with the same `bits` bits stand for.
struct Run {
  Pair pair;
  int bits;
};

Run run_at(Entry entry, const HuffmanTable& table, bool is_dc, const HuffmanTable& ac) {
  const Symbol first = entry.symbol_at(0, table, is_dc);
  if (!entry.holds(first, 0)) return {{}, entry.bits};
  const Pair alone = entry.pair(0, 1, 0, first, first.step - 1);
  const int length = first.length();
  if (length >= entry.bits || first.step == kEndOfBlock) return {alone, code_and_sign(first)};
  const Symbol second = entry.symbol_at(length, ac, false);
  if (!entry.holds(second, length)) return {alone, entry.bits};
  const int value = first.value(entry.first_bits(length));
  return {entry.pair(length, first.step, value, second, second.step),
          length + code_and_sign(second)};
}

void fill_pairs(int bits, const HuffmanTable& table, bool is_dc, const HuffmanTable& ac,
                Pair* pairs) {
  for (int index = 0; index < 1 << bits;) {
    const Run run = run_at({index, bits}, table, is_dc, ac);
    const int count = 1 << (bits - run.bits);
    std::fill_n(pairs + index, count, run.pair);
    index += count;
  }
}

}  // namespace

const PairTables& pair_tables(const HuffmanTable& dc, const HuffmanTable& ac, int component,
                              Index scan_bytes) {
  struct Kept {
    std::array<Index, 2> serials;
    PairTables tables;
  };
  thread_local std::unique_ptr<Kept> kept[kMostComponents];
  if (!kept[component]) kept[component] = std::make_unique<Kept>();
  auto& [serials, tables] = *kept[component];
  const int bits = index_bits_for(scan_bytes);
  if (serials == std::array{dc.serial, ac.serial} && tables.index_bits >= bits) return tables;
  serials = {dc.serial, ac.serial};
  tables.index_bits = bits;
  fill_pairs(bits, dc, true, ac, tables.opening);
  fill_pairs(bits, ac, false, ac, tables.further);
  return tables;
}

}  // namespace hwrc
