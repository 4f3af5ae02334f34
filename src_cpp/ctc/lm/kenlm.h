// KenLM's binary files, in version 5 of their format, as a little-endian machine writes them.
//
// A file is a header, hashes of the words, the n-grams in one of two layouts, and then the words
// themselves. Each word ends in a zero byte, and they come in the order of their numbers.
#pragma once

#include <span>

#include "ctc/lm/ngram_table.h"
#include "hwrc/error.h"

namespace hwrc::ctc {

inline void require_whole(bool holds, const char* part) {
  if (!holds) [[unlikely]] {
    fail("the KenLM file is damaged or cut short, in ", part);
  }
}

// Hands out a file's bytes in order, and throws InputError past its end.
class KenlmBytes {
 public:
  explicit KenlmBytes(std::span<const std::uint8_t> file) : file_(file) {}

  Index position() const { return position_; }
  Index remaining() const { return std::ssize(file_) - position_; }

  const std::uint8_t* take(Index size, const char* part) {
    require_whole(size <= remaining(), part);
    position_ += size;
    return file_.data() + position_ - size;
  }

  template <class T>
  T read(const char* part) {
    return item<T>(take(sizeof(T), part), 0);
  }

  // The file's arrays are not always aligned.
  template <class T>
  static T item(const std::uint8_t* array, Index index) {
    T value;
    std::memcpy(&value, array + index * sizeof value, sizeof value);
    return value;
  }

 private:
  std::span<const std::uint8_t> file_;
  Index position_ = 0;
};

inline constexpr Index kMaxCells = (Index(1) << 31) - 1;

// Reads the trie layout, which follows the words' hashes, into `model`'s own hash tables.
void read_kenlm_trie(KenlmBytes& bytes, const std::vector<Index>& counts, bool is_quantised,
                     bool has_short_pointers, NgramModel::Data& model);

}  // namespace hwrc::ctc
