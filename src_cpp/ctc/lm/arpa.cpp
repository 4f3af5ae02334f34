// Reads the ARPA text format into an NgramTable.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "ctc/lm/ngram_table.h"
#include "ctc/lm/numbers.h"
#include "hwrc/error.h"

namespace hwrc::ctc {
namespace {

constexpr Index kMaxNgrams = 1'000'000'000;
constexpr float kUnlistedUnknown = -100;  // KenLM uses this value.

bool is_blank(char c) { return c == ' ' || c == '\t' || c == '\r'; }

std::string_view take_field(std::string_view& line) {
  const auto begin = std::ranges::find_if_not(line, is_blank);
  const auto end = std::find_if(begin, line.end(), is_blank);
  line = {end, line.end()};
  return {begin, end};
}

class ArpaReader {
 public:
  ArpaReader(std::string_view text, NgramModel::Data& model) : rest_(text), model_(model) {}

  void run() {
    const std::vector<Index> counts = read_counts();
    const Index total = std::reduce(counts.begin(), counts.end());
    if (total > std::ssize(rest_) / 4) bad("the header lists more n-grams than the file can hold");
    if (total > kMaxNgrams) bad("more than ", kMaxNgrams, " n-grams, the limit");
    model_.order = counts.size();
    model_.vocabulary.reserve(counts[0] + 3);
    model_.entries.resize((total + 3) * 3 / 2 + 1);
    model_.states.reserve(total - counts.back() + 4);
    model_.states.push_back({0, NgramTable::kNoContext});

    for (int order = 1; order <= model_.order; ++order) {
      const std::string title = std::to_string(order) + "-grams:";
      if (!line_.starts_with('\\') || line_.substr(1) != title) bad("expected \\", title);
      for (Index i = 0; i < counts[order - 1]; ++i) {
        if (!next_line() || line_.starts_with('\\')) {
          bad("the header lists ", counts[order - 1], " ", order, "-grams, but there are ", i);
        }
        read_ngram(order);
      }
      if (order == 1) add_special_tokens();
      if (next_line() && !line_.starts_with('\\')) {
        bad("more ", order, "-grams than the header lists");
      }
    }
    if (line_ != "\\end\\") bad("expected \\end\\");
    model_.table.start = NgramTable::kNoContext;
    model_.table.follow(model_.table.start, model_.id("<s>"));
  }

 private:
  template <class... Parts>
  [[noreturn]] void bad(const Parts&... parts) const {
    fail("line ", line_number_, ": ", parts...);
  }

  // Moves to the next line that is not empty, and trims it.
  bool next_line() {
    for (line_ = {}; line_.empty() && !rest_.empty(); ++line_number_) {
      line_ = rest_.substr(0, rest_.find('\n'));
      rest_.remove_prefix(std::min(rest_.size(), line_.size() + 1));
      while (!line_.empty() && is_blank(line_.front())) line_.remove_prefix(1);
      while (!line_.empty() && is_blank(line_.back())) line_.remove_suffix(1);
    }
    return !line_.empty();
  }

  template <class T>
  T number(std::string_view field) const {
    T value;
    if (!parse_number(field, value)) bad("expected a number");
    return value;
  }

  float logarithm(std::string_view field) const {
    const double value = number<double>(field);
    if (!(value < -kLog10Zero)) bad("a logarithm is not a number, or is too large");
    return value < -1e6 ? kLog10Zero : value;
  }

  std::vector<Index> read_counts() {
    while (line_ != "\\data\\") {
      if (!next_line()) fail("not an ARPA file: it has no \\data\\ line");
    }
    std::vector<Index> counts;
    while (next_line() && line_.starts_with("ngram")) {
      std::string assignment(line_.substr(5));
      std::erase_if(assignment, is_blank);
      const std::string expected = std::to_string(counts.size() + 1) + "=";
      if (!assignment.starts_with(expected)) bad("expected 'ngram ", expected, "COUNT'");
      counts.push_back(number<std::uint32_t>(std::string_view(assignment).substr(expected.size())));
      if (counts.size() > kMaxOrder) bad("the order is above ", kMaxOrder, ", the limit");
    }
    if (counts.empty()) bad("expected 'ngram 1=COUNT'");
    return counts;
  }

  void read_ngram(int order) {
    const float log10_prob = logarithm(take_field(line_));
    if (log10_prob > 1e-4) bad("a probability is above 1");
    int context = NgramTable::kNoContext;
    int token = 0;
    // Files are mostly sorted, so an n-gram begins as the one before did, and that is not looked
    // up.
    bool is_shared = true;
    for (int i = 0; i < order; ++i) {
      const std::string_view word = take_field(line_);
      if (word.empty()) bad("expected ", order, " words");
      Step& step = path_[i];
      is_shared = is_shared && i < order - 1 && step.word == word;
      if (!is_shared) {
        token = order == 1 ? add_token(word) : known_token(word);
        step = i < order - 1 ? Step{word, after(context, token, i + 1, order)} : Step{{}, context};
      }
      context = step.context;
    }
    const std::string_view backoff = take_field(line_);
    if (!take_field(line_).empty()) bad("too many fields");
    insert(order, context, token, log10_prob, backoff.empty() ? 0 : logarithm(backoff));
  }

  int after(int context, int token, int length, int order) const {
    const NgramEntry& entry = model_.entries[model_.table.slot(NgramTable::key(context, token))];
    if (!entry.key) bad("the start of this ", order, "-gram is not listed as a ", length, "-gram");
    return entry.next;
  }

  int known_token(std::string_view word) const {
    const auto found = model_.ids.find(word);
    if (found == model_.ids.end()) bad("a word is not among the 1-grams");
    return found->second;
  }

  int add_token(std::string_view word) {
    if (!model_.add_token(word)) bad("a duplicate");
    return model_.vocabulary.size() - 1;
  }

  void insert(int order, int context, int token, float log10_prob, float log10_backoff) {
    NgramTable& table = model_.table;
    table.entries = model_.entries;
    table.states = model_.states;
    const std::uint64_t key = NgramTable::key(context, token);
    NgramEntry& entry = model_.entries[table.slot(key)];
    if (entry.key) bad("a duplicate");
    int next = model_.states[context].shorter;
    if (order > 1) table.follow(next, token);
    if (order < model_.order) {
      model_.states.push_back({log10_backoff, next});
      next = model_.states.size() - 1;
      table.states = model_.states;
    }
    entry = {key, log10_prob, next};
  }

  // A model without sentence marks is indifferent to where a text starts and ends.
  void add_special_tokens() {
    const auto ensure = [&](std::string_view name, float log10_prob) {
      if (!model_.ids.contains(name)) {
        insert(1, NgramTable::kNoContext, add_token(name), log10_prob, 0);
      }
      return model_.ids.at(name);
    };
    ensure("<s>", kLog10Zero);
    model_.table.end_token = ensure("</s>", 0);
    model_.table.unknown_token =
        ensure(model_.ids.contains("<UNK>") ? "<UNK>" : "<unk>", kUnlistedUnknown);
  }

  // A word of the last n-gram, and the context that it led to.
  struct Step {
    std::string_view word;
    int context;
  };

  Step path_[kMaxOrder] = {};
  std::string_view rest_;
  std::string_view line_;
  Index line_number_ = 0;
  NgramModel::Data& model_;
};

}  // namespace

NgramModel::NgramModel(std::string_view arpa) {
  const auto data = std::make_shared<Data>();
  ArpaReader(arpa, *data).run();
  data_ = data;
}

}  // namespace hwrc::ctc
