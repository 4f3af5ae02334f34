// Checks fax-coded data (ITU-T T.4 and T.6) for damage. libtiff and PDFium draw what they can of a
// damaged page and report nothing. In sound data, each row's runs add up to exactly its width.
#pragma once

#include <cstdint>
#include <span>

#include "hwrc/portable.h"

namespace hwrc {

enum class FaxCoding { kGroup3, kGroup3Mixed, kGroup4 };  // Mixed rows say how each is coded.

// Returns how many rows are sound before the first that is not. With `byte_aligned`, each row
// starts a byte.
Index sound_fax_rows(std::span<const std::uint8_t> data, FaxCoding coding, bool byte_aligned,
                     Index width, Index height);

}  // namespace hwrc
