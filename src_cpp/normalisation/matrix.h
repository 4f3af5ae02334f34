#pragma once

#include "hwrc/portable.h"
#include "runtime/aligned.h"

namespace hwrc {

// Rows of floats, each padded to whole vectors. What kernels take.
struct MatrixView {
  float* data = nullptr;
  Index rows = 0;
  Index columns = 0;
  Index pitch = 0;

  HWRC_INLINE float* operator[](Index row) const { return data + row * pitch; }
};

// Owns a MatrixView's memory, which starts out unwritten. There are rows up to a whole number of
// vectors too, so that a transposition has no edge cases.
class Matrix : public MatrixView {
 public:
  Matrix() = default;
  Matrix(Index rows, Index columns)
      : MatrixView{nullptr, rows, columns, round_up(columns, kMaxLanes)},
        storage_(aligned_floats(round_up(rows, kMaxLanes) * pitch)) {
    data = storage_.get();
  }

 private:
  AlignedFloats storage_;
};

}  // namespace hwrc
