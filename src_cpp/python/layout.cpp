#include <algorithm>
#include <cmath>

#include "layout/contrast.h"
#include "layout/outline.h"
#include "layout/paper.h"
#include "layout/rules.h"
#include "layout/trace.h"
#include "python/bindings.h"

namespace hwrc {
namespace {

using Grey = const Dense<std::uint8_t>&;
using Floats = const Dense<float>&;

py::array_t<std::uint8_t> grey_array(GreyImage image) {
  const GreyView view = image;
  return adopt(std::move(image), view.data, {view.height, view.width});
}

py::array_t<std::uint8_t> contrast(Grey grey) {
  const GreyView view = view_of(grey);
  return grey_array(unlocked([&] { return contrast_of(view); }));
}

py::tuple darkness_and_paper(Grey grey) {
  const GreyView view = view_of(grey);
  GreyImage paper = unlocked([&] { return paper_of(view); });
  GreyImage darkness = unlocked([&] { return darkness_of(view, paper); });
  return py::make_tuple(grey_array(std::move(darkness)), grey_array(std::move(paper)));
}

Ridge make_ridge(Floats xs, Floats ys, float size) {
  Ridge ridge = {{{xs.data(), xs.data() + xs.size()}, {ys.data(), ys.data() + ys.size()}}, size};
  const auto sane = [](float value) { return std::abs(value) < 1e7f; };
  if (xs.size() == 0 || xs.size() != ys.size() || !(size > 0 && sane(size)) ||
      !std::ranges::all_of(ridge.xs, sane) || !std::ranges::all_of(ridge.ys, sane) ||
      !std::ranges::is_sorted(ridge.xs)) {
    fail("a ridge needs finite points from left to right, and a size");
  }
  return ridge;
}

template <auto member>
py::array_t<float> coordinates(const Ridge& ridge) {
  return py::array_t<float>((ridge.*member).size(), (ridge.*member).data());
}

std::vector<Ridge> trace(Floats core, Floats end, Floats size) {
  const LineMaps maps = {view_of(core), view_of(end), view_of(size)};
  const py::gil_scoped_release unlocked;
  return trace_lines(maps);
}

auto outline(const std::vector<Ridge>& ridges, Grey darkness, Grey paper, bool light_ink,
             Index width, Index height, int threads) {
  const PagePreview page = {view_of(darkness), view_of(paper), light_ink, width, height};
  const py::gil_scoped_release unlocked;
  return outline_lines(page, ridges, threads);
}

int rules_in(Grey darkness) { return darkness.size() == 0 ? 0 : count_rules(view_of(darkness)); }

}  // namespace

void bind_layout(py::module_& module) {
  module.attr("CORE_CELL") = kCoreCell;
  module.attr("WEAKEST_LINE") = kWeakestLine;
  module.attr("MAP_CELL") = kMapCell;
  py::class_<Ridge>(module, "Ridge")
      .def(py::init(&make_ridge))
      .def_property_readonly("xs", &coordinates<&Ridge::xs>)
      .def_property_readonly("ys", &coordinates<&Ridge::ys>)
      .def_readonly("size", &Ridge::size);
  py::class_<OutlinedLine>(module, "OutlinedLine")
      .def_readonly("region", &OutlinedLine::region)
      .def_readonly("ink", &OutlinedLine::ink);
  module.attr("CONTRAST_VALUES") = contrast_values();
  module.def("contrast_of", &contrast);
  module.def("darkness_and_paper", &darkness_and_paper);
  module.def("trace_lines", &trace);
  module.def("outline_lines", &outline);
  module.def("count_rules", &rules_in);
}

}  // namespace hwrc
