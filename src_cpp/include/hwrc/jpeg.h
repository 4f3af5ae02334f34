// Reads the luma DCT coefficients of a JPEG file, and nothing else.
//
//   const hwrc::JpegFile file(bytes);
//   const hwrc::Coefficients luma = file.decode(4);
//
// Baseline, extended and progressive Huffman files, grey or YCbCr. Errors are InputError.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string_view>

#include "hwrc/portable.h"

namespace hwrc {

inline constexpr Index kMaxPixels = 500'000'000;
inline constexpr int kMaxScans = 500;

struct Coefficients {
  // [keep * keep][rows][columns], plane u * keep + v with u vertical. Dequantised, and otherwise as
  // the file stores them: level-shifted by 128, and not turned by the orientation.
  std::unique_ptr<float[]> planes;
  int keep;
  Index rows;
  Index columns;
};

class JpegFile {
 public:
  // Checks the whole structure and the limits, but decodes nothing. `bytes` must outlive this.
  explicit JpegFile(std::span<const std::uint8_t> bytes);
  JpegFile(JpegFile&&) noexcept;
  ~JpegFile();

  Index width() const;
  Index height() const;
  int orientation() const;  // EXIF's, 1 to 8.

  // Empty, or why `decode` refuses this valid file: "arithmetic-coded", "CMYK" and so on.
  std::string_view foreign_kind() const;

  // The lowest keep x keep frequencies of each block, for `keep` from 1 to 8.
  Coefficients decode(int keep) const;

  struct Structure;

 private:
  template <class Planes>
  friend Planes decode_luma(const JpegFile& file, int keep);

  std::unique_ptr<const Structure> structure_;
};

}  // namespace hwrc
