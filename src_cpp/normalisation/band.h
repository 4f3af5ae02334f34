// One axis of a crop and scale, as a banded matrix over what the source stores.
//
// Resampling is a matrix R with a triangle filter in each row, and the inverse DCT is a
// block-diagonal matrix B. Their product takes stored frequencies straight to scaled samples.
#pragma once

#include <vector>

#include "normalisation/matrix.h"

namespace hwrc {

// `count` samples that tile [begin, end) of an axis.
struct Axis {
  double begin;
  double end;
  Index count;

  double step() const { return (end - begin) / count; }
  double at(double sample) const { return begin + sample * step(); }
};

// Sample i is the sum over t < taps[i] of weights[i * pitch + t] * stored[first[i] + t].
struct BandView {
  const std::int32_t* first;
  const std::int32_t* taps;
  const float* weights;
  Index count;
  Index pitch;
};

class Band {
 public:
  // The stored axis is `size` pixels long and runs backwards if `flipped`. It holds the first
  // `keep` frequencies of each 8 pixels, or the pixels themselves if `keep` is 0.
  Band(const Axis& axis, Index size, bool flipped, int keep);

  // The samples draw on stored values [begin, end), whole blocks. `first` counts from `begin`.
  Index begin() const { return begin_; }
  Index end() const { return end_; }
  BandView view() const {
    return {first_.data(), taps_.data(), weights_.data, weights_.rows, weights_.pitch};
  }

 private:
  std::vector<std::int32_t> first_;
  std::vector<std::int32_t> taps_;
  Matrix weights_;
  Index begin_;
  Index end_;
};

// Sample i's filter is centred on pixel origin + i * step, or on the nearest of the `size` that
// there are. It covers `reach` pixels at most.
struct Triangles {
  double origin;
  double step;
  double radius;
  int reach;
  int size;
  int keep;
};

// Fills in what a BandView holds, with one row of `weights` for each tap. `first` and `taps` have
// room for whole vectors.
template <Isa>
void weigh_triangles(const Triangles& filters, std::int32_t* first, std::int32_t* taps,
                     MatrixView weights);

}  // namespace hwrc
