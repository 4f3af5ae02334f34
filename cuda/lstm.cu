// The recurrent part of a BiLSTM and its gradient. train/lstm.h has the shapes and the formulas.
//
// A thread block takes one direction of a few rows through all their frames, so blocks never wait
// for each other. Each step has two phases. First all threads share the product of the last step's
// vector with the recurrent weights. Then each cell's thread adds up its share and updates the
// cell. The backward pass has the same two phases, with the gates' gradient as the vector.
#include "launch.cuh"

namespace hwrc::cuda {
namespace {

using train::Recurrence;

constexpr int kLstmThreads = 256;
constexpr int kGates = 4;

// Four floats that move in one instruction.
struct alignas(16) Quad {
  float values[4];
};

// How a block divides its work. With up to 128 cells it takes one row, and each of its 2 * hidden
// threads holds kHeldQuads of the weights in registers. Larger weights come through the cache at
// every step, so a block then takes several rows for each time that it reads them.
template <int kHeldQuads, int kBlockRows>
struct Plan {
  static constexpr int kHeld = kHeldQuads;
  static constexpr int kRows = kBlockRows;
  static constexpr int kCellsEach = kHeld ? 1 : 4;  // A thread updates at most so many cells.

  // The product is cut into tasks, each of four outputs and `span` inputs.
  HWRC_SHARED static int tasks(int hidden) { return kHeld ? 2 * hidden : hidden; }
  HWRC_SHARED static int span(int hidden) { return kHeld ? hidden / 2 : hidden; }
};

// Multiplies each row's vector by weights[inputs][outputs].
template <class P>
class RecurrentProduct {
 public:
  static std::size_t shared_bytes(int inputs, int hidden) {
    return P::kRows * (inputs * sizeof(float) + P::tasks(hidden) * sizeof(Quad));
  }

  __device__ __forceinline__ RecurrentProduct(const float* weights, int inputs, int outputs,
                                              int hidden)
      : weights_(reinterpret_cast<const Quad*>(weights)),
        vectors_(&shared_memory<float>()),
        inputs_(inputs),
        quads_(outputs / 4),
        tasks_(P::tasks(hidden)),
        span_(P::span(hidden)) {
#pragma unroll
    for (int k = 0; k < P::kHeld; ++k) held_[k] = weights_of(threadIdx.x)[k * quads_];
  }

  __device__ float* vector(int row) const { return vectors_ + row * inputs_; }

  // There must be a barrier before this and after it.
  __device__ __forceinline__ void multiply() const {
    if constexpr (P::kHeld > 0) {
      run(threadIdx.x);
    } else {
      for (int task = threadIdx.x; task < tasks_; task += blockDim.x) run(task);
    }
  }

  __device__ __forceinline__ float result(int row, int output) const {
    const float* const parts = partial_sums(row)->values;
    float sum = 0;
    for (int at = output; at < 4 * tasks_; at += 4 * quads_) sum += parts[at];
    return sum;
  }

 private:
  __device__ Quad* partial_sums(int row) const {
    return reinterpret_cast<Quad*>(vector(P::kRows)) + row * tasks_;
  }

  __device__ const Quad* weights_of(int task) const {
    return weights_ + task / quads_ * span_ * quads_ + task % quads_;
  }

  __device__ __forceinline__ void run(int task) const {
    const int first = task / quads_ * span_;
    Quad sums[P::kRows] = {};
#pragma unroll
    for (int k = 0; k < P::kHeld; k += 4) accumulate(sums, first + k, held_ + k);

    // Where registers are to spare, many loads are in flight at once.
    [[maybe_unused]] constexpr int kUnroll = P::kHeld ? 1 : 4;
    const Quad* const weights = weights_of(task);
#pragma unroll kUnroll
    for (int k = P::kHeld; k < span_; k += 4) {
      Quad loaded[4];
#pragma unroll
      for (int i = 0; i < 4; ++i) loaded[i] = weights[(k + i) * quads_];
      accumulate(sums, first + k, loaded);
    }
#pragma unroll
    for (int row = 0; row < P::kRows; ++row) partial_sums(row)[task] = sums[row];
  }

