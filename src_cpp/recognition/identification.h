// Tells how likely some lines are in each language, from the network's scores.
//
// All the languages share one table of letter 4-grams, so one look-up serves them all. Where the
// network hesitates between two letters, each language takes the one that suits it better.
#pragma once

#include "recognition/reading.h"

namespace hwrc {

inline constexpr int kLetterKinds = 28;  // These are a gap, a to z, and any other letter.
inline constexpr int kLanguageSlots = 8;
inline constexpr double kLetterCostsPerNat = 8;
inline constexpr int kSignKind = -1;  // Programs have many brackets and operators.

struct LanguageCosts {
  std::array<float, kLanguageSlots> nats;
  int letters;  // These include the gaps between words.
  int signs;
};

class LanguageIdentifier {
 public:
  // `table` is [last letter][the one before][and before][next letter][kLanguageSlots] costs, and
  // `kinds` has each column's kind of letter.
  LanguageIdentifier(std::span<const std::uint8_t> table, std::shared_ptr<const void> owner,
                     std::vector<int> kinds);

  LanguageCosts costs(std::span<const Reading* const> readings) const;

 private:
  void add_line(const Reading& reading, LanguageCosts& total) const;

  std::span<const std::uint8_t> table_;
  std::shared_ptr<const void> owner_;
  std::vector<int> kinds_;
};

}  // namespace hwrc
