// The int8 layers that both networks are made of.
//
// Weights are quantised for each output as they are added. Activations are quantised for each run
// and layer, from their own range, so there is no calibration and no input affects another.
//
// Maps are floats [frames][height][channels]. A convolution is 3 frames wide and `height` rows
// high:
//
//   out[t][y][o] = relu(bias[o] + sum W[o][dt][dy][c] in[t + dt - 1][stride y + dy - border][c])
//
// The border is 1 for a height of 3, and otherwise 0. A residual layer then adds its input.
#pragma once

#include <memory>
#include <mutex>
#include <span>
#include <vector>

#include "net/kernels.h"
#include "net/maps.h"
#include "net/winograd.h"

namespace hwrc::net {

class Linear {
 public:
  // `weights` is [outputs][inputs].
  Linear(std::span<const float> weights, std::span<const float> biases);

  int inputs() const { return inputs_; }
  int outputs() const { return biases_.size(); }  // Padded to whole panels.
  Weights view() const;

 private:
  struct alignas(kPanel* kQuad) CacheLine {
    std::int8_t values[kPanel][kQuad];
  };
  int inputs_;
  std::vector<CacheLine> lines_;
  std::vector<float> scales_;
  std::vector<float> biases_;
  std::vector<std::int32_t> sums_;
};

// A layer's weights as winograd.h takes them. They are up to eight times as large, and depend on
// the maps' height, so they are made when they are first needed.
class MixedWeights {
 public:
  const std::int16_t* of(const Weights& weights, winograd::TileRows rows);

 private:
  struct Kind {
    std::once_flag made;
    Aligned<std::int16_t> values;
  };
  Kind kinds_[3];
};

// Three frames wide, and followed by ReLU. A height of 3 is padded, and other heights are not.
struct Convolution {
  // `weights` is [outputs][3 frames][height][inputs]. The stride is vertical.
  Convolution(std::span<const float> weights, std::span<const float> biases, int height, int stride,
              bool residual);

  int inputs() const { return linear.inputs() / (3 * height); }

  Linear linear;
  int height;
  int stride;
  bool residual;
  std::shared_ptr<MixedWeights> mixed = std::make_shared<MixedWeights>();
};

Maps convolve(const Maps& maps, const Convolution& layer, ThreadTeam& team);

// The same linear layer at every place.
Maps project(const Maps& maps, const Linear& linear, ThreadTeam& team);

}  // namespace hwrc::net
