// An n-gram model as an automaton. A state is a context that the model lists. A hash table holds
// the n-grams as transitions, and a miss backs off to the state of the context's longest suffix.
// A model from a KenLM file has `hashed` in the automaton's place.
#pragma once

#include <unordered_map>

#include "ctc/lm/hashed_ngrams.h"
#include "hwrc/ctc/ngram.h"

namespace hwrc::ctc {

inline constexpr int kMaxOrder = 16;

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
  HashedNgrams hashed;
  int start;  // This is the context after <s>.
  int end_token;
  int unknown_token;

  HWRC_SHARED explicit operator bool() const { return entries || hashed.cells; }

  HWRC_SHARED NgramContext at_start() const { return {std::uint64_t(start), 0}; }

  // Returns log10 P(token | context), and moves the context on.
  HWRC_SHARED float advance(NgramContext& context, int token) const {
    if (!entries) return hashed.advance(context, token);
    int state = context.low;
    const float log10_prob = follow(state, token);
    context.low = state;
    return log10_prob;
  }

  HWRC_SHARED static std::uint64_t key(int state, int token) {
    return std::uint64_t(state + 1) << 32 | std::uint32_t(token);
  }

  // Starts to bring into the cache the slots that `advance` would read one after another.
  HWRC_INLINE void prefetch(const NgramContext& context, int token) const {
    for (int state = context.low, level = 0; level < 3; ++level, state = states[state].shorter) {
      const NgramEntry* const first = entries.data + first_slot(key(state, token));
      __builtin_prefetch(first);
      __builtin_prefetch(first + 3);  // A miss goes on for a few slots.
    }
  }

  // Multiplying by the size and shifting scales the hash to a slot, without a slow division.
  HWRC_SHARED Index first_slot(std::uint64_t key) const {
    return (mixed_bits(key) & 0xffffffff) * entries.size >> 32;
  }

  // Where the key is, or the free slot where it belongs.
  HWRC_SHARED Index slot(std::uint64_t key) const {
    Index at = first_slot(key);
    while (entries[at].key != key && entries[at].key) at = at + 1 == entries.size ? 0 : at + 1;
    return at;
  }

  // This is `advance` for the automaton, in which every token has a unigram.
  HWRC_SHARED float follow(int& state, int token) const {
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
  std::vector<std::uint32_t> cells;
  std::vector<NgramLevel> levels;
  std::shared_ptr<const void> file;  // A probing file's cells are used where they lie.
  NgramTable table;

  // Gives the token the next number, and returns false if it had one. `vocabulary` must have room
  // for it, because `ids` points into that.
  bool add_token(std::string_view token);

  int id(std::string_view token) const {
    const auto found = ids.find(token);
    return found == ids.end() ? table.unknown_token : found->second;
  }
};

}  // namespace hwrc::ctc
