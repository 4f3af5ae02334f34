#include "ctc/compiled.h"

#include <algorithm>
#include <numbers>

#include "hwrc/error.h"

namespace hwrc::ctc {
namespace {

// How far behind the best a prefix may fall, in nats. Text scores can make up for more than the
// network alone does, and a strict dictionary shows a prefix to be a dead end only letters later.
constexpr double kPlainMargin = 6, kScoredMargin = 8, kStrictMargin = 9;
// With no forecast, a word's whole bigram score falls due at once when it ends.
constexpr double kWordCost = 10;

// Beyond this, exp(score) would leave a double's range within a few tokens.
constexpr double kMaxScore = 200;

void check_range(const char* name, double value, double least, double most) {
  if (!(value >= least && value <= most)) {
    fail(name, " must be from ", least, " to ", most, ", not ", value);
  }
}

SearchSettings settings_for(const Options& options, const TextModel& model, int blank) {
  double bonus = options.lm ? std::max(0.0, options.lm->bonus) : 0, boost = 0;
  for (const BoostedWord& word : options.boost) boost = std::max(boost, word.bonus);
  const bool strict = options.lexicon && !options.lexicon->oov_penalty;
  const double margin = strict ? kStrictMargin : model.active() ? kScoredMargin : kPlainMargin;
  const double surprise = options.bigram && !options.bigram->forecast ? kWordCost : 0;
  const bool only_falls =
      !options.bigram && !options.lm && options.boost.empty() && !model.lexicon.scores;
  return {.blank = blank,
          .width = options.beam_width,
          // A pattern can force characters that the network barely sees, and its fields are short.
          .cut = options.prune && !options.pattern ? std::exp(-margin - surprise) : 0,
          .greatest_gain = only_falls ? 1 : kInfinity,
          .usual_gain = std::exp(bonus + boost)};
}

}  // namespace

Decoder::Data::Data(const std::vector<std::string>& tokens, const Options& options)
    : alphabet(tokens, options.blank) {
  if (options.beam_width < 1 || options.beam_width > kMaxBeamWidth) {
    fail("beam_width must be from 1 to ", kMaxBeamWidth, ", not ", options.beam_width);
  }
  if (const std::optional<Lexicon>& lexicon = options.lexicon) {
    check_range("oov_penalty", lexicon->oov_penalty.value_or(0), 0, kInfinity);
    check_range("frequency_weight", lexicon->frequency_weight, 0, 10);
    dictionary.emplace(*lexicon, options.boost, alphabet, options.bigram.has_value());
    model.lexicon = dictionary->trie();
    model.oov_score = -lexicon->oov_penalty.value_or(kInfinity);
    model.open_ended = options.open_ended;
  }
  compile_tokens();
  if (options.bigram) compile_bigram(*options.bigram);
  if (options.lm) compile_lm(*options.lm);
  if (!options.boost.empty()) compile_boost(options.boost);
  if (options.pattern) {
    pattern_ = compile_pattern(*options.pattern, alphabet);
    model.pattern = pattern_.view();
  }
  settings = settings_for(options, model, alphabet.blank());
}

void Decoder::Data::compile_tokens() {
  token_starts_.push_back(0);
  for (int column = 0; column < alphabet.classes(); ++column) {
    const SymbolsView spelling = alphabet.spelling(column);
    token_symbols_.insert(token_symbols_.end(), spelling.begin(), spelling.end());
    token_starts_.push_back(token_symbols_.size());
    model.longest_token = std::max<int>(model.longest_token, spelling.size());
  }
  for (char32_t code : alphabet.codes()) {
    flags_.push_back((dictionary && dictionary->is_word_character(code) ? kLexiconCharacter : 0) |
                     (is_letter(code) || is_digit(code) ? kAlphanumeric : 0));
  }
  model.token_starts = token_starts_, model.token_symbols = token_symbols_, model.flags = flags_;
}

void Decoder::Data::compile_bigram(const WordBigram& options) {
  if (!dictionary) fail("a word bigram needs a lexicon");
  check_range("smoothing", options.smoothing, 0, 1e6);
  bigram_ = BigramCounts(dictionary->word_numbers(options.corpus), dictionary->size());
  model.bigram = {bigram_.counts_before, bigram_.rows,
                  bigram_.followers,     bigram_.pairs_before,
                  options.smoothing,     options.smooth_first_word ? options.smoothing : 0,
                  options.forecast};
}

void Decoder::Data::compile_lm(const LanguageModel& options) {
  check_range("the language model's weight", options.weight, 0, 100);
  check_range("the language model's bonus", options.bonus, -kMaxScore, kMaxScore);
  const NgramModel::Data& data = lm_.emplace(options.model).data();
  model.lm = data.table;
  model.lm_weight = options.weight * std::numbers::ln10;
  model.lm_bonus = options.bonus;

  if (!options.over_words) {
    int space = data.table.unknown_token;  // White space cannot be a token of an ARPA file.
    for (std::string_view name : {"|", "\u2581", "<sp>", "<space>"}) {
      if (data.ids.contains(name)) space = data.id(name);
    }
    for (Symbol symbol = 0; symbol < alphabet.codes().size(); ++symbol) {
      const bool blank = is_space(alphabet.codes()[symbol]);
      lm_tokens_.push_back(blank ? space : data.id(alphabet.text({&symbol, 1})));
    }
    model.lm_tokens = lm_tokens_;
    return;
  }

  // An unfinished word is ranked by the best unigram that it can become.
  const auto unigram = [&](int token) {
    int state = NgramTable::kNoContext;
    return model.lm_weight * data.table.advance(state, token) + options.bonus;
  };
  Symbols word;
  for (const std::string& text : data.vocabulary) {
    const bool mark = text.size() > 2 && text.front() == '<' && text.back() == '>';
    word.clear();
    if (!mark && alphabet.append_symbols(text, word) &&
        word.size() <= TrieBuilder::kMaxWordLength) {
      lm_words_.add(word, unigram(data.id(text)));
    }
  }
  const std::vector<float> scores = lm_words_.build(true);
  if (scores.empty()) fail("lm: the alphabet can spell none of its words");
  lm_words_.set_scores(scores, false);
  model.lm_words = lm_words_.view();
  model.lm_unknown_ahead = unigram(data.table.unknown_token);

  lm_tokens_.resize(scores.size());
  for (const auto& [text, id] : data.ids) {
    word.clear();
    int node = alphabet.append_symbols(text, word) ? kRoot : kOffTrie;
    for (Symbol symbol : word) node = model.lm_words.child(node, symbol);
    if (model.lm_words.ends_word(node)) lm_tokens_[model.lm_words.ranges[node].begin] = id;
  }
  model.lm_tokens = lm_tokens_;
}

void Decoder::Data::compile_boost(const std::vector<BoostedWord>& words) {
  for (const auto& [text, bonus] : words) {
    check_range("a boost", bonus, -kMaxScore, kMaxScore);
    Symbols word;
    if (!alphabet.append_symbols(text, word) || word.empty()) {
      fail("boost: the alphabet cannot spell '", text, "'");
    }
    boost_.add(word, bonus);
  }
  boost_.set_scores(boost_.build(true), true);
  model.boost = boost_.view();
}

}  // namespace hwrc::ctc
