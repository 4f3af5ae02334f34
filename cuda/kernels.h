// The launchers. Every pointer is the device's. They enqueue work on the stream and return: none
// allocates or synchronises, so a CUDA graph can capture them.
#pragma once

#include "augment/model.h"
#include "ctc/packed.h"
#include "dct/grid.h"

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
  Index strides[kMaxAxes];  // In elements.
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
    for (int axis = axes - 1; axis >= 0; item /= sizes[axis--]) {
      offset += item % sizes[axis] * strides[axis];
    }
    return offset;
  }
};

// As hwrc/dct.h, for images of uint8 (`bytes`) or float.
void block_dct(const Stack& images, bool bytes, Index height, Index width, BlockGrid grid,
               float* coefficients, Stream stream);
void block_idct(const Stack& coefficients, BlockGrid grid, float* images, Stream stream);

// As augment/augment.h. A slot that does not fit is left empty.
inline constexpr int kMaxAugmentHeight = 64;
void augment(const Batch& batch, BlockGrid grid, float* out, Stream stream);

// Draws `count` canvases from a CanvasPacker's blob, each at the left of an image on `grid`.
void draw_canvases(const void* blob, Index count, BlockGrid grid, float* coefficients,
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

struct ScoreBatch {
  ctc::Scores first;
  Index count;
  Index stride;          // In bytes.
  const Index* lengths;  // Or null.
  bool reverse = false;
};

// What a search writes for each of its results. Greedy decoding has one.
struct PathHead {
  static constexpr Index kAbsent = -1;
  // Bad scores, which the CPU will name, or a path with no alignment near the search's.
  static constexpr Index kLeftToHost = -2;

  Index length;  // Or one of the above.
  double log_prob;
  double score;
};

struct Paths {
  PathHead* heads;       // [count][nbest]
  std::int32_t* labels;  // [count][nbest][2][frames]: labels, then the frames where they appeared.
  int nbest;
};

void greedy(const ScoreBatch& scores, int blank, Paths paths, Stream stream);

// What the search needs to know of a frame before it looks at any column.
struct FrameSummary {
  double rival;     // The greatest weight but for the best column's and the blank's.
  float log_scale;  // From its weights to probabilities.
  float greatest;   // Of its scores, if they are logarithms.
  int best;         // -1 if the frame is not valid.
  ctc::ScoreKind kind;
};

// `summaries` has room for count * frames, and `links` for count * frames * width.
inline constexpr int kMaxBeamWidth = 128;
void beam_search(const ScoreBatch& scores, const ctc::SearchSettings& settings,
                 const ctc::TextModel& model, FrameSummary* summaries, ctc::Link* links,
                 Paths paths, Stream stream);

// Fills details[count][nbest][frames]. `work` has so many bytes for each of them.
inline constexpr Index kDetailsRoom = 144;
void measure_paths(const ScoreBatch& scores, int blank, ctc::WordEdges edges, Paths paths,
                   double* work, ctc::LabelDetails* details, Stream stream);

}  // namespace hwrc::cuda
