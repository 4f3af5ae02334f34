// Coefficients in 16 bits, which is how a page is held while it is read. That halves its memory,
// and loses nothing: a sound file's are whole numbers of 12 bits. An unsound file's are cut to fit.
#pragma once

#include "hwrc/jpeg.h"

namespace hwrc {

// Laid out as `Coefficients` is.
struct CompactCoefficients {
  std::unique_ptr<std::int16_t[]> planes;
  int keep;
  Index rows;
  Index columns;
};

// `JpegFile::decode`, into either kind.
template <class Planes>
Planes decode_luma(const JpegFile& file, int keep);

}  // namespace hwrc
