// Thompson's construction, then the subset construction.
#include "ctc/text/pattern.h"

#include <algorithm>
#include <map>
#include <set>
#include <utility>

#include "ctc/text/regex.h"
#include "hwrc/error.h"

namespace hwrc::ctc {
namespace {

// Counted in visits to states, so that no pattern takes more than a fraction of a second.
constexpr Index kMaxWork = 30'000'000;

[[noreturn]] void too_large() {
  fail("pattern: too complex; the limit is an automaton of ", kMaxPatternStates, " states");
}

class Nfa {
 public:
  using Set = std::vector<int>;
  static constexpr int kAccept = 0;

  explicit Nfa(const Regex& regex)
      : states_(1), start_(build(regex, kAccept)), seen_(states_.size()) {}

  Set start() { return closure({start_}); }

  Set move(const Set& from, int symbol) {
    spend(from.size() + 1);
    Set to;
    for (int index : from) {
      const State& state = states_[index];
      if (state.symbols && (*state.symbols)[symbol]) to.push_back(state.next[0]);
    }
    return closure(std::move(to));
  }

  // Numbers the symbols so that equal numbers mean equal membership in every set.
  std::vector<std::uint16_t> group_symbols(std::size_t count) const {
    std::vector<std::uint16_t> groups(count);
    std::set<const std::vector<bool>*> done;
    for (const State& state : states_) {
      if (!state.symbols || !done.insert(state.symbols).second) continue;
      std::vector<int> split(2 * count, -1);
      int used = 0;
      for (std::size_t s = 0; s < count; ++s) {
        int& group = split[2 * groups[s] + (*state.symbols)[s]];
        groups[s] = group = group < 0 ? used++ : group;
      }
    }
    return groups;
  }

 private:
  // With `symbols` it takes one of them and goes to next[0]. Without, it goes to any of `next`.
  struct State {
    const std::vector<bool>* symbols = nullptr;
    std::vector<int> next;
  };

  void spend(Index work) {
    if ((work_ += work) > kMaxWork) too_large();
  }

  int add(State state) {
    if (states_.size() > 10 * kMaxPatternStates) too_large();
    states_.push_back(std::move(state));
    return states_.size() - 1;
  }

  // The state that matches `regex` and then goes on to `next`.
  int build(const Regex& regex, int next) {
    spend(1);
    switch (regex.kind) {
      case Regex::Kind::kSet:
        return add({&regex.symbols, {next}});
      case Regex::Kind::kSequence:
        for (Index i = std::ssize(regex.parts) - 1; i >= 0; --i) next = build(regex.parts[i], next);
        return next;
      case Regex::Kind::kChoice: {
        State choice;
        for (const Regex& part : regex.parts) choice.next.push_back(build(part, next));
        return add(std::move(choice));
      }
      case Regex::Kind::kRepeat:
        break;
    }
    const int exit = next;
    if (regex.most == Regex::kUnbounded) {
      next = add({});
      const int body = build(regex.parts[0], next);
      states_[next].next = {body, exit};
    }
    for (int i = regex.least; i < regex.most; ++i) {
      next = add({nullptr, {build(regex.parts[0], next), exit}});
    }
    for (int i = 0; i < regex.least; ++i) next = build(regex.parts[0], next);
    return next;
  }

  // The states that take a symbol or accept, among those that `pending` reaches for free. Sorted.
  Set closure(Set pending) {
    ++visit_;
    Set found;
    while (!pending.empty()) {
      const int index = pending.back();
      pending.pop_back();
      spend(4);
      if (std::exchange(seen_[index], visit_) == visit_) continue;
      const State& state = states_[index];
      if (state.symbols || index == kAccept) {
        found.push_back(index);
      } else {
        pending.insert(pending.end(), state.next.begin(), state.next.end());
      }
    }
    std::ranges::sort(found);
    return found;
  }

  Index work_ = 0;
  std::vector<State> states_;
  int start_;
  int visit_ = 0;
  std::vector<int> seen_;
};

// Fills in `needs`, which is 0 in the accepting states and -1 in the others, and cuts dead ends.
void measure_needs(CompiledPattern& dfa) {
  std::vector<std::vector<int>> sources(dfa.needs.size());
  for (std::size_t i = 0; i < dfa.moves.size(); ++i) {
    if (dfa.moves[i] >= 0) sources[dfa.moves[i]].push_back(i / dfa.group_count);
  }
  std::vector<int> queue;
  for (std::size_t state = 0; state < dfa.needs.size(); ++state) {
    if (dfa.needs[state] == 0) queue.push_back(state);
  }
  for (std::size_t i = 0; i < queue.size(); ++i) {
    for (int source : sources[queue[i]]) {
      if (dfa.needs[source] >= 0) continue;
      dfa.needs[source] = dfa.needs[queue[i]] + 1;
      queue.push_back(source);
    }
  }
  for (std::int16_t& to : dfa.moves) to = to >= 0 && dfa.needs[to] >= 0 ? to : -1;
}

}  // namespace

CompiledPattern compile_pattern(std::string_view pattern, const Alphabet& alphabet) {
  const Regex regex = parse_regex(pattern, alphabet);
  Nfa nfa(regex);
  CompiledPattern dfa;
  dfa.groups = nfa.group_symbols(alphabet.codes().size());
  dfa.group_count = std::ranges::max(dfa.groups) + 1;
  std::vector<int> examples(dfa.group_count);
  for (std::size_t symbol = 0; symbol < dfa.groups.size(); ++symbol) {
    examples[dfa.groups[symbol]] = symbol;
  }

  std::map<Nfa::Set, int> numbers = {{nfa.start(), 0}};
  std::vector<const Nfa::Set*> sets = {&numbers.begin()->first};
  for (std::size_t state = 0; state < sets.size(); ++state) {
    dfa.needs.push_back(std::ranges::binary_search(*sets[state], Nfa::kAccept) ? 0 : -1);
    for (int symbol : examples) {
      const auto [found, fresh] = numbers.emplace(nfa.move(*sets[state], symbol), sets.size());
      if (fresh) sets.push_back(&found->first);
      if (sets.size() > kMaxPatternStates) too_large();
      dfa.moves.push_back(found->second);
    }
  }
  measure_needs(dfa);
  if (dfa.needs[0] < 0) fail("pattern: no text that the alphabet can spell matches it");
  return dfa;
}

}  // namespace hwrc::ctc
