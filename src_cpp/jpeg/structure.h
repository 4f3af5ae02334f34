// What the marker segments of a JPEG file say (ITU-T T.81, annex B).
#pragma once

#include <array>
#include <vector>

#include "hwrc/jpeg.h"

namespace hwrc {

using Bytes = std::span<const std::uint8_t>;

// kNaturalOrder[k] is u * 8 + v of the k-th coefficient in zigzag order.
inline constexpr std::array<std::uint8_t, 64> kNaturalOrder = [] {
  std::array<std::uint8_t, 64> order{};
  int k = 0;
  for (int diagonal = 0; diagonal < 15; ++diagonal) {
    for (int i = 0; i <= diagonal; ++i) {
      const int u = diagonal % 2 ? i : diagonal - i;
      const int v = diagonal - u;
      if (u < 8 && v < 8) order[k++] = u * 8 + v;
    }
  }
  return order;
}();

inline constexpr int kMostComponents = 3;  // We decode no file that has more.

struct Component {
  int id;
  int across;  // Blocks in a minimum coded unit (MCU).
  int down;
  int quantiser;
};

struct ScanComponent {
  int index;  // In the frame. Luma is 0.

  // Huffman tables as a DHT segment has them: 16 counts, then the symbols.
  Bytes dc;
  Bytes ac;
};

struct Scan {
  std::vector<ScanComponent> components;

  // The band of coefficients, in zigzag order.
  int first;
  int last;

  // Successive approximation. `high_bit` is 0 in a band's first scan.
  int high_bit;
  int low_bit;

  Index restart_interval;
  Bytes data;  // Entropy-coded, with stuffed bytes and restart markers.
};

struct JpegFile::Structure {
  Index width = 0;
  Index height = 0;
  int orientation = 1;
  bool progressive = false;
  std::string_view foreign_kind;
  std::vector<Component> components;
  std::vector<Scan> luma_scans;
  std::array<std::uint16_t, 64> luma_steps{};  // These are the quantiser's steps, in zigzag order.
};

JpegFile::Structure parse_structure(Bytes file);

// The orientation in the payload of an APP1 segment, or 0 if it has no valid one.
int exif_orientation(Bytes payload);

// The table of annex K that a file without one means, as Motion JPEG does. Slots 0 and 1 only.
Bytes standard_huffman_table(bool ac, int slot);

}  // namespace hwrc
