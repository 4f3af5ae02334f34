// An n-gram model as an automaton. A state is a context that the model lists. A hash table holds
// the n-grams as transitions, and a miss backs off to the state of the context's longest suffix.
#pragma once

#include <unordered_map>

#include "ctc/table.h"
#include "hwrc/ctc/ngram.h"

namespace hwrc::ctc {

struct NgramEntry {
  std::uint64_t key;  // 0 in a free slot.
  float log10_prob;
  std::int32_t next;
};

struct NgramState {
  float log10_backoff;
  std::int32_t shorter;
};

struct NgramTable {
  static constexpr int kNoContext = 0;

  Table<NgramEntry> entries;  // Open addressing, at most two thirds full.
  Table<NgramState> states;
  int start;
  int end_token;
  int unknown_token;

  HWRC_SHARED static std::uint64_t key(int state, int token) {
    return std::uint64_t(state + 1) << 32 | std::uint32_t(token);
  }

  // Where the key is, or the free slot where it belongs.
  HWRC_SHARED Index slot(std::uint64_t key) const {
    // Multiplying by the size and shifting scales the hash to a slot, without a slow division.
    Index at = (mixed_bits(key) & 0xffffffff) * entries.size >> 32;
    while (entries[at].key != key && entries[at].key) at = at + 1 == entries.size ? 0 : at + 1;
    return at;
  }

  // log10 P(token | state), and the state after it. Every token has a unigram.
  HWRC_SHARED float advance(int& state, int token) const {
    for (float backoff = 0;; state = states[state].shorter) {
      const NgramEntry& entry = entries[slot(key(state, token))];
      if (entry.key) {
        state = entry.next;
        return backoff + entry.log10_prob;
      }
      backoff += states[state].log10_backoff;
    }
  }
};

struct NgramModel::Data {
  int order = 0;
  std::vector<std::string> vocabulary;
  std::unordered_map<std::string_view, int> ids;  // Views of `vocabulary`.
  std::vector<NgramEntry> entries;
  std::vector<NgramState> states;
  NgramTable table;

  int id(std::string_view token) const {
    const auto found = ids.find(token);
    return found == ids.end() ? table.unknown_token : found->second;
  }
};

}  // namespace hwrc::ctc
