#include <algorithm>
#include <cmath>

#include "python/bindings.h"
#include "segmentation/contrast.h"
#include "segmentation/form_boxes.h"
#include "segmentation/ink_share.h"
#include "segmentation/line_finder.h"
#include "segmentation/outline.h"
#include "segmentation/paper.h"
#include "segmentation/proportions.h"
#include "segmentation/rules.h"
#include "segmentation/skew.h"
#include "segmentation/small_print.h"
#include "segmentation/trace.h"
#include "segmentation/warp.h"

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

template <class T>
py::array_t<T> copy_of(ImageView<T> image) {
  return py::array_t<T>({image.height, image.width}, image.data);
}

// The darkness of the ink, the paper's level, and where the ink is light.
py::tuple fields_of(PageLighting lighting) {
  return py::make_tuple(grey_array(std::move(lighting.darkness)),
                        grey_array(std::move(lighting.paper)),
                        grey_array(std::move(lighting.light_ink)));
}

py::array_t<float> finder_outputs(const LineFinder& finder, Grey grey, int threads) {
  const GreyView view = view_of(grey);
  net::Maps maps = unlocked([&] { return finder.outputs(view, threads); });
  const float* const data = maps.values.get();
  return adopt(std::move(maps.values), data, {maps.frames, maps.height, maps.channels});
}

Detection detect(const LineFinder& finder, Picture& picture, double step, double decoded_for,
                 int threads) {
  GreyImage grey = reduced(picture, checked_step(step), checked_step(decoded_for), threads);
  PageMaps maps = finder.maps(grey, threads);
  return {std::move(grey), std::move(maps)};
}

// The clear centerlines, the faint ones, the slope and the lighting.
py::tuple trace_page(const LineFinder& finder, Picture& picture, const Detection& detection,
                     int threads) {
  auto [lines, faint, slope, lighting] = unlocked([&] {
    std::vector<Centerline> found =
        with_small_print(detection.maps.centerlines(), detection, picture, finder, threads);
    std::vector<Centerline> doubtful;
    std::ranges::copy_if(found, std::back_inserter(doubtful), &Centerline::is_faint);
    std::erase_if(found, std::mem_fn(&Centerline::is_faint));
    const double degrees = skew_of(found);
    PageLighting levels = lighting_of(detection.grey, found);
    mend_lines_at_boxes(found, levels.darkness);
    return std::tuple(std::move(found), std::move(doubtful), degrees, std::move(levels));
  });
  return py::make_tuple(std::move(lines), std::move(faint), slope, fields_of(std::move(lighting)));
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

// Each line's region and the darkness of its ink, or None.
auto outline(const std::vector<const Centerline*>& given, Grey darkness, Grey paper, Grey light_ink,
             Index width, Index height, int threads) {
  const PagePreview page = {view_of(darkness), view_of(paper), view_of(light_ink), width, height};
  const py::gil_scoped_release unlocked;
  std::vector<Centerline> centerlines;
  for (const Centerline* const line : given) centerlines.push_back(present(line));
  std::vector<std::optional<std::pair<Region, float>>> lines;
  for (std::optional<OutlinedLine>& line : outline_lines(page, centerlines, threads)) {
    lines.emplace_back();
    if (line) lines.back().emplace(std::move(line->region), line->ink);
  }
  return lines;
}

// It takes any view, and copies it here, because numpy would release the GIL to do so.
int rules_in(const py::array_t<std::uint8_t, 0>& darkness) {
  const auto view = darkness.unchecked<2>();
  GreyImage dense(view.shape(0), view.shape(1));
  for (Index y = 0; y < dense.height; ++y) {
    for (Index x = 0; x < dense.width; ++x) dense.row(y)[x] = view(y, x);
  }
  return dense.pixels.empty() ? 0 : count_rules(dense);
}

}  // namespace

