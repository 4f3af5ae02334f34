// Integer matrix products, and the LSTM cell.
//
// Activations are unsigned bytes and weights signed ones. Products are summed in 16 bits for a run
// of 16 inputs, eight to a lane, and only then widened. The weights are scaled so that no
// activations can overflow that sum, and so every build computes the same integers as VNNI and
// ARM's dot product, which sum in 32 bits at once.
#pragma once

#include "hwrc/isa.h"
#include "hwrc/portable.h"

namespace hwrc::net {

inline constexpr int kPanel = 16;  // Outputs whose weights are interleaved.
inline constexpr int kQuad = 4;    // Inputs that one 32-bit lane multiplies and sums.
inline constexpr int kRun = 16;
// These are the greatest activations. frame_pairs.h needs the spare bit, and the weights gain it.
inline constexpr int kEightBits = 255;
inline constexpr int kSevenBits = 127;
// Among a lane's eight weights, neither the positive nor the negative ones may add up to more than
// this over the greatest activation.
inline constexpr int kLaneLimit = 32767;

struct Weights {
  const std::int8_t* values;  // [outputs / kPanel][inputs / kQuad][kPanel][kQuad]
  const float* scales;
  const float* biases;
  const std::int32_t* sums;  // Each output has the sum of its values.
  int inputs;
  int outputs;
};

// The smallest that holds some values and 0.
struct Range {
  float least = 0;
  float greatest = 0;
};

// A byte b stands for (b - zero) * step.
struct Quantisation {
  float step;
  int zero;
};

// Row i of the left matrix is `segments` runs of bytes, `segment_stride` apart, from
// data + i * stride. That is all that a convolution needs, so it is never unfolded. The first
// `skip_before` and the last `skip_after` bytes of each run are 0, and need not be read.
struct Rows {
  const std::uint8_t* data;
  Index count;
  Index stride;
  int segments;
  Index segment_stride;
  Quantisation quantisation;
  int skip_before = 0;
  int skip_after = 0;
};

// out[i * stride + j] = relu?(rows[i] . weights[j] + bias[j]) + addend?[i * stride + j]
struct Output {
  float* data;
  Index stride;
  bool relu;
  const float* addend;
};

template <Isa>
void multiply(const Rows& rows, const Weights& weights, const Output& out);

// From [channels][height][columns] to [columns][height][channels].
template <Isa>
void interleave_planes(const float* planes, int channels, int height, Index columns, float* maps);

// A frame of `height` places, each the greatest of 2 x 2 in the two frames at `fine`.
template <Isa>
void pool_frame(const float* fine, int height, int channels, float* coarse);

// Adds each of `height` places to 2 x 2 in the two frames at `fine`.
template <Isa>
void add_frame_doubled(const float* coarse, int height, int channels, float* fine);

// Sizes here are multiples of kPanel.
template <Isa>
Range range_of(const float* values, Index size);

template <Isa>
void quantise(const float* values, Index size, Quantisation quantisation, std::uint8_t* bytes);

// The same for frames of `size` values. Each gets a border of so many zeros before and after it.
template <Isa>
void quantise_frames(const float* values, Index frames, Index size, Index border,
                     Quantisation quantisation, std::uint8_t* bytes);

// A step of one line uses each weight once, and so waits for loads. Lines that step together share
// them.
inline constexpr int kLinesTogether = 4;
inline constexpr Quantisation kLstmOutput = {1.0f / 127, 128};

// What one direction of an LSTM carries from frame to frame. Each is [lines][hidden].
struct LstmState {
  float* cells;
  std::uint8_t* outputs;
};

// One frame of up to kLinesTogether lines. Line i's `gates` start at i * gate_stride. They hold the
// input's part, in torch's order (input, forget, cell, output), and are overwritten. Its result
// goes to outs[i]. `turned` takes the weights from the last to the first.
template <Isa>
void step_lstm(const Weights& recurrent, int lines, float* gates, Index gate_stride,
               LstmState state, float* const* outs, bool turned);

}  // namespace hwrc::net
