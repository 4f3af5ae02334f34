// The launchers. Every pointer is the device's. They enqueue work on the stream and return: none
// allocates or synchronises, so a CUDA graph can capture them.
#pragma once

#include "augment/model.h"
#include "ctc/compile/packed.h"
#include "ctc/search/path.h"
#include "dct/grid.h"
#include "train/lstm.h"

namespace hwrc::cuda {

struct Stream {
  int device;
  void* handle;  // A cudaStream_t.
};

// An array of any strides, as a stack of items whose last axes the kernel knows.
struct Stack {
  static constexpr int kMaxAxes = 6;

  const void* data;
  int axes;  // Leading ones.
  Index sizes[kMaxAxes];
  Index strides[kMaxAxes];  // This counts elements, not bytes.
  Index plane_stride;
  Index row_stride;
  Index column_stride;

  HWRC_SHARED Index count() const {
    Index count = 1;
    for (int axis = 0; axis < axes; ++axis) count *= sizes[axis];
    return count;
  }

  HWRC_SHARED Index offset(Index item) const {
    Index offset = 0;
    for (int axis = axes - 1; axis > 0; item /= sizes[axis--]) {
      offset += item % sizes[axis] * strides[axis];
    }
    return offset + item * strides[0];
  }
};

enum class ElementType { kUint8, kFloat32, kFloat16, kBfloat16 };

// These are the functions of hwrc/dct.h. Coefficients cannot be uint8.
void block_dct(const Stack& images, ElementType type, Index height, Index width, BlockGrid grid,
               float* coefficients, Stream stream);
void block_idct(const Stack& coefficients, ElementType type, BlockGrid grid, float* images,
                Stream stream);

// As augment/augment.h. A slot that does not fit is left empty.
inline constexpr int kMaxAugmentHeight = 64;
void augment(const Batch& batch, BlockGrid grid, float* out, Stream stream);

// Draws `count` canvases from a CanvasPacker's blob, each at the left of an image on `grid`.
void draw_canvases(const void* blob, Index count, BlockGrid grid, float* coefficients,
                   Stream stream);

// These are train::recur and train::recur_backwards, for both directions at once. `weights` is
// [2][hidden][4 hidden] forwards and [2][4 hidden][hidden] backwards, in plain rows. If `cells` is
// null, the forward pass writes only the states. The backward pass does not change `states`.
inline constexpr int kMaxLstmCells = 1024;
void lstm_forward(const train::Recurrence& lstm, const float* weights, Stream stream);
void lstm_backward(const train::Recurrence& lstm, const float* weights, Stream stream);

// It is either pass with float16 weights, in tiles of 16 inputs by 16 outputs. The tiles are
// [2][inputs / 16][outputs / 16]. In a tile, the weight from the input 4 t + 2 p + e to the output
// 2 g + o lies at [g][t][p][o][e], which gives each lane of a warp its part in one load.
inline constexpr int kTensorCoreCells = 256;
void lstm_on_tensor_cores(const train::Recurrence& lstm, const void* tiles, bool backwards,
                          Stream stream);

// Lines do not overlap, and none is longer than a row. One with no frames and no labels is padding.
struct PackedLine {
  Index first_frame;
  Index frames;
  Index first_label;
  Index labels;
};

struct PackedLines {
  const float* scores;  // Log-probabilities, [frames][classes]. The blank is column 0.
  Index frames;
  Index classes;
  Index longest;  // A row's frames.
  const PackedLine* lines;
  Index count;
  const Index* labels;
};

// Each line's loss, and the gradient of their sum. `trellises` has room for
// 2 * frames * (2 * longest + 1).
void ctc_loss(const PackedLines& batch, float* trellises, float* losses, float* gradient,
              Stream stream);

// What decoding needs to know of a frame before it looks at any column. A column's weight is its
// probability over exp(log_scale).
struct FrameSummary {
  static constexpr int kInvalid = -1;

  double best_weight;
  double blank_weight;
  double rival_weight;  // No other column's weight is greater.
  float log_scale;
  float greatest;  // It is the greatest score if the scores are logarithms, and otherwise 0.
  int best;        // It is a column, or kInvalid.
  ctc::ScoreKind kind;
};

struct ScoreBatch {
  ctc::Scores first;
  Index count;
  Index stride;          // This counts bytes.
  const Index* lengths;  // Or null.
  bool reverse = false;
  FrameSummary* summaries = nullptr;  // [count][frames]
};

// Fills the batch's summaries, which the three launchers below read.
void summarise_frames(const ScoreBatch& scores, int blank, Stream stream);

struct Paths {
  ctc::PathHead* heads;  // [count][nbest]
  std::int32_t* labels;  // [count][nbest][2][frames]: labels, then the frames where they appeared.
  int nbest;
};

void greedy(const ScoreBatch& scores, int blank, Paths paths, Stream stream);

// `links` has room for count * frames * width.
inline constexpr int kMaxBeamWidth = 128;
void beam_search(const ScoreBatch& scores, const ctc::SearchSettings& settings,
                 const ctc::TextModel& model, ctc::Link* links, Paths paths, Stream stream);

// Fills details[count][nbest][frames]. `work` has so many bytes for each of them.
inline constexpr Index kDetailsRoom = 128;
void measure_paths(const ScoreBatch& scores, int blank, ctc::WordEdges edges, Paths paths,
                   double* work, ctc::LabelDetails* details, Stream stream);

}  // namespace hwrc::cuda
