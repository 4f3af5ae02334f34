#include "python/bindings.h"
#include "runtime/aligned.h"
#include "runtime/dispatch.h"
#include "runtime/parallel.h"
#include "train/convolution.h"
#include "train/lstm.h"
#include "train/matmul.h"
#include "train/packing.h"

#ifdef __GLIBC__  // Which the standard headers above define.
#include <malloc.h>
#endif

namespace hwrc {
namespace {

using namespace train;
using Array = Dense<float>;

float* sized(const Array& array, Index size) {
  if (array.size() != size) fail("a training kernel got ", array.size(), " values for ", size);
  return const_cast<float*>(array.data());
}

// The shape of some maps, and checked pointers into the arrays that go with them.
struct Layer : Shape {
  explicit Layer(const Array& maps) {
    if (maps.ndim() != 3 || maps.shape(0) % kTile || maps.shape(2) % kMaxLanes) {
      fail("maps must be whole tiles of frames, and a multiple of ", kMaxLanes, " channels");
    }
    frames = maps.shape(0);
    rows = maps.shape(1);
    size = maps.shape(2);
  }

  float* maps(const Array& array) const { return sized(array, frames * rows * size); }
  float* maps(const std::optional<Array>& array) const { return array ? maps(*array) : nullptr; }
  float* points(const Array& array) const {
    return sized(array, kPoints * frames / kTile * rows * size);
  }
  float* sums(const Array& array) const { return sized(array, rows * 2 * size); }
  float* keep(const Array& array) const { return sized(array, frames * rows); }

