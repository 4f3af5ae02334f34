#include "net/linear.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "hwrc/error.h"
#include "net/maps.h"

namespace hwrc::net {
namespace {

constexpr int kGreatestWeight = 127;

// The most that one 16-bit lane could add up to, for inputs of at most 1.
float heaviest_lane(std::span<const float> weights) {
  float heaviest = 1e-20f;
  for (std::size_t run = 0; run < weights.size(); run += kRun) {
    float sums[2][2] = {};  // They are indexed by lane, and then by sign.
    for (int i = 0; i < kRun; ++i) {
      sums[i / 2 % 2][0] += std::max(weights[run + i], 0.0f);
      sums[i / 2 % 2][1] -= std::min(weights[run + i], 0.0f);
    }
    heaviest = std::max({heaviest, sums[0][0], sums[0][1], sums[1][0], sums[1][1]});
  }
  return heaviest;
}

// The most that the weights at one place of three frames could add up to, with either sign on the
// middle one. No weight is greater.
float heaviest_mixture(std::span<const float> weights) {
  const std::size_t size = weights.size() / 3;
  float heaviest = 0;
  for (std::size_t i = 0; i < size; ++i) {
    const float u = weights[i], v = weights[size + i], w = weights[2 * size + i];
    heaviest = std::max({heaviest, std::abs(u + w) + std::abs(v), std::abs(u), std::abs(w)});
  }
  return heaviest;
}

// Rounding adds up to a half to each of a lane's eight weights, and of a mixture's three.
float scale_for(std::span<const float> weights, int greatest_input) {
  const float scale = heaviest_lane(weights) / (kLaneLimit / greatest_input - 4);
  if (greatest_input == kEightBits) return scale;
  return std::max(scale, heaviest_mixture(weights) / (kGreatestWeight - 2));
}

}  // namespace

Linear::Linear(std::span<const float> weights, std::span<const float> biases, int greatest_input)
    : inputs_(weights.size() / std::max<std::size_t>(1, biases.size())),
      greatest_input_(greatest_input),
      biases_(biases.begin(), biases.end()) {
  require(inputs_ > 0 && inputs_ % kPanel == 0 && weights.size() == inputs_ * biases.size());
  biases_.resize(round_up(biases.size(), kPanel));
  scales_.resize(outputs());
  sums_.resize(outputs());
  lines_.resize(outputs() / kPanel * inputs_ / kQuad);
  for (std::size_t j = 0; j < biases.size(); ++j) {
    const std::span<const float> row = weights.subspan(j * inputs_, inputs_);
    if (!std::isfinite(std::reduce(row.begin(), row.end(), biases[j]))) {
      fail("a weight is not finite");
    }
    scales_[j] = scale_for(row, greatest_input);
    for (int i = 0; i < inputs_; ++i) {
      // A cast rounds towards zero, so the value is made positive for it and then shifted back.
      const int value = int(row[i] / scales_[j] + (kGreatestWeight + 1.5f)) - (kGreatestWeight + 1);
      lines_[(j / kPanel * inputs_ + i) / kQuad].values[j % kPanel][i % kQuad] = value;
      sums_[j] += value;
    }
  }
}

Weights Linear::view() const {
  const auto* const values = reinterpret_cast<const std::int8_t*>(lines_.data());
  return {values, scales_.data(), biases_.data(), sums_.data(), inputs_, outputs()};
}

}  // namespace hwrc::net
