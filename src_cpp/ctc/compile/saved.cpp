// A saved decoder: the mark "hwrcctc" and a zero, and then sections. A section is a count of 8
// bytes and that many items, padded to a multiple of 8 bytes. Everything is little-endian.
//
// In format 1 the sections are: the format's version; the numbers of `each_number`, as doubles; the
// lengths and the bytes of the tokens; the same for their spellings; the word characters; and the
// tables of `TextModel::each_table`. Their items' layouts are part of the format. Format 2 has two
// more numbers, which score an unknown word's spelling. Format 3 has the last number and the last
// two tables, for a model from a KenLM file.
#include <bit>
#include <cstring>

#include "ctc/compile/compiled.h"
#include "ctc/compile/validation.h"
#include "hwrc/error.h"

namespace hwrc::ctc {
namespace {

constexpr char kMark[8] = "hwrcctc";
constexpr std::uint32_t kFormat = 3;
constexpr std::size_t kAlignment = 8;

static_assert(std::endian::native == std::endian::little);
static_assert(sizeof(TrieNode) == 8 && sizeof(WordRange) == 8 && sizeof(NodeScore) == 8 &&
              sizeof(NgramEntry) == 16 && sizeof(NgramState) == 8 && sizeof(NgramLevel) == 12);

template <class Visit>
void each_number(std::uint32_t format, SearchSettings& settings, TextModel& model,
                 bool& has_word_codes, Visit visit) {
  const auto each = [&](auto&... numbers) { (visit(numbers), ...); };
  each(settings.blank, settings.width, settings.beam_threshold, settings.greatest_gain,
       settings.usual_gain);
  each(settings.reverse, has_word_codes);
  each(model.longest_token, model.skips_first_spaces, model.oov_score, model.open_ended);
  each(model.bigram.smoothing, model.bigram.first_smoothing, model.bigram.forecast);
  each(model.lm.start, model.lm.end_token, model.lm.unknown_token, model.lm_words.of_characters);
  each(model.lm_weight, model.lm_bonus, model.lm_unknown_ahead, model.pattern.group_count);
  if (format > 1) each(model.lm_unknown_bonus, model.lm_spelling_score);
  if (format > 2) each(model.lm.hashed.token_bits);
}

class Writer {
 public:
  std::vector<std::uint8_t> bytes = {kMark, kMark + sizeof kMark};

  template <class T>
  void section(Table<T> table) {
    append(&table.size, sizeof table.size);
    append(table.data, table.size * sizeof(T));
    bytes.resize(round_up(bytes.size(), kAlignment));
  }

  void strings(const std::vector<std::string>& texts) {
    std::vector<std::uint32_t> lengths;
    std::string all;
    for (const std::string& text : texts) {
      lengths.push_back(text.size());
      all += text;
    }
    section(Table(lengths));
    section(Table(all.data(), all.size()));
  }

 private:
  void append(const void* data, std::size_t size) {
    const auto* const first = static_cast<const std::uint8_t*>(data);
    bytes.insert(bytes.end(), first, first + size);
  }
};

class Reader {
 public:
  explicit Reader(std::span<const std::uint8_t> bytes) : rest_(bytes) {
    if (std::uintptr_t(bytes.data()) % kAlignment) fail("a saved decoder must be aligned to 8");
    if (bytes.size() < sizeof kMark || std::memcmp(bytes.data(), kMark, sizeof kMark) != 0) {
      fail("not a saved decoder");
    }
    rest_ = rest_.subspan(sizeof kMark);
  }

  bool at_end() const { return rest_.empty(); }

  template <class T>
  Table<T> section() {
    std::uint64_t count = 0;
    require_sound(rest_.size() >= sizeof count, "its length");
    std::memcpy(&count, rest_.data(), sizeof count);
    rest_ = rest_.subspan(sizeof count);
    require_sound(count <= rest_.size() / kAlignment * kAlignment / sizeof(T), "its length");
    require_sound(count < 1u << 31, "its length");
    const Table<T> table(reinterpret_cast<const T*>(rest_.data()), count);
    rest_ = rest_.subspan(round_up(count * sizeof(T), kAlignment));
    return table;
  }