void bind_segmentation(py::module_& module) {
  module.def("warp_affine", [](const Dense<std::uint8_t>& grey, const std::array<double, 6>& matrix,
                               Index width, Index height, std::uint8_t border) {
    Dense<std::uint8_t> out({height, width});
    const ImageView<std::uint8_t> image = view_of(grey);
    std::uint8_t* const pixels = out.mutable_data();
    unlocked([&] { warp_affine(image, matrix, border, height, width, pixels); });
    return out;
  });
  py::class_<Centerline>(module, "Centerline")
      .def(py::init(&make_centerline))
      .def_property_readonly("xs", &coordinates<&Centerline::xs>)
      .def_property_readonly("ys", &coordinates<&Centerline::ys>)
      .def_readonly("x_height", &Centerline::x_height)
      .def_readonly("is_faint", &Centerline::is_faint)
      .def_readwrite("room", &Centerline::room)
      .def("deskewed", [](const Centerline& centerline, double degrees) {
        const DeskewedLine line = deskewed(centerline, degrees);
        return std::tuple(line.left, line.right, line.middle_y,
                          std::pair(line.left_y, line.right_y));
      });
  py::class_<PageStats>(module, "PageStats")
      .def_readonly("length", &PageStats::length)
      .def_readonly("x_height", &PageStats::x_height)
      .def_readonly("angle", &PageStats::angle);
  py::class_<PageMaps>(module, "PageMaps")
      .def_property_readonly("core", [](const PageMaps& maps) { return copy_of(maps.core()); })
      .def_property_readonly("ends", [](const PageMaps& maps) { return copy_of(maps.ends()); })
      .def_property_readonly("stats", &PageMaps::stats, py::return_value_policy::copy);
  py::class_<Detection>(module, "Detection", py::release_gil_before_calling_cpp_dtor())
      .def_property_readonly("grey", [](const Detection& d) { return copy_of(GreyView(d.grey)); })
      .def_readonly("maps", &Detection::maps)
      .def("uprightness",
           [](const Detection& d, const Centerline& line) { return d.maps.uprightness(line); })
      .def_property_readonly("crosswise", [](const Detection& d) { return d.maps.crosswise(); })
      .def_property_readonly("stats", [](const Detection& d) { return d.maps.stats(); });
  py::class_<LineFinder>(module, "LineFinder")
      .def(py::init<net::UNet, int, float, int>())
      .def("outputs", &finder_outputs)
      .def("maps",
           [](const LineFinder& finder, Grey grey, int threads) {
             const GreyView view = view_of(grey);
             return unlocked([&] { return finder.maps(view, threads); });
           })
      .def("detect", &detect, py::call_guard<py::gil_scoped_release>())
      .def("trace", &trace_page);
  module.def("reduced", [](Picture& picture, double step, double decoded_for, int threads) {
    return grey_array(unlocked(
        [&] { return reduced(picture, checked_step(step), checked_step(decoded_for), threads); }));
  });
  module.def("reduced_part", [](Picture& picture, double step, double x, double y, Index side) {
    return grey_array(
        unlocked([&] { return reduced_part(picture, checked_step(step), x, y, side); }));
  });
  module.def(
      "ink_share",
      [](Picture& picture, double step) {
        return ink_share(reduced(picture, checked_step(step), step, 1));
      },
      py::call_guard<py::gil_scoped_release>());
  module.attr("LETTER_WIDTH") = kLetterWidth;
  module.attr("LETTER_REACH") = kLetterReach;
  module.attr("STEEPEST_PAGE") = kSteepestPage;
  module.attr("SAME_ROW") = kSameRow;
  module.attr("WIDEST_SPACE") = kWidestSpace;
  module.attr("CONTRAST_VALUES") = contrast_values();
  module.def("contrast_of", &contrast);
  module.def("core_thickness", &core_thickness);
  module.def("lighting_of", [](Grey grey, const std::vector<Centerline>& centerlines) {
    return fields_of(lighting_of(view_of(grey), centerlines));
  });
  module.def("trace_lines", &trace);
  module.def("outline_lines", &outline);
  module.def("count_rules", &rules_in);
  module.def("long_rules", [](Grey darkness, Index top, Index bottom, double degrees) {
    const GreyView view = view_of(darkness);
    std::vector<std::pair<float, float>> rules;
    for (const Rule& rule : unlocked([&] { return long_rules(view, top, bottom, degrees); })) {
      rules.emplace_back(rule.x, rule.lean);
    }
    return rules;
  });
}

}  // namespace hwrc
