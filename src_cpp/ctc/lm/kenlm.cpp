// Reads a KenLM file's header, its probing layout and its words. kenlm.h describes the file.
#include "ctc/lm/kenlm.h"

#include <algorithm>
#include <bit>

#include "ctc/search/alphabet.h"

namespace hwrc::ctc {
namespace {

constexpr std::string_view kKenlmMark = "mmap lm http://kheafield.com/code ";
constexpr Index kKenlmMarkBytes = 56;

// The header has these known values, so that another machine's way to store numbers is noticed.
struct KnownNumbers {
  float floats[3] = {0, 1, -0.5};
  std::uint32_t words[3] = {1, 0xffffffff, 0};
  std::uint64_t one = 1;

  bool operator==(const KnownNumbers&) const = default;
};

// `build_binary -r` adds rest costs, which only translation uses. `-q` quantises a trie, and `-a`
// shortens its pointers.
enum Layout : std::uint32_t {
  kProbing,
  kProbingWithRestCosts,
  kTrie,
  kQuantisedTrie,
  kArrayTrie,
  kQuantisedArrayTrie,
};

struct KenlmHeader {
  float slots_per_entry;
  Layout layout;
  std::vector<Index> counts;
};

KenlmHeader read_header(KenlmBytes& bytes) {
  const char* const part = "its header";
  std::string_view mark(reinterpret_cast<const char*>(bytes.take(kKenlmMarkBytes, part)),
                        kKenlmMarkBytes);
  if (!mark.starts_with(kKenlmMark)) fail("not a KenLM binary file");
  mark.remove_prefix(kKenlmMark.size());
  if (mark.starts_with("incomplete")) fail("KenLM did not finish writing this file");
  if (!mark.starts_with("format version 5\n")) {
    fail("only version 5 of KenLM's binary format is read; run its build_binary again");
  }
  if (bytes.read<KnownNumbers>(part) != KnownNumbers{}) {
    fail("the KenLM file is damaged, or is from a big-endian or old 32-bit machine");
  }
  // The order and the flag are one byte each, with three of padding.
  const int order = bytes.read<std::uint32_t>(part) & 0xff;
  KenlmHeader header = {bytes.read<float>(part), bytes.read<Layout>(part), {}};
  const bool has_words = bytes.read<std::uint32_t>(part) & 0xff;
  const std::uint32_t version = bytes.read<std::uint32_t>(part);
  if (header.layout > kQuantisedArrayTrie || version != (header.layout >= kTrie)) {
    fail("KenLM's layout ", unsigned(header.layout), " in version ", version, " is not known");
  }
  if (!has_words) fail("the KenLM file does not list its words; build it again without -v");
  require_whole(order >= 2, part);
  if (order > kMaxOrder) fail("the order is above ", kMaxOrder, ", the limit");
  for (int i = 0; i < order; ++i) {
    header.counts.push_back(bytes.read<Index>(part));
    require_whole(header.counts[i] >= !i && header.counts[i] < kMaxCells, part);
  }
  bytes.take(round_up(bytes.position(), 8) - bytes.position(), part);
  return header;
}

// The tables are used where they lie in the file. Returns the number of words.
Index read_probing(KenlmBytes& bytes, const KenlmHeader& header, NgramModel::Data& model) {
  require_whole(header.slots_per_entry >= 1 && header.slots_per_entry < 1e6, "its header");
  // The product is rounded to a float, because that is how the file's tables were sized.
  const auto slots_for = [&](Index count) {
    return std::max<Index>(count + 1, header.slots_per_entry * float(count));
  };
  require_whole(bytes.read<std::uint32_t>("its vocabulary") == 0, "its vocabulary");
  // This counts <unk>, which the header does not if the ARPA file had none.
  const Index words = bytes.read<std::uint32_t>("its vocabulary");
  require_whole(words == header.counts[0] || words == header.counts[0] + 1, "its vocabulary");
  bytes.take(12 * slots_for(header.counts[0]), "its vocabulary");

  const auto* const cells = reinterpret_cast<const std::uint32_t*>(bytes.take(0, ""));
  const int numbers = header.layout == kProbingWithRestCosts ? 3 : 2;
  const int order = header.counts.size();
  Index size = 0;
  for (int level = 0; level < order; ++level) {
    const Index slots = level ? slots_for(header.counts[level]) : header.counts[0] + 1;
    const int stride = (level ? HashedNgrams::kKeyCells : 0) + (level + 1 < order ? numbers : 1);
    bytes.take(slots * stride * sizeof *cells, "its n-grams");
    model.levels.push_back({std::int32_t(size), std::int32_t(level ? slots : words), stride});
    size += slots * stride;
    if (size > kMaxCells) fail("the n-grams take more than 8 GB, the limit");
  }
  model.table.hashed.cells = {cells, size};
  return words;
}

void read_words(KenlmBytes& bytes, Index count, NgramModel::Data& model) {
  const char* const part = "its words";
  const Index size = bytes.remaining();
  std::string_view rest(reinterpret_cast<const char*>(bytes.take(size, part)), size);
  require_whole(std::ranges::count(rest, '\0') == count && rest.ends_with('\0'), part);
  model.vocabulary.reserve(count);
  while (!rest.empty()) {
    const std::string_view word = rest.data();
    rest.remove_prefix(word.size() + 1);
    require_whole(!word.empty() && model.add_token(word), part);
  }
  require_whole(model.vocabulary[0] == "<unk>", part);
}

}  // namespace

NgramModel NgramModel::from_kenlm(std::span<const std::uint8_t> file,
                                  std::shared_ptr<const void> owner) {
  if (std::uintptr_t(file.data()) % 8) fail("a KenLM file must be aligned to 8 bytes");
  const auto model = std::make_shared<Data>();
  KenlmBytes bytes(file);
  const KenlmHeader header = read_header(bytes);
  Index words = header.counts[0];
  if (header.layout >= kTrie) {
    bytes.take(8 * (1 + words), "its vocabulary");
    const bool is_quantised =
        header.layout == kQuantisedTrie || header.layout == kQuantisedArrayTrie;
    read_kenlm_trie(bytes, header.counts, is_quantised, header.layout >= kArrayTrie, *model);
  } else {
    words = read_probing(bytes, header, *model);
    model->file = std::move(owner);
  }
  read_words(bytes, words, *model);

  NgramTable& table = model->table;
  model->order = header.counts.size();
  table.hashed.levels = model->levels;
  table.hashed.token_bits = std::bit_width(std::uint64_t(words));
  if ((model->order - 1) * table.hashed.token_bits > NgramContext::kBits) {
    fail("a KenLM file of order ", model->order, " can have at most ",
         (1 << NgramContext::kBits / (model->order - 1)) - 1, " words; give the ARPA file");
  }
  // KenLM adds the n-grams that a pruned model lacks, so there may be more than the header says.
  require_whole(
      std::ranges::equal(checked_counts(table.hashed), header.counts, std::greater_equal{}),
      "its n-grams");
  table.unknown_token = 0;
  table.end_token = model->id("</s>");
  table.start = model->id("<s>") + 1;
  return NgramModel(model);
}

}  // namespace hwrc::ctc
