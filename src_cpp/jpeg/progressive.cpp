// Progressive scans (ITU-T T.81, annex G).
#include <bit>

#include "jpeg/scan.h"

namespace hwrc {
namespace {

// Bits [first, last], which is none if first > last. Both are at most 64.
std::uint64_t bits_between(int first, int last) {
  return first > last ? 0 : (~0ull << first) & (~0ull >> (63 - last));
}

// One block of one scan. Every method returns false at bad data.
struct BlockDecoder {
  const Scan& scan;
  const LumaBands& luma;
  ScanState& state;
  BitReader& bits = state.bits;

  // `block` is null for chroma.
  bool dc(const ScanPlan::Block& plan, std::int16_t* block) {
    if (scan.high_bit) {
      bits.refill();
      if (bits.take(1) && block) *block |= 1 << scan.low_bit;
      return true;
    }
    std::int16_t& prediction = state.predictions[plan.component];
    const bool valid = plan.dc->take_dc(bits, prediction);
    if (block) *block = prediction << scan.low_bit;
    return valid;
  }

  bool first_ac(const HuffmanTable& table, std::int16_t* block, std::uint64_t& nonzero) {
    for (int k = scan.first; k <= scan.last && !state.empty_bands; ++k) {
      const Code code = table.take(bits);
      const int run = code.symbol >> 4;
      const int size = code.symbol & 15;
      if (!code.length) return false;
      if (!size && run < 15) {
        state.empty_bands = (1 << run) + bits.take(run);
        break;
      }
      k += run;
      if (k > scan.last) return false;
      block[luma.lines[k]] = extended(bits.take(size), (1 << size) - 1) << scan.low_bit;
      nonzero |= std::uint64_t(size > 0) << k;
    }
    if (state.empty_bands) --state.empty_bands;
    return true;
  }

  bool refine_ac(const HuffmanTable& table, std::int16_t* block, std::uint64_t& nonzero) {
    int k = scan.first;
    while (k <= scan.last && !state.empty_bands) {
      const Code code = table.take(bits);
      const int run = code.symbol >> 4;
      const int size = code.symbol & 15;
      if (!code.length || size > 1) return false;
      if (!size && run < 15) {
        state.empty_bands = (1 << run) + bits.take(run);
        break;
      }
      const int value = extended(bits.take(size), size) << scan.low_bit;
      // The run counts only zeros. Each other coefficient on the way has a correction bit.
      std::uint64_t zeros = ~nonzero & bits_between(k, scan.last);
      for (int i = 0; i < run; ++i) zeros &= zeros - 1;  // Clears the lowest bit.
      if (!zeros) return false;
      const int place = std::countr_zero(zeros);
      correct(block, nonzero & bits_between(k, place));
      block[luma.lines[place]] = value;
      nonzero |= std::uint64_t(size) << place;
      k = place + 1;
    }
    if (state.empty_bands) {
      correct(block, nonzero & bits_between(k, scan.last));
      --state.empty_bands;
    }
    return true;
  }

  void correct(std::int16_t* block, std::uint64_t places) {
    for (; places; places &= places - 1) {
      bits.refill();
      std::int16_t& value = block[luma.lines[std::countr_zero(places)]];
      value += int(bits.take(1) << scan.low_bit) * (value < 0 ? -1 : 1);
    }
  }
};

}  // namespace

bool decode_progressive(const Scan& scan, const ScanPlan& plan, Index first, Index last,
                        const std::uint8_t* end, ScanState& shared_state, const LumaBands& luma,
                        std::uint64_t* nonzero) {
  ScanState state = shared_state;  // A local copy can live in registers.
  BlockDecoder decoder = {scan, luma, state};
  bool valid = true;
  for (Index unit = first; unit < last && valid && state.bits.position() <= end; ++unit) {
    std::int16_t* const origin = luma.values + unit * plan.luma_across;
    if (scan.first > 0) {
      const HuffmanTable& table = *plan.blocks[0].ac;
      valid = scan.high_bit ? decoder.refine_ac(table, origin, nonzero[unit])
                            : decoder.first_ac(table, origin, nonzero[unit]);
      continue;
    }
    for (const ScanPlan::Block& block : std::span(plan.blocks, plan.block_count)) {
      valid &= decoder.dc(
          block, block.component ? nullptr : origin + block.row * luma.band_size + block.column);
    }
  }
  shared_state = state;
  return valid;
}

}  // namespace hwrc
