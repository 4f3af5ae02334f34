// The planes network in int8, one line at a time: convolutions, BiLSTMs, and a linear head on both.
//
// Weights are quantised for each output as they are added. Activations are quantised for each line
// and layer, from their own range, so there is no calibration and no line affects another.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "net/kernels.h"
#include "runtime/aligned.h"

namespace hwrc::net {

class Linear {
 public:
  // `weights` is [outputs][inputs].
  Linear(std::span<const float> weights, std::span<const float> biases);

  int inputs() const { return inputs_; }
  int outputs() const { return biases_.size(); }  // Padded to whole panels.
  Weights view() const;

 private:
  struct alignas(kPanel* kQuad) Line {
    std::int8_t values[kPanel][kQuad];
  };
  int inputs_;
  std::vector<Line> lines_;
  std::vector<float> scales_, biases_;
  std::vector<std::int32_t> sums_;
};

// [frames][height][channels].
struct Maps {
  Index frames;
  int height, channels;
  AlignedFloats values = aligned_floats(size());

  Index size() const { return frames * height * channels; }
};

class Network {
 public:
  // `weights` is [outputs][3 frames][height][inputs]. A height of 3 is padded. Where a layer has
  // fewer inputs than the one before has outputs, each frame is split into several.
  void add_convolution(std::span<const float> weights, std::span<const float> biases, int height,
                       int stride, bool residual);
  // Each array is the forward direction's and then the backward one's.
  void add_lstm(std::span<const float> input_weights, std::span<const float> biases,
                std::span<const float> recurrent_weights);
  void set_head(std::span<const float> weights, std::span<const float> biases);

  int classes() const { return classes_; }

  // From planes [channels][height][columns] to logits, of which the first `classes` count.
  Maps run(const float* planes, int channels, int height, Index columns) const;

 private:
  struct Convolution {
    Linear linear;
    int height, stride;
    bool residual;
  };
  struct Lstm {
    Linear input, forward, backward;
  };

  static Maps convolve(Maps maps, const Convolution& layer);
  static Maps recur(const Maps& maps, const Lstm& layer);

  std::vector<Convolution> convolutions_;
  std::vector<Lstm> lstms_;
  std::optional<Linear> head_;
  int classes_ = 0;
};

}  // namespace hwrc::net