  // `affine` is the scales and then the shifts.
  Activation activation(const Array& z, const Array& affine, const Array& mask) const {
    const float* const scale = sized(affine, 2 * size);
    return {maps(z), scale, scale + size, keep(mask)};
  }
};

template <class Kernel>
void each(Index count, int threads, Kernel kernel) {
  const py::gil_scoped_release unlocked;
  parallel_for(count, worker_count(count, threads),
               [&](Index index, int) { dispatch([&](auto isa) { kernel(isa, index); }); });
}

void run_to_points(Array x, Array points, int threads) {
  const Layer layer(x);
  const float* const from = layer.maps(x);
  float* const to = layer.points(points);
  each(layer.rows, threads, [&](auto isa, Index row) { to_points<isa>(layer, row, from, to); });
}

void run_from_points(Array points, Array z, Array sums, int threads) {
  const Layer layer(z);
  const float* const from = layer.points(points);
  float* const to = layer.maps(z);
  float* const totals = layer.sums(sums);
  each(layer.rows, threads, [&](auto isa, Index row) {
    from_points<isa>(layer, row, from, to, totals + row * 2 * layer.size);
  });
}

void run_activate(Array z, Array affine, Array keep, std::optional<Array> residual, Array y,
                  int threads) {
  const Layer layer(z);
  const Activation activation = layer.activation(z, affine, keep);
  const float* const added = layer.maps(residual);
  float* const to = layer.maps(y);
  each(layer.rows, threads,
       [&](auto isa, Index row) { activate<isa>(layer, row, activation, added, to); });
}

void run_sum_gradient(Array z, Array affine, Array keep, Array dy, Array sums, int threads) {
  const Layer layer(z);
  const Activation activation = layer.activation(z, affine, keep);
  const float* const from = layer.maps(dy);
  float* const totals = layer.sums(sums);
  each(layer.rows, threads, [&](auto isa, Index row) {
    sum_gradient<isa>(layer, row, activation, from, totals + row * 2 * layer.size);
  });
}

void run_gradient_to_points(Array z, Array affine, Array keep, Array dy, Array terms, Array points,
                            int threads) {
  const Layer layer(z);
  const Activation activation = layer.activation(z, affine, keep);
  const float* const from = layer.maps(dy);
  const float* const through_statistics = sized(terms, 2 * layer.size);
  float* const to = layer.points(points);
  each(layer.rows, threads, [&](auto isa, Index row) {
    gradient_to_points<isa>(layer, row, activation, from, through_statistics, to);
  });
}

void run_gradient_from_points(Array points, std::optional<Array> dy, Array keep, Array dx,
                              int threads) {
  const Layer layer(dx);
  const float* const from = layer.points(points);
  const float* const added = layer.maps(dy);
  const float* const mask = layer.keep(keep);
  float* const to = layer.maps(dx);
  each(layer.rows, threads,
       [&](auto isa, Index row) { gradient_from_points<isa>(layer, row, from, added, mask, to); });
}

void run_recurrence(Array gates, Array cells, Array states, Array keep, Array weights,
                    bool backwards, int threads) {
  if (states.ndim() != 3 || states.shape(2) % (2 * kPanel)) {
    fail("an LSTM must have a multiple of ", kPanel, " cells");
  }
  const Index frames = states.shape(0);
  const Index rows = states.shape(1);
  const Index hidden = states.shape(2) / 2;
  const Recurrence lstm = {frames,
                           rows,
                           hidden,
                           sized(keep, frames * rows),
                           sized(gates, 4 * states.size()),
                           sized(cells, states.size()),
                           states.mutable_data()};
  const float* const both = sized(weights, 8 * hidden * hidden);
  each(2, threads, [&](auto isa, Index direction) {
    const float* const own = both + direction * 4 * hidden * hidden;
    if (backwards) {
      std::vector<float> carried(rows * hidden);
      recur_backwards<isa>(lstm, direction, own, carried.data());
    } else {
      recur<isa>(lstm, direction, own);
    }
  });
}

// Stacks of matrices, [batch][rows][columns], with any strides that a Product can describe.
void run_multiply(py::array_t<float, 0> left, py::array_t<float, 0> right,
                  py::array_t<float, 0> out, bool add, int threads) {
  if (!can_multiply(active_isa())) fail("this instruction set has no 16-bit products");
  const auto a = left.unchecked<3>();
  const auto b = right.unchecked<3>();
  auto c = out.mutable_unchecked<3>();
  const auto stride = [](const py::array& array, int axis) { return array.strides(axis) / 4; };
  const int dense_axis = stride(left, 2) == 1 ? 2 : 1;
  const bool agree = a.shape(0) == b.shape(0) && a.shape(0) == c.shape(0) && a.size() > 0 &&
                     a.shape(1) == c.shape(1) && a.shape(2) == b.shape(1) &&
                     b.shape(2) == c.shape(2);
  const bool dense = stride(left, dense_axis) == 1 && stride(right, 2) == 1 && stride(out, 2) == 1;
  if (!agree || !dense || a.shape(dense_axis) % kStrip || b.shape(2) % kStrip) {
    fail("the matrices do not fit together, in dense multiples of ", kStrip);
  }
  const Product whole = {a.shape(1),      a.shape(2),      b.shape(2), nullptr,
                         stride(left, 1), stride(left, 2), nullptr,    stride(right, 1),
                         nullptr,         stride(out, 1),  add};
  // With fewer matrices than threads, each is cut into shares of its rows.
  const Index share = round_up(ceil_div(whole.rows, ceil_div(threads, a.shape(0))), kStrip);
  const Index shares = ceil_div(whole.rows, share);
  each(a.shape(0) * shares, threads, [&](auto, Index task) {
    const Index matrix = task / shares;
    const Index row = task % shares * share;
    Product part = whole;
    part.rows = std::min(share, whole.rows - row);
    part.left = a.data(matrix, row, 0);
    part.right = b.data(matrix, 0, 0);
    part.out = c.mutable_data(matrix, row, 0);
    const AlignedFloats scratch = aligned_floats((1 + kDepth / 2) * whole.columns);
    auto* const pairs = reinterpret_cast<std::int32_t*>(&scratch[whole.columns]);
    dispatch_integers([&](auto isa) {
      if constexpr (can_multiply(isa)) multiply<isa>(part, pairs, scratch.get());
    });
  });
}

py::list run_packing(Dense<Index> spans, Index total_width, Index gap) {
  py::list batches;
  for (const auto& [width, places] :
       pack_rows({spans.data(), std::size_t(spans.size())}, total_width, gap)) {
    const Dense<Index> table({Index(places.size()), Index(3)}, places.front().data());
    batches.append(py::make_tuple(table, width));
  }
  return batches;
}

// glibc hands large blocks back to the system when they are freed. Each step would then fault in
// and clear all of its tensors' pages again.
void keep_freed_memory() {
#ifdef __GLIBC__
  mallopt(M_MMAP_THRESHOLD, 32 << 20);  // The most that it allows.
  mallopt(M_TRIM_THRESHOLD, 1 << 30);
#endif
}

}  // namespace

// Arrays are never converted: a copy would take the results, and the caller would not get them.
void bind_train(py::module_& module) {
  const py::arg array = py::arg().noconvert();
  const py::arg other;
  module.attr("WINOGRAD_TILE") = kTile;
  module.attr("WINOGRAD_POINT") = kInnerPoint;
  module.attr("LSTM_PANEL") = kPanel;
  module.attr("PRODUCT_STRIP") = kStrip;
  module.def("can_multiply", [] { return can_multiply(active_isa()); });
  module.def("multiply", &run_multiply, array, array, array, other, other);
  module.def("to_points", &run_to_points, array, array, other);
  module.def("from_points", &run_from_points, array, array, array, other);
  module.def("activate", &run_activate, array, array, array, array, array, other);
  module.def("sum_gradient", &run_sum_gradient, array, array, array, array, array, other);
  module.def("gradient_to_points", &run_gradient_to_points, array, array, array, array, array,
             array, other);
  module.def("gradient_from_points", &run_gradient_from_points, array, array, array, array, other);
  module.def("recur", &run_recurrence, array, array, array, array, array, other, other);
  module.def("pack_rows", &run_packing);
  module.def("keep_freed_memory", &keep_freed_memory);
}

}  // namespace hwrc
