#include "recognition/identification.h"

#include <algorithm>
#include <cmath>

namespace hwrc {
namespace {

constexpr int kGap = 0;
constexpr int kEnoughLetters = 800;
constexpr float kSureLetter = 0.9f;
constexpr float kRivalWeight = 1.5f;  // The network's costs count so much beside a language's.

using Nats = std::array<float, kLanguageSlots>;

// A letter is its first kind, or at a cost its second. That cost is infinite if it has no rival.
struct Letter {
  int kinds[2];
  float cost;
};

}  // namespace

LanguageIdentifier::LanguageIdentifier(std::span<const std::uint8_t> table,
                                       std::shared_ptr<const void> owner, std::vector<int> kinds)
    : table_(table), owner_(std::move(owner)), kinds_(std::move(kinds)) {
  constexpr std::size_t kPairs = kLetterKinds * kLetterKinds;
  if (table.size() != kPairs * kPairs * kLanguageSlots) fail("the table of letters is damaged");
  if (std::ranges::any_of(kinds_,
                          [](int kind) { return kind < kSignKind || kind >= kLetterKinds; })) {
    fail("there is no such kind of letter");
  }
}

LanguageCosts LanguageIdentifier::costs(std::span<const Reading* const> readings) const {
  LanguageCosts total = {};
  // A long page is sampled all the way down, as its head may be a printed form.
  const Index characters = evidence_of(readings).characters;
  const Index step = greater<Index>(1, characters / kEnoughLetters);
  for (Index i = 0; i < std::ssize(readings); i += step) add_line(*readings[i], total);
  return total;
}

void LanguageIdentifier::add_line(const Reading& reading, LanguageCosts& total) const {
  const ctc::Hypothesis& greedy = reading.greedy;
  if (reading.classes != std::ssize(kinds_) || !reading.logits) fail("the line has other scores");
  std::vector<Letter> letters(3, {{kGap, kGap}, INFINITY});
  for (std::size_t i = 0; i < greedy.spans.size(); ++i) {
    const int label = greedy.labels[i];
    total.signs += kinds_[label] == kSignKind;
    Letter letter = {{greater(kinds_[label], kGap), kGap}, INFINITY};
    if (letter.kinds[0] == kGap && letters.back().kinds[0] == kGap) continue;
    const float* const row = reading.logits->at(greedy.spans[i].begin, 0);
    const bool may_have_rival = letter.kinds[0] != kGap && greedy.confidences[i] < kSureLetter;
    for (int column = 1; may_have_rival && column < reading.classes; ++column) {
      const float cost = kRivalWeight * (row[label] - row[column]);
      if (kinds_[column] > kGap && kinds_[column] != letter.kinds[0] && cost < letter.cost) {
        letter = {{letter.kinds[0], kinds_[column]}, cost};
      }
    }
    letters.push_back(letter);
  }
  if (letters.back().kinds[0] != kGap) letters.push_back(letters[0]);

  // A state is the choices for the last three letters, with the last one's in its lowest bit.
  std::array<Nats, 8> states;
  for (Nats& state : states) state.fill(&state == &states[0] ? 0 : INFINITY);
  for (std::size_t i = 3; i < letters.size(); ++i) {
    std::array<Nats, 8> next;
    for (Nats& state : next) state.fill(INFINITY);
    for (int choices = 0; choices < 16; ++choices) {
      const Nats& from = states[choices >> 1];
      const float own = choices & 1 ? letters[i].cost : 0;
      if (std::isinf(from[0] + own)) continue;
      Index at = 0;
      for (const int back : {1, 2, 3, 0}) {
        at = at * kLetterKinds + letters[i - back].kinds[choices >> back & 1];
      }
      const std::uint8_t* const costs = &table_[at * kLanguageSlots];
      Nats& to = next[choices & 7];
      for (int slot = 0; slot < kLanguageSlots; ++slot) {
        to[slot] = lesser(to[slot], from[slot] + own + costs[slot] * float(1 / kLetterCostsPerNat));
      }
    }
    states = next;
  }
  for (int slot = 0; slot < kLanguageSlots; ++slot) {
    total.nats[slot] +=
        (*std::ranges::min_element(states, {}, [=](const Nats& s) { return s[slot]; }))[slot];
  }
  total.letters += letters.size() - 3;
}

}  // namespace hwrc