  std::vector<std::string> strings() {
    const Table<std::uint32_t> lengths = section<std::uint32_t>();
    const Table<char> bytes = section<char>();
    std::string_view all(bytes.data, bytes.size);
    std::vector<std::string> texts;
    for (std::uint32_t length : lengths) {
      require_sound(length <= all.size(), "the alphabet");
      texts.emplace_back(all.substr(0, length));
      all.remove_prefix(length);
    }
    return texts;
  }

 private:
  std::span<const std::uint8_t> rest_;
};

std::uint32_t checked_format(Table<std::uint32_t> format) {
  require_sound(format.size == 1 && format[0] > 0, "its version");
  if (format[0] > kFormat) {
    fail("the decoder has format ", format[0], " and this release reads up to ", kFormat,
         "; upgrade hwrc");
  }
  return format[0];
}

}  // namespace

std::vector<std::uint8_t> Decoder::save() const {
  const Alphabet& alphabet = data_->alphabet;
  SearchSettings settings = data_->settings;
  TextModel model = data_->model;
  bool has_word_codes = data_->word_codes.has_value();
  std::vector<double> numbers;
  each_number(kFormat, settings, model, has_word_codes,
              [&](auto number) { numbers.push_back(number); });
  std::vector<std::string> tokens;
  std::vector<std::string> spellings;
  for (int column = 0; column < alphabet.classes(); ++column) {
    if (column == alphabet.blank()) continue;
    tokens.push_back(alphabet.token(column));
    spellings.push_back(alphabet.text(alphabet.spelling(column)));
  }
  const std::u32string word_codes = data_->word_codes.value_or(U"");

  Writer writer;
  writer.section(Table(&kFormat, 1));
  writer.section(Table(numbers));
  writer.strings(tokens);
  writer.strings(spellings);
  writer.section(Table(word_codes.data(), word_codes.size()));
  std::size_t size = writer.bytes.size();  // Growing by steps would copy megabytes.
  model.each_table([&](auto table) { size += table.size * sizeof *table.data + 2 * kAlignment; });
  writer.bytes.reserve(size);
  model.each_table([&](auto table) { writer.section(table); });
  return std::move(writer.bytes);
}

Decoder Decoder::load(std::span<const std::uint8_t> bytes, std::shared_ptr<const void> owner) {
  Reader reader(bytes);
  const std::uint32_t format = checked_format(reader.section<std::uint32_t>());
  SearchSettings settings = {};
  TextModel model = {};
  bool has_word_codes = false;
  const Table<double> numbers = reader.section<double>();
  Index next = 0;
  each_number(format, settings, model, has_word_codes, [&]<class T>(T& number) {
    require_sound(next < numbers.size, "the settings");
    const double value = numbers[next++];
    // Converting a double that an integer cannot hold is undefined.
    require_sound(std::is_same_v<T, double> || std::abs(value) < 2e9, "the settings");
    number = value;
  });

  const std::vector<std::string> tokens = reader.strings();
  Options options;
  options.blank = settings.blank;
  options.spellings = reader.strings();
  options.repeated_tokens = true;
  options.subwords = model.skips_first_spaces;
  Data data = {Alphabet(tokens, options)};
  const Table<char32_t> word_codes = reader.section<char32_t>();
  if (has_word_codes) data.word_codes.emplace(word_codes.begin(), word_codes.end());
  model.each_table([&]<class T>(Table<T>& table) { table = reader.section<T>(); }, format > 2);
  require_sound(reader.at_end(), "its length");

  data.model = model;
  data.settings = settings;
  data.storage = std::move(owner);
  check_soundness(data);
  data.settings = pruned_for(data.model, data.settings);
  return Decoder(std::make_shared<Data>(std::move(data)));
}

}  // namespace hwrc::ctc
