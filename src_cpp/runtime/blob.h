#pragma once

#include <cstring>
#include <vector>

#include "hwrc/portable.h"

namespace hwrc {

// Arrays laid end to end, to go to a device in one copy. They refer to each other by offset.
struct Blob {
  std::vector<std::uint8_t> bytes;

  // Returns its offset.
  Index make_room(Index size) {
    const Index offset = round_up(bytes.size(), 16);
    bytes.resize(offset + size);
    return offset;
  }

  template <class T>
  Index append(const T* values, Index count) {
    const Index offset = make_room(count * sizeof(T));
    if (count) std::memcpy(&bytes[offset], values, count * sizeof(T));
    return offset;
  }

  template <class T>
  Index append(const std::vector<T>& values) {
    return append(values.data(), values.size());
  }
};

template <class T>
HWRC_SHARED const T* in_blob(const void* blob, Index offset) {
  return reinterpret_cast<const T*>(static_cast<const char*>(blob) + offset);
}

}  // namespace hwrc
