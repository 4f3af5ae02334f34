// The recogniser in int8, one line at a time: convolutions, BiLSTMs, and a linear head on both.
#pragma once

#include <optional>

#include "net/layers.h"

namespace hwrc::net {

class Network {
 public:
  // Where a layer has fewer inputs than the one before has outputs, each frame is split into
  // several.
  void add_convolution(Convolution layer);
  // Each array is the forward direction's and then the backward one's.
  void add_lstm(std::span<const float> input_weights, std::span<const float> biases,
                std::span<const float> recurrent_weights);
  void set_head(std::span<const float> weights, std::span<const float> biases);

  int classes() const { return classes_; }

  // From a canvas's coefficients to logits, of which the first `classes` count.
  Maps run(Maps features) const;

 private:
  struct Lstm {
    Linear input;
    Linear forward;
    Linear backward;
  };

  static Maps recur(const Maps& maps, const Lstm& layer);

  std::vector<Convolution> convolutions_;
  std::vector<Lstm> lstms_;
  std::optional<Linear> head_;
  int classes_ = 0;
};

}  // namespace hwrc::net
