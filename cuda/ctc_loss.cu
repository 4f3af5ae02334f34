// The CTC loss of packed lines and its gradient, one thread block a line. State 2i + 1 is label i,
// and the even states are the blanks around them. The threads share out a frame's states.
//
// The scores are log-probabilities [frames][classes]. With a(t, s) and b(t, s) the probabilities of
// the alignments up to and from state s in frame t (ctc/search/trellis.h has the recursion),
//
//   loss = -log P, where P = sum_s a(t, s) b(t, s) / p_t(s) in any frame
//
// and a state's term of that sum, over P, is its share of its class's gradient.
#include "launch.cuh"

namespace hwrc::cuda {
namespace {

constexpr int kLossThreads = 128;

__device__ float log_sum(float a, float b, float c) {
  const float top = greater(a, greater(b, c));
  if (top == -INFINITY) return a + b + c;  // The sum keeps a NaN.
  return top + logf(expf(a - top) + expf(b - top) + expf(c - top));
}

// One line's trellis, from its start or from its end. Both have the same shape, so one recursion
// serves for both.
struct Trellis {
  const float* scores;  // [frames][classes]
  const Index* labels;
  float* values;  // [frames][pitch]
  int classes;
  int pitch;
  int frames;
  int states;
  bool backwards;

  __device__ int column(int state) const {
    return state % 2 ? labels[(backwards ? states - 1 - state : state) / 2] : 0;
  }

  __device__ float score(int frame, int state) const {
    return scores[Index(backwards ? frames - 1 - frame : frame) * classes + column(state)];
  }

  // The log-probability of all the paths that reach this state in this frame.
  __device__ float value(int frame, int state) const {
    if (state < 0) return -INFINITY;
    if (frame < 0) return state == 0 ? 0 : -INFINITY;
    return values[Index(frame) * pitch + state];
  }

  __device__ void advance(int frame, int state) const {
    const bool can_skip = state > 1 && column(state) != column(state - 2);
    const float skip = can_skip ? value(frame - 1, state - 2) : -INFINITY;
    const float reached = log_sum(value(frame - 1, state), value(frame - 1, state - 1), skip);
    values[Index(frame) * pitch + state] = reached + score(frame, state);
  }
};

__global__ void __launch_bounds__(kLossThreads)
    ctc_loss_kernel(PackedLines batch, float* trellises, float* losses, float* gradient) {
  const PackedLine line = batch.lines[blockIdx.x];
  const int pitch = 2 * batch.longest + 1;
  const int frames = line.frames;
  const int states = 2 * line.labels + 1;
  if (line.labels > line.frames) {
    // No path spells them, and they might not fit the trellis. The NaN makes training skip the
    // step.
    if (threadIdx.x == 0) losses[blockIdx.x] = INFINITY;
    if (threadIdx.x == 0 && frames > 0) gradient[line.first_frame * batch.classes] = NAN;
    return;
  }
  const Trellis forward = {batch.scores + line.first_frame * batch.classes,
                           batch.labels + line.first_label,
                           trellises + line.first_frame * pitch,
                           int(batch.classes),
                           pitch,
                           frames,
                           states,
                           false};
  Trellis backward = forward;
  backward.values += batch.frames * pitch;
  backward.backwards = true;

  for (int frame = 0; frame < frames; ++frame) {
    for (int state = threadIdx.x; state < states; state += kLossThreads) {
      forward.advance(frame, state);
      backward.advance(frame, state);
    }
    __syncthreads();
  }
  const float total = log_sum(forward.value(frames - 1, states - 1),
                              forward.value(frames - 1, states - 2), -INFINITY);
  if (threadIdx.x == 0) losses[blockIdx.x] = -total;

  // A score's gradient is minus the share of the paths that go through it. A thread takes whole
  // frames, so the sums need no atomics and come out the same each time.
  for (int frame = threadIdx.x; frame < frames; frame += kLossThreads) {
    float* const row = gradient + (line.first_frame + frame) * batch.classes;
    for (int state = 0; state < states; ++state) {
      const float onward = backward.value(frames - 1 - frame, states - 1 - state);
      // Both halves have counted this frame's score.
      const float through = forward.value(frame, state) + onward - forward.score(frame, state);
      row[forward.column(state)] -= expf(through - total);
    }
  }
}

}  // namespace

void ctc_loss(const PackedLines& batch, float* trellises, float* losses, float* gradient,
              Stream stream) {
  clear(gradient, batch.frames * batch.classes, stream);
  launch(ctc_loss_kernel, batch.count, kLossThreads, 0, stream, batch, trellises, losses, gradient);
}

}  // namespace hwrc::cuda
