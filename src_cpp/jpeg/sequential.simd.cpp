// Baseline and extended scans (ITU-T T.81, annex F). Built for each instruction set for the sake
// of BMI2's shifts.
#include "jpeg/scan.h"

#include "runtime/simd.h"

namespace hwrc {
namespace {

// Chroma is stepped over without its values. False at bad data.
template <bool keep>
HWRC_INLINE bool take_ac(const HuffmanTable& table, BitReader& bits, const std::uint32_t* lines,
                         std::int16_t* block) {
  unsigned k = 0;
  do {
    // The index needs no new bits, so the refill runs beside the lookup and not before it.
    const Pair* pair = &table.pairs[bits.peek(HuffmanTable::kIndexBits)];
    bits.refill();
    Pair rare;
    if (!pair->length) [[unlikely]] {
      rare = lone_symbol(table.long_code(bits.peek(16)));
      pair = &rare;
    }
    const unsigned length = pair->length;
    k += pair->first_step;
    if constexpr (keep) block[lines[k]] = pair->first_value;
    if (k >= 63 && pair->first_length) [[unlikely]] {  // The second symbol is the next block's.
      bits.skip(pair->first_length);
      break;
    }
    k += pair->second_step;
    if constexpr (keep) block[lines[k]] = extended(bits.peek(length), pair->second_mask);
    bits.skip(length);
  } while (k < 63);
  // A block is good if it ends at place 63 or with an end-of-block code. `k` is unsigned, so 63
  // wraps round to a large number here, and one comparison covers both.
  return k - 64 >= kEndOfBlock - 64;
}

}  // namespace

template <>
bool decode_sequential<kTarget>(const ScanPlan& plan, Index first, Index last,
                                const std::uint8_t* end, ScanState& state, const LumaBands& luma) {
  BitReader bits = state.bits;
  std::int16_t prediction = state.predictions[0];
  std::int16_t unused = 0;
  bool valid = true;
  const auto take_luma = [&](const ScanPlan::Block& block, std::int16_t* to)
                             __attribute__((always_inline)) {
                               valid &= block.dc->take_dc(bits, prediction);
                               *to = prediction;
                               valid &= take_ac<true>(*block.ac, bits, luma.lines, to);
                             };

  if (plan.block_count == 1) {
    const ScanPlan::Block block = plan.blocks[0];
    std::int16_t* const stop = luma.values + last;
    for (auto* to = luma.values + first; to < stop && valid && bits.position() <= end; ++to) {
      take_luma(block, to);
    }
  } else {
    for (Index unit = first; unit < last && valid && bits.position() <= end; ++unit) {
      for (int i = 0; i < plan.block_count; ++i) {
        const ScanPlan::Block& block = plan.blocks[i];
        if (block.component == 0) {
          take_luma(block, luma.values + block.row * luma.band_size + unit * plan.luma_across +
                               block.column);
        } else {
          valid &= block.dc->take_dc(bits, unused);
          valid &= take_ac<false>(*block.ac, bits, nullptr, nullptr);
        }
      }
    }
  }
  state.bits = bits;
  state.predictions[0] = prediction;
  return valid;
}

template <>
void dequantise<kTarget>(std::int16_t* band, Index pitch, const float* steps, int count,
                         Index columns, float* planes, Index plane_size) {
  for (int i = 0; i < count; ++i) {
    const std::int16_t* __restrict from = band + i * pitch;
    float* __restrict to = planes + i * plane_size;
    const float step = steps[i];
    for (Index column = 0; column < columns; ++column) to[column] = from[column] * step;
  }
  std::memset(band, 0, count * pitch * sizeof *band);
}

}  // namespace hwrc
