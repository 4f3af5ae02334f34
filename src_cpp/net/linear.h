// A matrix of weights in the kernels' form. Each output is quantised by itself.
#pragma once

#include <span>
#include <vector>

#include "net/kernels.h"

namespace hwrc::net {

class Linear {
 public:
  // `weights` is [outputs][inputs]. Inputs of seven bits are three frames of a convolution, and the
  // weights then leave room for the mixtures of frame_pairs.h.
  Linear(std::span<const float> weights, std::span<const float> biases,
         int greatest_input = kEightBits);

  int inputs() const { return inputs_; }
  int outputs() const { return biases_.size(); }  // Padded to whole panels.
  int greatest_input() const { return greatest_input_; }
  Weights view() const;

 private:
  struct alignas(kPanel* kQuad) CacheLine {
    std::int8_t values[kPanel][kQuad];
  };
  int inputs_;
  int greatest_input_;
  std::vector<CacheLine> lines_;
  std::vector<float> scales_;
  std::vector<float> biases_;
  std::vector<std::int32_t> sums_;
};

}  // namespace hwrc::net
