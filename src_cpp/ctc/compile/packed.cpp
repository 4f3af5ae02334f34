#include "ctc/compile/packed.h"

#include "ctc/compile/compiled.h"
#include "runtime/blob.h"

namespace hwrc::ctc {

std::vector<std::uint8_t> pack_tables(const Decoder& decoder) {
  PackedDecoder packed = {decoder.data().settings, decoder.data().model, 0};
  Blob blob;
  blob.append(&packed, 1);
  packed.model.each_table(
      [&](auto& table) { table.data = decltype(table.data)(blob.append(table.data, table.size)); });
  const Alphabet& alphabet = decoder.data().alphabet;
  packed.edges = blob.append(alphabet.edges().flags, alphabet.classes());
  std::memcpy(blob.bytes.data(), &packed, sizeof packed);
  return std::move(blob.bytes);
}

}  // namespace hwrc::ctc
