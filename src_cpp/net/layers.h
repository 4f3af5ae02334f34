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

#include "net/frame_pairs.h"
#include "net/linear.h"
#include "net/maps.h"
#include "net/winograd.h"

namespace hwrc::net {

// A layer's weights as winograd.h and frame_pairs.h take them. They are up to eight times as large,
// and depend on the processor and the maps' height, so they are made when they are first needed.
class MixedWeights {
 public:
  const std::int16_t* for_tiles(const Weights& weights, winograd::TileRows rows);
  frame_pairs::MixedWeights for_pairs(const Weights& weights, int height);

 private:
  template <class Number>
  struct Kind {
    std::once_flag made;
    Aligned<Number> values;
  };
  Kind<std::int16_t> tiles_[3];
  Kind<std::int8_t> pairs_;
  std::vector<std::int32_t> pair_offsets_;
};

// Three frames wide, and followed by ReLU. A height of 3 is padded, and other heights are not.
struct Convolution {
  // `weights` is [outputs][3 frames][height][inputs]. The stride is vertical. Inputs of seven bits
  // are faster with VNNI, and must not be negative.
  Convolution(std::span<const float> weights, std::span<const float> biases, int height, int stride,
              bool residual, bool has_seven_bits);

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
