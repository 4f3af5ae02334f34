// A decoder's tables as one blob, for a device. It starts with a PackedDecoder.
#pragma once

#include "ctc/search/beam.h"
#include "ctc/search/confidence.h"
#include "ctc/text/text_model.h"
#include "hwrc/ctc/decoder.h"

namespace hwrc::ctc {

struct PackedDecoder {
  SearchSettings settings;
  TextModel model;  // Its tables' pointers are offsets into the blob.
  Index edges;      // An offset too.

  WordEdges edges_at(const void* blob) const {
    return {static_cast<const std::uint8_t*>(blob) + edges};
  }

  TextModel model_at(const void* blob) const {
    TextModel moved = model;
    moved.each_table([&](auto& table) {
      table.data = decltype(table.data)(std::uintptr_t(blob) + std::uintptr_t(table.data));
    });
    return moved;
  }
};

std::vector<std::uint8_t> pack_tables(const Decoder& decoder);

}  // namespace hwrc::ctc
