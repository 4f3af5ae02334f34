// Baseline and extended scans (ITU-T T.81, annex F). Built for each instruction set for the sake
// of BMI2's shifts.
#include "jpeg/scan.h"

#include "runtime/simd.h"

namespace hwrc {
namespace {

// Reads one block. Chroma is stepped over without its values.
template <bool keep>
class BlockReader {
 public:
  HWRC_INLINE BlockReader(const ScanPlan::Block& plan, BitReader& bits, const std::uint32_t* lines,
                          std::int16_t* block)
      : plan_(plan), bits_(bits), lines_(lines), block_(block) {}

  // False at bad data. The DC coefficient is left as its difference from the one before.
  HWRC_INLINE bool read() {
    const PairTables& pairs = *plan_.pairs;
    const unsigned shift = 64 - pairs.index_bits;
    if (take<true, true>(pairs.opening, shift)) {
      while (take<false, false>(pairs.further, shift) && take<false, true>(pairs.further, shift)) {
      }
    }
    // A block is good if it ends at place 63 or with an end-of-block code. As an unsigned number,
    // 63 wraps round to a large one here, and one comparison covers both.
    return std::uint64_t(place_ - 64) >= kEndOfBlock - 64;
  }

 private:
  // One lookup. False once the block has ended.
  template <bool opening, bool refill>
  HWRC_INLINE bool take(const Pair* pairs, unsigned shift) {
    // The index needs no new bits, so the refill runs beside the lookup and not before it.
    const Pair& pair = pairs[bits_.window() >> shift];
    if constexpr (refill) bits_.refill();
    const unsigned length = pair.length;
    const Index first = opening ? 0 : place_ + pair.first_step;
    if (length && first < 63) [[likely]] {  // After place 63 comes the next block's DC code.
      place_ = first + pair.second_step;
      if constexpr (keep) {
        block_[opening ? 0 : lines_[first]] = pair.first_value;
        block_[lines_[place_]] = (bits_.window() >> pair.shift) + pair.addend;
      }
      bits_.skip(length);
    } else {
      take_alone(opening ? *plan_.dc : *plan_.ac, opening);
    }
    return place_ < 63;
  }

  HWRC_INLINE void take_alone(const HuffmanTable& table, bool is_dc) {
    bits_.refill();
    const Symbol symbol(table.code_at(bits_.peek(16)), is_dc);
    place_ += symbol.step;
    if constexpr (keep) block_[lines_[place_]] = symbol.value(bits_.peek(symbol.length()));
    bits_.skip(symbol.length());
    bits_.refill();
  }

  const ScanPlan::Block& plan_;
  BitReader& bits_;
  const std::uint32_t* lines_;
  std::int16_t* block_;
  Index place_ = -1;  // This is the last symbol's place, in zigzag order.
};

HWRC_INLINE void put(float value, float& to) { to = value; }
HWRC_INLINE void put(float value, std::int16_t& to) {
  to = int(clamped(value, -32767.0f, 32767.0f));
}

template <class Value>
HWRC_INLINE void dequantise_lines(std::int16_t* band, Index pitch, const float* steps, int count,
                                  Index columns, Value* planes, Index plane_size) {
  constexpr Index kCacheLine = 64 / sizeof(Value);
  for (int i = 0; i < count; ++i) {
    const std::int16_t* __restrict from = band + i * pitch;
    Value* __restrict to = planes + i * plane_size;
    const float step = steps[i];
    for (Index at = 0; at < columns; at += kCacheLine) __builtin_prefetch(to + columns + at, 1, 2);
    for (Index column = 0; column < columns; ++column) put(from[column] * step, to[column]);
  }
  std::memset(band, 0, count * pitch * sizeof *band);
}

template <class Value>
void dequantise_into(std::int16_t* band, Index pitch, const float* steps, int count, Index columns,
                     Value* planes, Index plane_size) {
  if (columns == kBandColumns) {  // The usual case, in which the loops along a line unroll.
    dequantise_lines(band, pitch, steps, count, kBandColumns, planes, plane_size);
  } else {
    dequantise_lines(band, pitch, steps, count, columns, planes, plane_size);
  }
}

}  // namespace

template <>
bool decode_sequential<kTarget>(const ScanPlan& plan, Index first, Index count,
                                const std::uint8_t* end, ScanState& state, const LumaBands& luma) {
  BitReader bits = state.bits;
  std::int16_t prediction = state.predictions[0];
  const auto take_luma = [&](const ScanPlan::Block& block,
                             std::int16_t* to) __attribute__((always_inline)) {
    const bool valid = BlockReader<true>(block, bits, luma.lines, to).read();
    prediction += *to;
    *to = prediction;
    return valid;
  };

  std::int16_t* unit = luma.values + first * plan.luma_across;
  std::int16_t* const stop = unit + count * plan.luma_across;
  bool valid = true;
  if (plan.block_count == 1) {
    for (; unit < stop && valid && bits.position() <= end; ++unit) {
      valid = take_luma(plan.blocks[0], unit);
    }
  } else {
    for (; unit < stop && valid && bits.position() <= end; unit += plan.luma_across) {
      for (int i = 0; i < plan.block_count && valid; ++i) {
        const ScanPlan::Block& block = plan.blocks[i];
        valid = block.component == 0
                    ? take_luma(block, unit + block.row * luma.band_size + block.column)
                    : BlockReader<false>(block, bits, nullptr, nullptr).read();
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
  dequantise_into(band, pitch, steps, count, columns, planes, plane_size);
}

template <>
void dequantise<kTarget>(std::int16_t* band, Index pitch, const float* steps, int count,
                         Index columns, std::int16_t* planes, Index plane_size) {
  dequantise_into(band, pitch, steps, count, columns, planes, plane_size);
}

}  // namespace hwrc
