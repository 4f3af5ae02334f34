// Any bytes must give an InputError, or a decoder that searches, corrects and is saved again.
#include <algorithm>
#include <memory>

#include "hwrc/ctc/decoder.h"
#include "hwrc/error.h"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  // A copy of exactly this size, so that AddressSanitizer sees any read past the end.
  const std::shared_ptr<std::uint8_t[]> copy(new std::uint8_t[size]);
  std::copy_n(data, size, copy.get());
  try {
    const auto decoder = hwrc::ctc::Decoder::load({copy.get(), size}, copy);
    decoder.save();
    float logits[6][5];
    for (int i = 0; i < 30; ++i) logits[i / 5][i % 5] = (i * 7 + size) % 4;
    decoder.search({logits, 6, 5}, 2);
    decoder.align({logits, 6, 5}, "a'b a");
    decoder.correct("ab bb ca", 2);
    decoder.completion("a");
  } catch (const hwrc::InputError&) {
  }
  return 0;
}
