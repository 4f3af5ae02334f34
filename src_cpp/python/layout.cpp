#include "layout/outline.h"
#include "python/bindings.h"

namespace hwrc {
namespace {

Mask mask_of(const Dense<std::uint8_t>& array) {
  if (array.ndim() != 2 || array.size() == 0) fail("a mask must be a matrix that is not empty");
  return {array.data(), array.shape(0), array.shape(1)};
}

// A ridge is an array whose first two rows are x and y.
std::vector<Region> outline(const Dense<std::uint8_t>& ink, float size,
                            const std::array<double, 6>& to_picture, Index width, Index height,
                            const Dense<std::uint8_t>& paper, bool light_ink,
                            const std::vector<Dense<double>>& points) {
  const PagePreview page = {mask_of(ink), size,           to_picture, width,
                            height,       mask_of(paper), light_ink};
  std::vector<Ridge> ridges;
  for (const Dense<double>& ridge : points) {
    const double *xs = ridge.data(0, 0), *ys = ridge.data(1, 0);
    ridges.push_back({{xs, xs + ridge.shape(1)}, {ys, ys + ridge.shape(1)}});
  }
  const py::gil_scoped_release unlocked;
  return outline_lines(page, ridges);
}

}  // namespace

void bind_layout(py::module_& module) { module.def("outline_lines", &outline); }

}  // namespace hwrc