  // Adds the terms of the four inputs from `first` on.
  __device__ __forceinline__ void accumulate(Quad (&sums)[P::kRows], int first,
                                             const Quad* weights) const {
#pragma unroll
    for (int row = 0; row < P::kRows; ++row) {
      const Quad inputs = *reinterpret_cast<const Quad*>(vector(row) + first);
#pragma unroll
      for (int i = 0; i < 4; ++i) {
#pragma unroll
        for (int j = 0; j < 4; ++j) sums[row].values[j] += inputs.values[i] * weights[i].values[j];
      }
    }
  }

  Quad held_[greater(P::kHeld, 1)];
  const Quad* weights_;
  float* vectors_;
  int inputs_;
  int quads_;
  int tasks_;
  int span_;
};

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
    product.vector(cell.row)[cell.index] = state;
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
      product.vector(cell.row)[gate * cell.hidden + cell.index] = gradient;
      lstm.gates[cell.gate_at(gate)] = gradient;
    }
  }
};

template <class Pass, class P>
__global__ void __launch_bounds__(kLstmThreads, 1)
    lstm_kernel(const __grid_constant__ Recurrence lstm, const float* weights) {
  const int hidden = lstm.hidden;
  const int direction = blockIdx.x % 2;
  const int first_row = blockIdx.x / 2 * P::kRows;
  const int cells = lesser<int>(P::kRows, lstm.rows - first_row) * hidden;
  const RecurrentProduct<P> product(weights + Index(direction) * kGates * hidden * hidden,
                                    Pass::kInputsEach * hidden, kGates / Pass::kInputsEach * hidden,
                                    hidden);
  const bool descending = (direction == 1) != Pass::kAgainstTime;
  const Index stride = descending ? -2 * lstm.rows : 2 * lstm.rows;
  Index first_slot = 2 * ((descending ? lstm.frames - 1 : 0) * lstm.rows + first_row) + direction;

  // Calls body(n, cell) for each of this thread's cells in the current frame.
  const auto each_cell = [&](auto body) {
#pragma unroll
    for (int n = 0; n < P::kCellsEach; ++n) {
      const int unit = threadIdx.x + n * kLstmThreads;
      const int row = P::kRows > 1 ? unit / hidden : 0;
      if (unit < cells) body(n, Cell{first_slot + 2 * row, hidden, row, unit - row * hidden});
    }
  };

  float carried[P::kCellsEach] = {};
  // After a frame in which all the rows were reset, the vectors are 0 and need no product. So the
  // padding of a short line costs little.
  bool has_product = false;
  for (int left = lstm.frames; left > 0; --left, first_slot += stride) {
    Pass passes[P::kCellsEach] = {};
    float keep[P::kCellsEach] = {};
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

template <class Pass, class P>
void launch_lstm(const Recurrence& lstm, const float* weights, Stream stream) {
  const int hidden = lstm.hidden;
  launch(lstm_kernel<Pass, P>, 2 * ceil_div(lstm.rows, P::kRows),
         P::kHeld ? P::tasks(hidden) : kLstmThreads,
         RecurrentProduct<P>::shared_bytes(Pass::kInputsEach * hidden, hidden), stream, lstm,
         weights);
}

template <class Pass>
void run_pass(const Recurrence& lstm, const float* weights, Stream stream) {
  if (lstm.hidden < 1 || lstm.hidden % train::kPanel || lstm.hidden > kMaxLstmCells) {
    fail("an LSTM on a GPU has a multiple of ", train::kPanel, " cells, up to ", kMaxLstmCells,
         ", not ", lstm.hidden);
  }
  if (lstm.hidden < 96) return launch_lstm<Pass, Plan<8, 1>>(lstm, weights, stream);
  if (lstm.hidden <= 128) return launch_lstm<Pass, Plan<48, 1>>(lstm, weights, stream);
  if (lstm.hidden <= 256) return launch_lstm<Pass, Plan<0, 4>>(lstm, weights, stream);
  launch_lstm<Pass, Plan<0, 1>>(lstm, weights, stream);
}

}  // namespace

void lstm_forward(const Recurrence& lstm, const float* weights, Stream stream) {
  run_pass<ForwardPass>(lstm, weights, stream);
}

void lstm_backward(const Recurrence& lstm, const float* weights, Stream stream) {
  run_pass<BackwardPass>(lstm, weights, stream);
}

}  // namespace hwrc::cuda
