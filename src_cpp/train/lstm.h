// The part of a BiLSTM that goes frame by frame, forwards and backwards, in float32.
//
// With x = the inputs' part of the gates + W h, a frame takes the cell c and the state h to
//
//     c = keep (sigmoid(x_forget) c + sigmoid(x_input) tanh(x_cell))
//     h = keep sigmoid(x_output) tanh(c)
//
// so a frame where `keep` is 0 resets both, and the lines that share a row do not see each other.
//
// The products with the inputs, and the weights' gradients, are large matrix products over all the
// frames at once, and are left to torch.
#pragma once

#include "hwrc/isa.h"
#include "hwrc/portable.h"

namespace hwrc::train {

inline constexpr int kPanel =
    16;  // A matrix [inputs][outputs] comes as [outputs / 16][inputs][16].

// Arrays are [frames][rows][2 directions][...]. Each kernel does one direction.
struct Recurrence {
  Index frames;
  Index rows;
  Index hidden;       // A multiple of kPanel.
  const float* keep;  // [frames][rows]. Where it is 0 the state is forgotten.
  float* gates;       // 4 * hidden, in torch's order: input, forget, cell, output.
  float* cells;       // hidden
  float* states;      // hidden
};

// `gates` starts as the inputs' part, and ends as the gates' values. `weights` is [hidden][4
// hidden].
template <Isa>
void recur(const Recurrence& lstm, int direction, const float* weights);

// Replaces `gates` with their gradient. `states` is the gradient of the states, and is overwritten.
// `weights` is [4 hidden][hidden], and `carried` is [rows][hidden] of zeros to work in.
template <Isa>
void recur_backwards(const Recurrence& lstm, int direction, const float* weights, float* carried);

}  // namespace hwrc::train
