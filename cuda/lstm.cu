// The recurrent part of a BiLSTM and its gradient. train/lstm.h has the shapes and the formulas.
//
// A thread block takes one direction of a few rows through all their frames, so blocks never wait
// for each other. Each step has two phases. First all threads share the product of the last step's
// vector with the recurrent weights. Then each cell's thread adds up its share and updates the
// cell. The backward pass has the same two phases, with the gates' gradient as the vector.
#include "lstm_products.cuh"

namespace hwrc::cuda {
namespace {

using train::Recurrence;

__device__ float logistic(float x) { return __fdividef(1, 1 + expf(-x)); }
__device__ float fast_tanh(float x) { return 2 * logistic(2 * x) - 1; }

// One cell in one frame of one row and direction.
struct Cell {
  Index slot;  // The place of its frame, row and direction among all of them.
  int hidden;
  int row;  // It counts from the block's first row.
  int index;

  __device__ Index at() const { return slot * hidden + index; }
  __device__ Index gate_at(int gate) const { return (slot * kGates + gate) * hidden + index; }
};

// A pass reads a cell's values from global memory with `load`, before the product, which hides the
// wait. `update` comes after it. `carried` is what the cell takes from one step to the next.
struct ForwardPass {
  static constexpr bool kAgainstTime = false;
  static constexpr int kInputsEach = 1;

  float gates[kGates];

  __device__ __forceinline__ void load(const Recurrence& lstm, Cell cell, Index) {
#pragma unroll
    for (int gate = 0; gate < kGates; ++gate) gates[gate] = lstm.gates[cell.gate_at(gate)];
  }

  template <class Product>
  __device__ __forceinline__ void update(const Recurrence& lstm, Cell cell, const Product& product,
                                         bool has_product, bool kept, float& carried) {
#pragma unroll
    for (int gate = 0; gate < kGates; ++gate) {
      if (has_product) gates[gate] += product.result(cell.row, gate * cell.hidden + cell.index);
      gates[gate] = gate == 2 ? fast_tanh(gates[gate]) : logistic(gates[gate]);
    }
    carried = kept ? gates[1] * carried + gates[0] * gates[2] : 0;
    const float state = kept ? gates[3] * fast_tanh(carried) : 0;
    product.set(cell.row, cell.index, state);
    lstm.states[cell.at()] = state;
    if (!lstm.cells) return;
    lstm.cells[cell.at()] = carried;
#pragma unroll
    for (int gate = 0; gate < kGates; ++gate) lstm.gates[cell.gate_at(gate)] = gates[gate];
  }
};

struct BackwardPass {
  static constexpr bool kAgainstTime = true;
  static constexpr int kInputsEach = kGates;

  float gates[kGates];
  float memory;
  float previous_memory;
  float d_state;

  // `ahead` leads to the slot of this pass's next step. It is 0 at the last step.
  __device__ __forceinline__ void load(const Recurrence& lstm, Cell cell, Index ahead) {
#pragma unroll
    for (int gate = 0; gate < kGates; ++gate) gates[gate] = lstm.gates[cell.gate_at(gate)];
    memory = lstm.cells[cell.at()];
    previous_memory = ahead ? lstm.cells[cell.at() + ahead * cell.hidden] : 0;
    d_state = lstm.states[cell.at()];
  }

