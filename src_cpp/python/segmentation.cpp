#include <algorithm>
#include <cmath>

#include "python/bindings.h"
#include "segmentation/contrast.h"
#include "segmentation/outline.h"
#include "segmentation/paper.h"
#include "segmentation/rules.h"
#include "segmentation/trace.h"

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

Centerline make_centerline(Floats xs, Floats ys, float x_height) {
  Centerline centerline = {{{xs.data(), xs.data() + xs.size()}, {ys.data(), ys.data() + ys.size()}},
                           x_height};
  const auto sane = [](float value) { return std::abs(value) < 1e7f; };
  if (xs.size() == 0 || xs.size() != ys.size() || !(x_height > 0 && sane(x_height)) ||
      !std::ranges::all_of(centerline.xs, sane) || !std::ranges::all_of(centerline.ys, sane) ||
      !std::ranges::is_sorted(centerline.xs)) {
    fail("a centerline needs finite points from left to right, and an x-height");
  }
  return centerline;
}

template <auto member>
py::array_t<float> coordinates(const Centerline& centerline) {
  return py::array_t<float>((centerline.*member).size(), (centerline.*member).data());
}

std::vector<Centerline> trace(Floats core, Floats end, Floats x_height) {
  const LineMaps maps = {view_of(core), view_of(end), view_of(x_height)};
  const py::gil_scoped_release unlocked;
  return trace_lines(maps);
}

auto outline(const std::vector<Centerline>& centerlines, Grey darkness, Grey paper, bool light_ink,
             Index width, Index height, int threads) {
  const PagePreview page = {view_of(darkness), view_of(paper), light_ink, width, height};
  const py::gil_scoped_release unlocked;
  return outline_lines(page, centerlines, threads);
}

int rules_in(Grey darkness) { return darkness.size() == 0 ? 0 : count_rules(view_of(darkness)); }

}  // namespace

void bind_segmentation(py::module_& module) {
  module.attr("CORE_CELL") = kCoreCell;
  module.attr("WEAKEST_LINE") = kWeakestLine;
  module.attr("MAP_CELL") = kMapCell;
  py::class_<Centerline>(module, "Centerline")
      .def(py::init(&make_centerline))
      .def_property_readonly("xs", &coordinates<&Centerline::xs>)
      .def_property_readonly("ys", &coordinates<&Centerline::ys>)
      .def_readonly("x_height", &Centerline::x_height);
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
