#include <cstring>

#include "jpeg/structure.h"

namespace hwrc {

// Damaged EXIF is common and harms no coefficient, so it is ignored, as viewers ignore it.
int exif_orientation(Bytes payload) {
  constexpr std::size_t kSignature = 6;
  constexpr std::size_t kEntry = 12;
  constexpr std::uint32_t kOrientationTag = 0x0112;
  constexpr std::uint32_t kLongType = 4;
  if (payload.size() < kSignature + 8 || std::memcmp(payload.data(), "Exif\0", 5) != 0) return 0;
  const Bytes tiff = payload.subspan(kSignature);

  const auto number = [&, big_endian = tiff[0] == 'M'](std::size_t at, std::size_t size) {
    std::uint32_t value = 0;
    if (at + size > tiff.size()) return value;
    for (std::size_t i = 0; i < size; ++i) {
      value = value << 8 | tiff[at + (big_endian ? i : size - 1 - i)];
    }
    return value;
  };
  const std::size_t directory = number(4, 4);
  const std::size_t end = directory + 2 + number(directory, 2) * kEntry;
  for (std::size_t entry = directory + 2; entry < lesser(end, tiff.size()); entry += kEntry) {
    if (number(entry, 2) != kOrientationTag) continue;
    const std::uint32_t value = number(entry + 8, number(entry + 2, 2) == kLongType ? 4 : 2);
    return value <= 8 ? value : 0;
  }
  return 0;
}

}  // namespace hwrc