  template <class Product>
  __device__ __forceinline__ void update(const Recurrence& lstm, Cell cell, const Product& product,
                                         bool has_product, bool kept, float& carried) {
    if (has_product) d_state += product.result(cell.row, cell.index);
    const auto [input, forget, candidate, output] = gates;
    const float squashed = fast_tanh(memory);
    const float d_memory = carried + d_state * output * (1 - squashed * squashed);
    carried = kept ? d_memory * forget : 0;
    const float d_gates[kGates] = {d_memory * candidate * input * (1 - input),
                                   d_memory * previous_memory * forget * (1 - forget),
                                   d_memory * input * (1 - candidate * candidate),
                                   d_state * squashed * output * (1 - output)};
#pragma unroll
    for (int gate = 0; gate < kGates; ++gate) {
      const float gradient = kept ? d_gates[gate] : 0;
      product.set(cell.row, gate * cell.hidden + cell.index, gradient);
      lstm.gates[cell.gate_at(gate)] = gradient;
    }
  }
};

template <class Pass, class Product>
__global__ void __launch_bounds__(Product::kMostThreads, 1)
    lstm_kernel(const __grid_constant__ Recurrence lstm, typename Product::Weights weights) {
  const int hidden = Product::cells(lstm.hidden);
  const int direction = blockIdx.x % 2;
  const int first_row = blockIdx.x / 2 * Product::kRows;
  const int cells = lesser<int>(Product::kRows, lstm.rows - first_row) * hidden;
  const Product product(weights, direction, Pass::kInputsEach * hidden,
                        kGates / Pass::kInputsEach * hidden, hidden);
  const bool descending = (direction == 1) != Pass::kAgainstTime;
  const Index stride = descending ? -2 * lstm.rows : 2 * lstm.rows;
  Index first_slot = 2 * ((descending ? lstm.frames - 1 : 0) * lstm.rows + first_row) + direction;

  // Calls body(n, cell) for each of this thread's cells in the current frame.
  const auto each_cell = [&](auto body) {
#pragma unroll
    for (int n = 0; n < Product::kCellsEach; ++n) {
      const int unit = threadIdx.x + n * Product::kMostThreads;
      const int row = Product::kRows > 1 ? unit / hidden : 0;
      if (unit < cells) body(n, Cell{first_slot + 2 * row, hidden, row, unit - row * hidden});
    }
  };

  float carried[Product::kCellsEach] = {};
  // After a frame in which all the rows were reset, the vectors are 0 and need no product. So the
  // padding of a short line costs little.
  bool has_product = false;
  for (int left = lstm.frames; left > 0; --left, first_slot += stride) {
    Pass passes[Product::kCellsEach] = {};
    float keep[Product::kCellsEach] = {};
    each_cell([&](int n, Cell cell) {
      keep[n] = lstm.keep[cell.slot / 2];
      passes[n].load(lstm, cell, left > 1 ? stride : 0);
    });
    if (has_product) {
      product.multiply();
      __syncthreads();
    }
    bool any_kept = false;
    each_cell([&](int n, Cell cell) {
      passes[n].update(lstm, cell, product, has_product, keep[n] != 0, carried[n]);
      any_kept |= keep[n] != 0;
    });
    has_product = __syncthreads_count(any_kept) > 0;
  }
}

template <class Pass, class Product>
void launch_lstm(const Recurrence& lstm, typename Product::Weights weights, Stream stream) {
  launch(lstm_kernel<Pass, Product>, 2 * ceil_div(lstm.rows, Product::kRows),
         Product::threads(lstm.hidden),
         Product::shared_bytes(weights, Pass::kInputsEach * lstm.hidden, lstm.hidden), stream, lstm,
         weights);
}

template <class Pass>
void run_pass(const Recurrence& lstm, const float* weights, Stream stream) {
  if (lstm.hidden < 1 || lstm.hidden % train::kPanel || lstm.hidden > kMaxLstmCells) {
    fail("an LSTM on a GPU has a multiple of ", train::kPanel, " cells, up to ", kMaxLstmCells,
         ", not ", lstm.hidden);
  }
  if (lstm.hidden < 96) return launch_lstm<Pass, Float32Product<8, 1>>(lstm, weights, stream);
  if (lstm.hidden <= 128) return launch_lstm<Pass, Float32Product<48, 1>>(lstm, weights, stream);
  if (lstm.hidden <= 256) return launch_lstm<Pass, Float32Product<0, 4>>(lstm, weights, stream);
  launch_lstm<Pass, Float32Product<0, 1>>(lstm, weights, stream);
}

}  // namespace

void lstm_forward(const Recurrence& lstm, const float* weights, Stream stream) {
  run_pass<ForwardPass>(lstm, weights, stream);
}

void lstm_backward(const Recurrence& lstm, const float* weights, Stream stream) {
  run_pass<BackwardPass>(lstm, weights, stream);
}

void lstm_on_tensor_cores(const Recurrence& lstm, const void* tiles, bool backwards,
                          Stream stream) {
  if (lstm.hidden != kTensorCoreCells) {
    fail("an LSTM with float16 weights has ", kTensorCoreCells, " cells, not ", lstm.hidden);
  }
  const auto weights = Float16Product::weights_for(tiles, most_shared_bytes(stream.device));
  if (backwards) return launch_lstm<BackwardPass, Float16Product>(lstm, weights, stream);
  launch_lstm<ForwardPass, Float16Product>(lstm, weights, stream);
}

}  // namespace hwrc::cuda
