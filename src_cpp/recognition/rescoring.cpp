#include "recognition/rescoring.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "ctc/search/alphabet.h"

namespace hwrc {
namespace {

// A higher threshold corrects more words, but names outside the dictionary then come out worse than
// with no language.
constexpr double kSureOfAName = 0.4;
bool is_small_ascii(char32_t code) { return code >= 'a' && code <= 'z'; }

bool is_latin_capital(char32_t code) {
  return (code >= 'A' && code <= 'Z') || (code >= U'À' && code <= U'Þ' && code != U'×');
}

// Whether the text starts as "w.example.o" does.
bool starts_as_an_address(std::u32string_view text) {
  if (text.size() < 5 || !is_small_ascii(text[0]) || text[1] != '.') return false;
  const auto dot = std::find_if_not(text.begin() + 2, text.end(), is_small_ascii);
  return dot > text.begin() + 2 && text.end() - dot >= 2 && *dot == '.' && is_small_ascii(dot[1]);
}

using Words = std::span<const ctc::Word>;

// A character model has seen small letters far more often, and ink tells the case better.
bool loses_only_a_capital(Words plain, Words corrected) {
  if (plain.size() != 1 || corrected.size() != 1 || plain[0].confidence < kSureOfAName)
    return false;
  std::string small = plain[0].text;
  if (small.empty() || small[0] < 'A' || small[0] > 'Z') return false;
  small[0] += 'a' - 'A';
  return small == corrected[0].text;
}

// Takes from both readings the words up to the next place where both have a gap between words.
std::pair<Words, Words> take_overlapping(Words& first, Words& second) {
  const Words starts[] = {first, second};
  const auto order = [](Words words) { return std::pair(words[0].span.begin, words[0].span.end); };
  for (int end = -1; !first.empty() || !second.empty();) {
    const bool from_first = second.empty() || (!first.empty() && order(first) <= order(second));
    Words& side = from_first ? first : second;
    if (end >= 0 && side[0].span.begin >= end) break;
    end = std::max(end, side[0].span.end);
    side = side.subspan(1);
  }
  return {starts[0].first(starts[0].size() - first.size()),
          starts[1].first(starts[1].size() - second.size())};
}

}  // namespace

LanguageRescorer::LanguageRescorer(ctc::Decoder decoder,
                                   std::unordered_map<char32_t, Character> characters,
                                   ConfidenceFeatures weights, bool protect)
    : decoder_(std::move(decoder)),
      characters_(std::move(characters)),
      weights_(weights),
      protect_(protect) {}

std::vector<WeighedWord> LanguageRescorer::weigh(Words greedy, Words best, bool is_final) const {
  // A language's bonus for each letter would find text on empty paper.
  if (protect_ && greedy.empty()) return {};
  // A made-up word of even odds keeps one or two real ones from saying too much.
  double line_confidence = 0.5;
  for (const ctc::Word& word : greedy) line_confidence += word.confidence;
  line_confidence /= greedy.size() + 1;

  std::vector<WeighedWord> weighed;
  while (!greedy.empty() || !best.empty()) {
    const auto [plain, corrected] = take_overlapping(greedy, best);
    const auto spared = [&](const ctc::Word& word) { return is_protected(word); };
    const bool stays = std::ranges::any_of(plain, spared) || loses_only_a_capital(plain, corrected);
    for (const ctc::Word& word : protect_ && !is_final && stays ? plain : corrected) {
      const bool changed = std::ranges::find(plain, word.text, &ctc::Word::text) == plain.end();
      weighed.push_back({word, features_of(word, changed, line_confidence)});
    }
  }
  return weighed;
}

double LanguageRescorer::confidence(const ConfidenceFeatures& features) const {
  const double odds = std::inner_product(features.begin(), features.end(), weights_.begin(), 0.0);
  return 1 / (1 + std::exp(-odds));
}

const Character& LanguageRescorer::about(char32_t code) const {
  static const Character unknown = {};
  const auto found = characters_.find(code);
  return found == characters_.end() ? unknown : found->second;
}

bool LanguageRescorer::knows(std::u32string_view word) const {
  std::string spelt;
  for (const char32_t code : word) spelt += about(code).spelling;
  return decoder_.knows(spelt);
}

// Whether it is a number, or has what only programs, addresses and forms have inside them.
bool LanguageRescorer::is_code(std::u32string_view word) const {
  constexpr std::u32string_view kSigns = U"=_@#<>{}\\|☐☒";
  if (word.find_first_of(kSigns) != word.npos) return true;
  int word_characters = 0;
  bool after_digit = false;  // Punctuation may lie between.
  for (std::size_t i = 0; i < word.size(); ++i) {
    const Character& character = about(word[i]);
    if (!character.is_word) continue;
    const bool is_called = i + 1 < word.size() && (word[i + 1] == '(' || word[i + 1] == '[');
    if (is_called || (after_digit && character.is_digit) || starts_as_an_address(word.substr(i))) {
      return true;
    }
    after_digit = character.is_digit;
    ++word_characters;
  }
  return word_characters == 1 && after_digit;
}

bool LanguageRescorer::is_protected(const ctc::Word& word) const {
  const std::u32string codes = ctc::code_points(word.text);
  const auto first = [&](bool Character::* kind) {
    return std::ranges::find_if(codes, [&](char32_t code) { return about(code).*kind; });
  };
  // A word in capitals alone is never taken for a misspelling.
  const bool in_capitals =
      first(&Character::is_upper) != codes.end() && first(&Character::is_lower) == codes.end();
  if (is_code(codes) || (in_capitals && codes.size() > 2)) return true;
  const auto initial = first(&Character::is_word);
  const bool is_name = initial != codes.end() && is_latin_capital(*initial);
  return is_name && word.confidence > kSureOfAName && !knows(codes);
}

ConfidenceFeatures LanguageRescorer::features_of(const ctc::Word& word, bool changed,
                                                 double line_confidence) const {
  const std::u32string codes = ctc::code_points(word.text);
  const double chance = std::clamp<double>(word.confidence, 1e-5, 1 - 1e-4);
  const double odds = std::log(chance / (1 - chance));
  const double known =
      std::ranges::any_of(codes, [&](char32_t code) { return about(code).is_letter; }) &&
      knows(codes);
  return {1,
          odds,
          known,
          odds * known,
          double(changed),
          odds * changed,
          std::log(double(std::max<std::size_t>(1, codes.size()))),
          line_confidence,
          line_confidence * known};
}

}  // namespace hwrc
