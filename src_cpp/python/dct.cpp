#include "dct/grid.h"
#include "python/bindings.h"

namespace hwrc {
namespace {

template <class T>
void forward(const py::array_t<T, 0>& images, int block, DctLayout layout, Dense<float> out,
             int threads) {
  if (images.ndim() != 3) fail("images must have 3 axes, not ", images.ndim());
  const auto stride = [&](int axis) { return images.strides(axis) / Index(sizeof(T)); };
  const Images<T> stack = {images.data(), images.shape(0), images.shape(1), images.shape(2),
                           stride(0),     stride(1),       stride(2)};
  const Index size = stack.count * grid_for(stack.height, stack.width, block, layout).image_size();
  if (out.size() != size) fail("out holds ", out.size(), " values, not ", size);
  float* to = out.mutable_data();
  const py::gil_scoped_release unlocked;
  block_dct(stack, block, layout, to, threads);
}

void inverse(const Dense<float>& coefficients, int block, DctLayout layout, Dense<float> out) {
  if (out.ndim() != 3) fail("out must have 3 axes, not ", out.ndim());
  const Index count = out.shape(0);
  const BlockGrid grid = grid_for(out.shape(1), out.shape(2), block, layout);
  if (out.size() != count * grid.image_size() || out.size() != coefficients.size()) {
    fail("out holds ", out.size(), " values, not ", coefficients.size(), " in whole blocks");
  }
  float* to = out.mutable_data();
  const py::gil_scoped_release unlocked;
  block_idct(coefficients.data(), count, grid.rows, grid.columns, block, layout, to);
}

}  // namespace

void bind_dct(py::module_& module) {
  py::enum_<DctLayout>(module, "DctLayout")
      .value("planes", DctLayout::kPlanes)
      .value("mosaic", DctLayout::kMosaic);
  module.def("block_dct", &forward<std::uint8_t>, "images"_a.noconvert(), "block"_a, "layout"_a,
             "out"_a.noconvert(), "threads"_a);
  module.def("block_dct", &forward<float>, "images"_a.noconvert(), "block"_a, "layout"_a,
             "out"_a.noconvert(), "threads"_a);
  module.def("block_idct", &inverse, "coefficients"_a, "block"_a, "layout"_a, "out"_a.noconvert());
}

}  // namespace hwrc
