#include "jpeg/huffman.h"

#include <algorithm>

namespace hwrc {
namespace {

constexpr int kBits = HuffmanTable::kIndexBits;

void assign_codes(Bytes definition, HuffmanTable& table) {
  const Bytes counts = definition.first(16);
  const Bytes symbols = definition.subspan(16);
  std::ranges::copy(symbols, table.symbols);
  std::ranges::fill(table.short_codes, Code{0, 0});
  int code = 0;
  int index = 0;
  for (int length = 1; length <= 16; ++length) {
    table.offsets[length] = index - code;
    for (int i = 0; i < counts[length - 1]; ++i) {
      if (length <= kBits) {  // It fills every entry whose index starts with it.
        std::fill_n(table.short_codes + (code << (kBits - length)), 1 << (kBits - length),
                    Code{std::uint8_t(length), symbols[index]});
      }
      ++code;
      ++index;
    }
    table.limits[length] = code << (16 - length);
    code *= 2;  // JPEG's codes count up, and gain a 0 with each step in length.
  }
}

}  // namespace

const HuffmanTable& huffman_table(Bytes definition, int slot) {
  struct Kept {
    std::vector<std::uint8_t> definition;
    HuffmanTable table;
  };
  thread_local std::unique_ptr<Kept> kept[kTableSlots];
  thread_local Index made = 0;
  if (!kept[slot]) kept[slot] = std::make_unique<Kept>();
  auto& [known, table] = *kept[slot];
  if (!std::ranges::equal(known, definition)) {
    known.assign(definition.begin(), definition.end());
    assign_codes(definition, table);
    table.serial = ++made;
  }
  return table;
}

}  // namespace hwrc
