// Columns hold tokens, and a token is one or more code points. Dictionaries, language models and
// patterns work on *symbols*: the alphabet's distinct code points, numbered in order.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "ctc/search/confidence.h"
#include "hwrc/ctc/options.h"
#include "hwrc/portable.h"

namespace hwrc::ctc {

using Symbol = char16_t;
using Symbols = std::u16string;
using SymbolsView = std::u16string_view;

// Takes one code point off the front of `text`. Throws InputError if it is not UTF-8.
char32_t take_code_point(std::string_view& text);
std::u32string code_points(std::string_view text);

bool is_space(char32_t code);
bool is_digit(char32_t code);
// Letters of any script, told from punctuation by Unicode's blocks.
bool is_letter(char32_t code);

class Alphabet {
 public:
  // Takes the options' blank, spellings, repeated_tokens and subwords.
  Alphabet(const std::vector<std::string>& tokens, const Options& options);

  int classes() const { return tokens_.size(); }
  int blank() const { return blank_; }
  const std::string& token(int column) const { return tokens_[column]; }
  SymbolsView spelling(int column) const { return spellings_[column]; }
  bool subwords() const { return subwords_; }
  WordEdges edges() const { return {edges_.data()}; }

  const std::u32string& codes() const { return codes_; }  // Each symbol has one.
  int symbol(char32_t code) const;                        // Or -1.
  std::string text(SymbolsView symbols) const;
  std::string text(std::span<const int> labels) const;

  // Appends the symbols of `text`. False, with some appended, if the alphabet lacks one.
  bool append_symbols(std::string_view text, Symbols& out) const;

  // Columns that spell `text`, taking the longest tokens that work. Throws if there are none.
  std::vector<int> labels(std::string_view text) const;

 private:
  int blank_;
  bool subwords_;
  std::vector<std::string> tokens_;  // By column. The blank's is empty.
  std::vector<Symbols> spellings_;
  std::vector<std::uint8_t> edges_;
  std::u32string codes_;
  std::vector<std::int32_t> low_symbols_;  // By code point, for those that most text is made of.
  std::vector<std::vector<int>> columns_;  // Each first symbol has its tokens, longest first.
};

}  // namespace hwrc::ctc
