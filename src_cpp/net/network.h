// The recogniser in int8: convolutions, BiLSTMs, and a linear head on both.
#pragma once

#include <optional>

#include "net/lstm.h"

namespace hwrc::net {

class Network {
 public:
  // The first plane, which has the blocks' means, is multiplied by `mean_gain`.
  explicit Network(float mean_gain = 1) : mean_gain_(mean_gain) {}

  // Where a layer has fewer inputs than the one before has outputs, each frame is split into
  // several.
  void add_convolution(Convolution layer);
  void add_lstm(Lstm layer);
  void set_head(std::span<const float> weights, std::span<const float> biases);

  int classes() const { return classes_; }

  // From each canvas's coefficients to its logits, of which the first `classes` count. They are the
  // same bits in any company.
  std::vector<Maps> run(std::vector<Maps> lines) const;

 private:
  Maps features_of(Maps maps) const;
  std::vector<Maps> contexts_of(std::span<const Maps> features) const;

  float mean_gain_;
  std::vector<Convolution> convolutions_;
  std::vector<Lstm> lstms_;
  std::optional<Linear> head_;
  int classes_ = 0;
};

}  // namespace hwrc::net
