#include "ctc/text/regex.h"

#include <algorithm>
#include <functional>
#include <optional>

#include "hwrc/error.h"

namespace hwrc::ctc {
namespace {

constexpr std::size_t kMaxLength = 10'000;
constexpr int kMaxDepth = 50;
constexpr int kMaxCount = 1000;

using enum Regex::Kind;
using Test = std::function<bool(char32_t)>;

bool is_word_character(char32_t code) { return is_letter(code) || is_digit(code) || code == '_'; }

class Parser {
 public:
  Parser(std::string_view pattern, const Alphabet& alphabet)
      : text_(code_points(pattern)), codes_(alphabet.codes()) {}

  Regex run() {
    if (text_.size() > kMaxLength) {
      fail("pattern: longer than ", kMaxLength, " characters, the limit");
    }
    Regex regex = choice(0);
    if (!done()) bad("')' closes no group");
    return regex;
  }

 private:
  [[noreturn]] void bad(const char* what) const { fail("pattern: at character ", at_, ": ", what); }
  bool done() const { return at_ == text_.size(); }
  bool ahead(std::u32string_view any) const { return !done() && any.find(text_[at_]) != any.npos; }

  bool take(std::u32string_view expected) {
    const bool found = std::u32string_view(text_).substr(at_).starts_with(expected);
    at_ += found ? expected.size() : 0;
    return found;
  }

  char32_t next() {
    if (done()) bad("it ends too early");
    return text_[at_++];
  }

  Regex set(const Test& test) const {
    Regex regex = {kSet};
    for (char32_t code : codes_) regex.symbols.push_back(test(code));
    return regex;
  }

  Regex choice(int depth) {
    if (depth > kMaxDepth) bad("groups are nested too deeply");
    Regex regex = {kChoice};
    do {
      Regex& branch = regex.parts.emplace_back(Regex{kSequence});
      if (depth == 0) take(U"^");
      while (!done() && !ahead(U"|)")) {
        if (depth == 0 && take(U"$")) {
          if (!done() && !ahead(U"|")) bad("'$' is supported only at the end");
        } else {
          branch.parts.push_back(repeated(atom(depth)));
        }
      }
    } while (take(U"|"));
    return regex;
  }

  Regex repeated(Regex regex) {
    Regex repeat = {kRepeat, {}, {}, 0, Regex::kUnbounded};
    if (take(U"?")) {
      repeat.most = 1;
    } else if (take(U"+")) {
      repeat.least = 1;
    } else if (take(U"{")) {
      const std::optional<int> least = count();
      const std::optional<int> most = take(U",") ? count() : least;
      if ((!least && !most) || !take(U"}")) bad("expected {m}, {m,}, {,n} or {m,n}");
      repeat.least = least.value_or(0);
      repeat.most = most.value_or(Regex::kUnbounded);
      if (most && repeat.least > *most) bad("the least count is above the greatest");
    } else if (!take(U"*")) {
      return regex;
    }
    take(U"?");  // Laziness does not change what matches as a whole.
    repeat.parts.push_back(std::move(regex));
    return repeat;
  }

  std::optional<int> count() {
    std::optional<int> value;
    while (!done() && is_digit(text_[at_])) {
      value = value.value_or(0) * 10 + (next() - '0');
      if (*value > kMaxCount) bad("a count is above 1000, the limit");
    }
    return value;
  }

  Regex atom(int depth) {
    if (ahead(U"?*+{")) bad("there is nothing to repeat");
    if (ahead(U"^$")) bad("'^' and '$' are supported only at the ends");
    if (take(U".")) return set([](char32_t code) { return code != '\n'; });
    if (take(U"[")) return bracket();
    if (take(U"(")) {
      if (take(U"?P<")) {
        while (next() != '>') continue;
      } else if (!take(U"?:") && ahead(U"?")) {
        bad("look-around and flags are not supported");
      }
      Regex group = choice(depth + 1);
      if (!take(U")")) bad("a group is not closed");
      return group;
    }
    if (const Test test = named_class()) return set(test);
    return set([wanted = character()](char32_t code) { return code == wanted; });
  }

  Regex bracket() {
    const bool negated = take(U"^");
    std::vector<Test> tests;
    while (tests.empty() || !take(U"]")) {
      if (done()) bad("'[' is not closed");
      if (take(U"[:")) bad("POSIX classes are not supported");
      Test test = named_class();
      if (!test) {
        const char32_t low = character();
        const bool range = at_ + 1 < text_.size() && text_[at_ + 1] != ']' && take(U"-");
        const char32_t high = range ? character() : low;
        if (high < low) bad("a range runs backwards");
        test = [=](char32_t code) { return code >= low && code <= high; };
      }
      tests.push_back(test);
    }
    return set([&](char32_t code) {
      return std::ranges::any_of(tests, [&](const Test& test) { return test(code); }) != negated;
    });
  }

  Test named_class() {
    if (take(U"\\d")) return is_digit;
    if (take(U"\\w")) return is_word_character;
    if (take(U"\\s")) return is_space;
    if (take(U"\\D")) return std::not_fn(is_digit);
    if (take(U"\\W")) return std::not_fn(is_word_character);
    if (take(U"\\S")) return std::not_fn(is_space);
    return nullptr;
  }

  char32_t character() {
    if (!take(U"\\")) return next();
    if (take(U"t")) return '\t';
    if (take(U"n")) return '\n';
    if (take(U"x")) return hexadecimal(2);
    if (take(U"u")) return hexadecimal(4);
    const char32_t code = next();
    if (code < 0x80 && (is_letter(code) || is_digit(code))) {
      bad("back-references and this escape are not supported");
    }
    return code;
  }

  char32_t hexadecimal(int digits) {
    char32_t value = 0;
    while (digits--) {
      if (!ahead(U"0123456789abcdefABCDEF")) bad("expected a hexadecimal digit");
      const char32_t digit = next();
      value = value * 16 + (is_digit(digit) ? digit - '0' : (digit | 0x20) - 'a' + 10);
    }
    return value;
  }

  const std::u32string text_;
  const std::u32string& codes_;
  std::size_t at_ = 0;
};

}  // namespace

Regex parse_regex(std::string_view pattern, const Alphabet& alphabet) {
  return Parser(pattern, alphabet).run();
}

}  // namespace hwrc::ctc
