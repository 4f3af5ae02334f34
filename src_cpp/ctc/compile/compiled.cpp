#include "ctc/compile/compiled.h"

#include <algorithm>
#include <numbers>

#include "ctc/text/lexicon.h"
#include "hwrc/error.h"

namespace hwrc::ctc {
namespace {

// How far behind the best a prefix may fall, in nats. Text scores can make up for more than the
// network alone does, and a strict dictionary shows a prefix to be a dead end only letters later.
constexpr double kPlainMargin = 6;
constexpr double kGentleMargin = 6.5;
constexpr double kScoredMargin = 8;
constexpr double kStrictMargin = 9;
constexpr double kTokenMargin = 5;  // This one is for a class, behind the best of its frame.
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
  const double bonus = options.lm ? std::max(0.0, options.lm->bonus) : 0;
  double boost = 0;
  for (const BoostedWord& word : options.boost) boost = std::max(boost, word.bonus);
  double margin = model.active() ? kScoredMargin : kPlainMargin;
  if (options.lexicon && !options.lexicon->oov_penalty) margin = kStrictMargin;
  if (options.bigram && !model.bigram.forecast) margin += kWordCost;
  const bool only_falls =
      !options.bigram && !options.lm && options.boost.empty() && !model.lexicon.scores;
  return {.blank = blank,
          .width = options.beam_width,
          // A pattern can force characters that the network barely sees, and its fields are short.
          .beam_threshold = options.prune && !options.pattern ? std::exp(-margin) : 0,
          .greatest_gain = only_falls ? 1 : kInfinity,
          .usual_gain = std::exp(bonus + boost),
          .reverse = options.reverse};
}

// White space cannot be a token of an ARPA file, so models of characters have a name for it.
int space_token(const NgramModel::Data& lm) {
  for (std::string_view name : {"<space>", "<sp>", "\u2581", "|"}) {
    if (lm.ids.contains(name)) return lm.id(name);
  }
  return lm.table.unknown_token;
}

// Makes the tables that a decoder's model points into, and then owns them.
class Tables {
 public:
  Tables(Decoder::Data& data, const Options& options) {
    if (options.lexicon) add_lexicon(data, *options.lexicon, options);
    add_tokens(data);
    if (options.bigram) add_bigram(data, *options.bigram, options);
    if (options.lm) add_lm(data, *options.lm);
    if (!options.boost.empty()) add_boost(data, options.boost);
    if (options.pattern) {
      pattern_ = compile_pattern(*options.pattern, data.alphabet);
      data.model.pattern = pattern_.view();
    }
  }

 private:
  using Spelt = std::pair<Symbols, int>;  // A language model's token, and its id.

  void add_lexicon(Decoder::Data& data, const Lexicon& lexicon, const Options& options) {
    check_range("oov_penalty", lexicon.oov_penalty.value_or(0), 0, kInfinity);
    check_range("frequency_weight", lexicon.frequency_weight, 0, 10);
    if (lexicon.word_chars) {
      data.word_codes = code_points(*lexicon.word_chars);
      std::ranges::sort(*data.word_codes);
    }
    lexicon_ =
        compile_lexicon(lexicon, options.boost, data.dictionary(), options.bigram.has_value());
    data.unspellable_count = lexicon_.unspellable_count;
    data.first_unspellable = lexicon_.first_unspellable;
    data.model.lexicon = lexicon_.words.view();
    data.model.oov_score = -lexicon.oov_penalty.value_or(kInfinity);
    data.model.open_ended = options.open_ended;
  }

  void add_tokens(Decoder::Data& data) {
    TextModel& model = data.model;
    token_starts_.push_back(0);
    for (int column = 0; column < data.alphabet.classes(); ++column) {
      const SymbolsView spelling = data.alphabet.spelling(column);
      token_symbols_.insert(token_symbols_.end(), spelling.begin(), spelling.end());
      token_starts_.push_back(token_symbols_.size());
      model.longest_token = std::max<int>(model.longest_token, spelling.size());
    }
    for (char32_t code : data.alphabet.codes()) {
      std::uint8_t& flags = flags_.emplace_back();
      if (data.dictionary().is_word_character(code)) flags |= kLexiconCharacter;
      if (is_letter(code) || is_digit(code)) flags |= kAlphanumeric;
      if (code == ' ') flags |= kSpace;
    }
    model.token_starts = token_starts_;
    model.token_symbols = token_symbols_;
    model.flags = flags_;
    model.skips_first_spaces = data.alphabet.subwords();
  }

  void add_bigram(Decoder::Data& data, const WordBigram& bigram, const Options& options) {
    if (!options.lexicon) fail("a word bigram needs a lexicon");
    check_range("smoothing", bigram.smoothing, 0, 1e6);
    bigram_ = BigramCounts(data.dictionary().word_numbers(bigram.corpus), lexicon_.size);
    // A forecast changes no finished text's score. It only spreads a word's cost over its letters,
    // which lets a pruned search keep far fewer prefixes.
    const bool forecast = bigram.forecast || (options.prune && !options.open_ended);
    data.model.bigram = {.counts_before = bigram_.counts_before,
                         .rows = bigram_.rows,
                         .followers = bigram_.followers,
                         .pairs_before = bigram_.pairs_before,
                         .smoothing = bigram.smoothing,
                         .first_smoothing = bigram.smooth_first_word ? bigram.smoothing : 0,
                         .forecast = forecast};
  }

