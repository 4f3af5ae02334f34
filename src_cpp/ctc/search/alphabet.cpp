#include "ctc/search/alphabet.h"

#include <algorithm>
#include <bit>
#include <unordered_map>

#include "hwrc/error.h"

namespace hwrc::ctc {
namespace {

constexpr char32_t kLowCodes = 0x800;
constexpr std::size_t kMaxSymbols = 0xffff;

void append_utf8(char32_t code, std::string& out) {
  const int extra = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
  // The first byte starts with a 1 for each byte of the sequence, and each other byte with 10.
  out += char((extra ? 0xff80 >> extra : 0) | code >> 6 * extra);
  for (int i = extra - 1; i >= 0; --i) out += char(0x80 | (code >> 6 * i & 0x3f));
}

}  // namespace

char32_t take_code_point(std::string_view& text) {
  const std::uint8_t lead = text.front();
  const std::size_t ones = std::countl_one(lead);
  const std::size_t size = ones ? ones : 1;
  if (ones == 1 || size > 4 || size > text.size()) fail("the text is not UTF-8");
  char32_t code = lead & 0x7f >> ones;
  for (std::size_t i = 1; i < size; ++i) {
    if ((text[i] & 0xc0) != 0x80) fail("the text is not UTF-8");
    code = code << 6 | (text[i] & 0x3f);
  }
  text.remove_prefix(size);
  return code;
}

std::u32string code_points(std::string_view text) {
  std::u32string codes;
  while (!text.empty()) codes += take_code_point(text);
  return codes;
}

bool is_space(char32_t code) {
  return code == ' ' || (code >= '\t' && code <= '\r') || code == 0xa0 ||
         (code >= 0x2000 && code <= 0x200a) || code == 0x202f || code == 0x3000;
}

bool is_digit(char32_t code) { return code >= '0' && code <= '9'; }

bool is_letter(char32_t code) {
  // Bit 0x20 is all that sets an ASCII letter's two cases apart.
  if (code < 0xc0) return (code | 0x20) >= 'a' && (code | 0x20) <= 'z';
  // All but the signs for times and divide, and the blocks of symbols and of CJK punctuation.
  return code != 0xd7 && code != 0xf7 && (code < 0x2000 || code > 0x2bff) &&
         (code < 0x3000 || code > 0x303f) && (code < 0xff00 || code > 0xff20);
}

Alphabet::Alphabet(const std::vector<std::string>& tokens, const Options& options)
    : blank_(options.blank == -1 ? tokens.size() : options.blank),
      subwords_(options.subwords),
      tokens_(tokens),
      low_symbols_(kLowCodes, -1) {
  if (tokens.empty()) fail("alphabet: it has no tokens");
  if (blank_ < 0 || blank_ > std::ssize(tokens)) {
    fail("blank: ", options.blank, " is not a column; with ", tokens.size(), " tokens it is 0 to ",
         tokens.size(), ", or -1 for the last");
  }
  const std::vector<std::string>& spellings =
      options.spellings.empty() ? tokens : options.spellings;
  if (spellings.size() != tokens.size()) fail("alphabet: each token needs one spelling");
  std::unordered_map<std::string_view, std::size_t> seen;
  for (std::size_t i = 0; i < tokens.size(); ++i) {
    if (tokens[i].empty() || spellings[i].empty())
      fail("alphabet: token ", i, " is empty; leave the blank out");
    if (const auto [first, fresh] = seen.emplace(tokens[i], i);
        !fresh && !options.repeated_tokens) {
      fail("alphabet: duplicate token '", tokens[i], "' at ", first->second, " and ", i);
    }
    code_points(tokens[i]);  // Throws unless it is UTF-8.
    codes_ += code_points(spellings[i]);
  }
  std::ranges::sort(codes_);
  codes_.erase(std::unique(codes_.begin(), codes_.end()), codes_.end());
  if (codes_.size() > kMaxSymbols) {
    fail("alphabet: more than ", kMaxSymbols, " distinct characters");
  }
  for (std::size_t i = 0; i < codes_.size() && codes_[i] < kLowCodes; ++i) {
    low_symbols_[codes_[i]] = i;
  }

  tokens_.emplace(tokens_.begin() + blank_);
  spellings_.resize(classes());
  columns_.resize(codes_.size());
  for (int column = 0; column < classes(); ++column) {
    if (column == blank_) continue;
    append_symbols(spellings[column - (column > blank_)], spellings_[column]);
    columns_[spellings_[column][0]].push_back(column);
  }
  for (std::vector<int>& columns : columns_) {
    std::ranges::stable_sort(columns, std::greater{}, [&](int c) { return spellings_[c].size(); });
  }
  const auto space = [&](Symbol symbol) { return is_space(codes_[symbol]); };
  for (const Symbols& spelling : spellings_) {
    int flags = 0;
    if (std::ranges::all_of(spelling, space)) {
      flags = WordEdges::kGap;
    } else if (subwords_) {
      if (space(spelling.front())) flags |= WordEdges::kStartsWord;
      if (space(spelling.back())) flags |= WordEdges::kEndsWord;
    }
    edges_.push_back(flags);
  }
}

int Alphabet::symbol(char32_t code) const {
  if (code < kLowCodes) return low_symbols_[code];
  const auto found = std::ranges::lower_bound(codes_, code);
  return found != codes_.end() && *found == code ? found - codes_.begin() : -1;
}

std::string Alphabet::text(SymbolsView symbols) const {
  std::string out;
  for (Symbol symbol : symbols) append_utf8(codes_[symbol], out);
  return out;
}

std::string Alphabet::text(std::span<const int> labels) const {
  std::string out;
  for (int label : labels) out += tokens_[label];
  if (subwords_) {
    out.erase(out.find_last_not_of(' ') + 1);
    out.erase(0, out.find_first_not_of(' '));
  }
  return out;
}

bool Alphabet::append_symbols(std::string_view text, Symbols& out) const {
  while (!text.empty()) {
    const int found = symbol(take_code_point(text));
    if (found < 0) return false;
    out += Symbol(found);
  }
  return true;
}

std::vector<int> Alphabet::labels(std::string_view text) const {
  Symbols symbols;
  if (!append_symbols(text, symbols)) {
    std::string missing;
    append_utf8(code_points(text)[symbols.size()], missing);
    fail("text: the alphabet has no '", missing, "'");
  }
  // first[i] is a column that starts a spelling of symbols[i:].
  std::vector<int> first(symbols.size() + 1, -1);
  first.back() = blank_;
  for (Index i = std::ssize(symbols) - 1; i >= 0; --i) {
    for (int column : columns_[symbols[i]]) {
      if (SymbolsView(symbols).substr(i).starts_with(spellings_[column]) &&
          first[i + spellings_[column].size()] >= 0) {
        first[i] = column;
        break;
      }
    }
  }
  if (first[0] < 0) fail("text: no sequence of the alphabet's tokens spells it");
  std::vector<int> result;
  for (std::size_t i = 0; i < symbols.size(); i += spellings_[first[i]].size()) {
    result.push_back(first[i]);
  }
  return result;
}

}  // namespace hwrc::ctc
