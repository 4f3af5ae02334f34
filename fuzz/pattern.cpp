// Any bytes must give an InputError, or an automaton that decodes.
#include "decode.h"
#include "hwrc/error.h"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  try {
    hwrc::ctc::Options options;
    options.pattern.emplace(data, data + size);
    decode_with(options);
  } catch (const hwrc::InputError&) {
  }
  return 0;
}
