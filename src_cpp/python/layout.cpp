#include "layout/lines.h"
#include "python/bindings.h"

namespace hwrc {
namespace {

using Grey = const Dense<std::uint8_t>&;

GreyView view_of(Grey array) {
  if (array.ndim() != 2 || array.size() == 0) fail("an image must be a matrix that is not empty");
  return {array.data(), array.shape(0), array.shape(1)};
}

template <auto function>
auto on_darkness(Grey darkness, std::uint8_t threshold) {
  const GreyView view = view_of(darkness);
  const py::gil_scoped_release unlocked;
  return function(view, threshold);
}

py::array_t<bool> ink_array(const Writing& writing) {
  py::array_t<bool> array({writing.ink.height(), writing.ink.width()});
  for (Index y = 0; y < writing.ink.height(); ++y) {
    bool* const row = array.mutable_data(y);
    for (Index x = 0; x < writing.ink.width(); ++x) row[x] = writing.ink(y, x);
  }
  return array;
}

std::vector<Region> lines_of(const Writing& writing, const std::array<double, 6>& to_picture,
                             Index width, Index height, Grey paper, bool light_ink) {
  const PagePreview page = {writing, to_picture, width, height, view_of(paper), light_ink};
  const py::gil_scoped_release unlocked;
  return find_lines(page);
}

}  // namespace

void bind_layout(py::module_& module) {
  py::class_<Writing>(module, "Writing")
      .def_readonly("size", &Writing::size)
      .def("ink", &ink_array)
      .def("lines", &lines_of);
  module.def("find_writing", &on_darkness<find_writing>);
  module.def("find_turn", &on_darkness<find_turn>);
}

}  // namespace hwrc
