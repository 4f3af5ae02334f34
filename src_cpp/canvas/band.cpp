#include "canvas/band.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "dct/butterfly.h"

namespace hwrc {
namespace {

constexpr int kBlock = 8;
using Frequencies = std::array<float, kBlock>;

// kBasis[x][u]: what frequency u adds to pixel x of its block.
const std::array<Frequencies, kBlock> kBasis = [] {
  std::array<Frequencies, kBlock> basis;
  for (int x = 0; x < kBlock; ++x) {
    float impulse[kBlock] = {};
    impulse[x] = 1;
    dct(impulse);
    std::copy_n(impulse, kBlock, basis[x].begin());
  }
  return basis;
}();

}  // namespace

Band::Band(const Axis& axis, Index size, bool flipped, int keep)
    : first_(axis.count), taps_(axis.count) {
  const double step = axis.step(), radius = std::max(1.0, step);
  const Index reach = std::min<Index>(size, 2 * radius + 1);
  // The slack lets a block's weights be written as all eight, of which the next overwrites some.
  pitch_ = keep ? (reach / kBlock + 2) * keep : reach;
  weights_.resize(axis.count * pitch_ + kBlock);

  for (Index i = 0; i < axis.count; ++i) {
    const double upright = axis.begin + (i + 0.5) * step;
    const double centre = std::clamp((flipped ? size - upright : upright) - 0.5, 0.0, size - 1.0);
    const Index low = centre < radius ? 0 : Index(centre - radius) + 1;
    const Index high = std::min<Index>({size, low + reach, Index(centre + radius) + 1});
    float offset = low - centre, total = 0;
    const auto next_weight = [&, radius = float(radius)] {
      const float weight = radius - std::abs(offset);
      offset += 1, total += weight;
      return weight;
    };

    float* const row = &weights_[i * pitch_];
    float* out = row;
    for (Index x = low; x < high;) {
      if (!keep) {
        *out++ = next_weight(), ++x;
        continue;
      }
      Frequencies sum = {};
      for (const Index end = std::min(high, round_up(x + 1, kBlock)); x < end; ++x) {
        const float weight = next_weight();
        for (int u = 0; u < kBlock; ++u) sum[u] += weight * kBasis[x & (kBlock - 1)][u];
      }
      std::copy_n(sum.begin(), kBlock, out);
      out += keep;
    }
    std::for_each(row, out, [scale = 1 / total](float& weight) { weight *= scale; });
    first_[i] = keep ? low / kBlock * keep : low;
    taps_[i] = out - row;
  }

  begin_ = std::min(first_.front(), first_.back());
  end_ = std::max(first_.front() + taps_.front(), first_.back() + taps_.back());
  for (std::int32_t& first : first_) first -= begin_;
}

}  // namespace hwrc
