// Any bytes must give an InputError, or a model that scores and decodes.
#include "decode.h"
#include "hwrc/error.h"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  try {
    const hwrc::ctc::NgramModel model({reinterpret_cast<const char*>(data), size});
    model.score(model.vocabulary());
    hwrc::ctc::Options options;
    options.lm = {model, size % 2 == 0};
    decode_with(options);
  } catch (const hwrc::InputError&) {
  }
  return 0;
}