  void add_lm(Decoder::Data& data, const LanguageModel& options) {
    check_range("the language model's weight", options.weight, 0, 100);
    check_range("the language model's bonus", options.bonus, -kMaxScore, kMaxScore);
    const NgramModel::Data& lm = lm_.emplace(options.model).data();
    TextModel& model = data.model;
    model.lm = lm.table;
    model.lm_weight = options.weight * std::numbers::ln10;
    model.lm_bonus = options.bonus;
    check_range("the bonus of an unknown word", options.unknown_bonus, -kMaxScore, kMaxScore);
    check_range("the cost of an unknown word's character", options.unknown_character_cost, 0, 100);
    if (options.over_words) {
      model.lm_unknown_bonus = options.weight * options.unknown_bonus;
      model.lm_spelling_score = -options.weight * options.unknown_character_cost;
    }

    const std::vector<Spelt> tokens = spelt_tokens(data.alphabet, options);
    const auto is_long = [](const Spelt& token) { return token.first.size() > 1; };
    if (options.over_words || std::ranges::any_of(tokens, is_long)) {
      add_lm_words(model, tokens, !options.over_words);
    } else {
      lm_tokens_.assign(flags_.size(), lm.table.unknown_token);
      for (const auto& [spelling, id] : tokens) lm_tokens_[spelling[0]] = id;
    }
    model.lm_tokens = lm_tokens_;
  }

  // Those that the alphabet has the characters for. Of two with one spelling, the later counts.
  static std::vector<Spelt> spelt_tokens(const Alphabet& alphabet, const LanguageModel& options) {
    const NgramModel::Data& lm = options.model.data();
    std::vector<Spelt> tokens;
    const auto add = [&](std::string_view text, int id) {
      const bool mark = text.size() > 2 && text.front() == '<' && text.back() == '>';
      Symbols spelling;
      if (!mark && alphabet.append_symbols(text, spelling) && !spelling.empty() &&
          spelling.size() <= TrieBuilder::kMaxWordLength) {
        tokens.emplace_back(std::move(spelling), id);
      }
    };
    for (const auto& [spelling, token] : options.aliases) add(spelling, lm.id(token));
    for (int id = 0; id < std::ssize(lm.vocabulary); ++id) add(lm.vocabulary[id], id);
    for (Symbol symbol = 0; !options.over_words && symbol < alphabet.codes().size(); ++symbol) {
      if (is_space(alphabet.codes()[symbol])) tokens.emplace_back(Symbols{symbol}, space_token(lm));
    }
    if (tokens.empty() && options.over_words) fail("lm: the alphabet can spell none of its words");
    return tokens;
  }

  void add_lm_words(TextModel& model, const std::vector<Spelt>& tokens, bool of_characters) {
    // An unfinished word is ranked by the best unigram that it can become.
    const auto unigram = [&](int token) {
      NgramContext none = {};
      return model.lm_weight * model.lm.advance(none, token) + model.lm_bonus;
    };
    for (const auto& [spelling, id] : tokens) lm_words_.entries.add(spelling, unigram(id));
    lm_tokens_.resize(lm_words_.build(model.flags, of_characters, false).size());
    model.lm_words = lm_words_.view();
    model.lm_unknown_ahead = unigram(model.lm.unknown_token);

    const Trie& trie = model.lm_words.trie;
    for (const auto& [spelling, id] : tokens) {
      int node = kRoot;
      for (Symbol symbol : spelling) node = trie.child(node, symbol);
      lm_tokens_[trie.ranges[node].begin] = id;
    }
  }

  void add_boost(Decoder::Data& data, const std::vector<BoostedWord>& words) {
    for (const auto& [text, bonus] : words) {
      check_range("a boost", bonus, -kMaxScore, kMaxScore);
      Symbols word;
      if (!data.alphabet.append_symbols(text, word) || word.empty()) {
        fail("boost: the alphabet cannot spell '", text, "'");
      }
      boost_.entries.add(word, bonus);
    }
    boost_.build(data.model.flags, false, true);
    data.model.boost = boost_.view();
  }

  std::vector<std::int32_t> token_starts_;
  std::vector<Symbol> token_symbols_;
  std::vector<std::uint8_t> flags_;
  CompiledLexicon lexicon_;
  BigramCounts bigram_;
  std::optional<NgramModel> lm_;
  VocabularyBuilder lm_words_;
  std::vector<std::int32_t> lm_tokens_;
  VocabularyBuilder boost_;
  CompiledPattern pattern_;
};

}  // namespace

SearchSettings pruned_for(const TextModel& model, SearchSettings settings) {
  if (settings.beam_threshold > 0 && model.is_gentle()) {
    settings.beam_threshold = greater(settings.beam_threshold, std::exp(-kGentleMargin));
    settings.token_threshold = std::exp(-kTokenMargin);
    settings.recombines = true;
  }
  return settings;
}

Decoder::Data compile(const std::vector<std::string>& tokens, const Options& options) {
  Decoder::Data data = {Alphabet(tokens, options)};
  if (options.beam_width < 1 || options.beam_width > kMaxBeamWidth) {
    fail("beam_width must be from 1 to ", kMaxBeamWidth, ", not ", options.beam_width);
  }
  data.storage = std::make_shared<Tables>(data, options);
  data.settings = pruned_for(data.model, settings_for(options, data.model, data.alphabet.blank()));
  return data;
}

}  // namespace hwrc::ctc
