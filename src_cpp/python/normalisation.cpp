#include "normalisation/canvas.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "normalisation/packed.h"
#include "normalisation/resample.h"
#include "python/bindings.h"

namespace hwrc {
namespace {

// A Source, and the array that it points into.
struct HeldSource : Source {
  py::object array;
};

int checked_orientation(int orientation) {
  if (orientation < 1 || orientation > 8) fail("orientation must be 1 to 8, not ", orientation);
  return orientation;
}

HeldSource from_pixels(const Dense<std::uint8_t>& pixels, int orientation) {
  if (pixels.ndim() != 2 || pixels.size() == 0) fail("pixels must be a matrix that is not empty");
  return {{pixels.data(), nullptr, 1, pixels.shape(1), pixels.shape(0),
           checked_orientation(orientation)},
          pixels};
}

HeldSource from_planes(const Dense<std::int16_t>& planes, Index width, Index height,
                       int orientation) {
  const int keep = planes.ndim() == 3 ? std::sqrt(planes.shape(0)) : 0;
  if (keep < 1 || keep > 8 || planes.size() == 0 || planes.shape(0) != keep * keep ||
      planes.shape(1) != ceil_div(height, 8) || planes.shape(2) != ceil_div(width, 8)) {
    fail("planes do not have the shape that an image of ", width, " x ", height, " gives");
  }
  return {{nullptr, planes.data(), keep, width, height, checked_orientation(orientation)}, planes};
}

using Box = std::array<double, 4>;

Region make_region(const Box& box, std::vector<float> upper, std::vector<float> lower) {
  const auto finite = [](const auto& values) {
    return std::ranges::all_of(values, [](double value) { return std::abs(value) < 1e9; });
  };
  if (!finite(box) || !finite(upper) || !finite(lower)) fail("a region's points must be finite");
  if (upper.size() != lower.size()) fail("a region's borders must have equal lengths");
  return {box[0], box[1], box[2], box[3], std::move(upper), std::move(lower), {}, false, 0};
}

// The same region in a picture of this size that is mirrored from left to right, top to bottom, or
// both.
Region mirrored(Region region, double width, double height, bool across, bool down) {
  if (across) {
    region.right = width - std::exchange(region.left, width - region.right);
    for (auto* values : {&region.upper, &region.lower, &region.paper}) {
      std::ranges::reverse(*values);
    }
  }
  if (down) {
    region.bottom = height - std::exchange(region.top, height - region.bottom);
    std::swap(region.upper, region.lower);
    for (float& y : region.upper) y = height - y;
    for (float& y : region.lower) y = height - y;
  }
  return region;
}

py::tuple whole_pixels(const Points& points) {
  py::tuple result(points.size());
  for (std::size_t i = 0; i < points.size(); ++i) {
    result[i] = py::make_tuple(std::lround(points[i][0]), std::lround(points[i][1]));
  }
  return result;
}

py::array_t<float> matrix_array(Matrix matrix) {
  const MatrixView view = matrix;
  return adopt(std::move(matrix), view.data, {view.rows, view.columns},
               {view.pitch * Index(sizeof(float)), sizeof(float)});
}

py::array_t<float> scaled(const HeldSource& source, const Box& box, Index width, Index height) {
  const Region region = make_region(box, {}, {});
  if (width < 1 || height < 1 || region.right <= region.left || region.bottom <= region.top) {
    fail("cannot scale to or from an empty box");
  }
  Matrix image;
  {
    const py::gil_scoped_release unlocked;
    image = transposed(
        resample(source, {region.left, region.right, width}, {region.top, region.bottom, height}));
  }
  return matrix_array(std::move(image));
}

py::array_t<std::uint8_t> preview(const HeldSource& source, Index width, Index height,
                                  int threads) {
  if (width < 1 || height < 1) fail("a preview cannot be empty");
  py::array_t<std::uint8_t> image({height, width});
  std::uint8_t* const pixels = image.mutable_data();
  {
    const py::gil_scoped_release unlocked;
    draw_preview(source, width, height, pixels, threads);
  }
  return image;
}

// The source's boxes around the ink in each stretch of the canvas, inside the region.
std::vector<std::tuple<int, int, int, int>> boxes_in(
    const Placement& placement, const py::array_t<float, 0>& canvas,
    const std::vector<std::pair<Index, Index>>& stretches, const Region& region) {
  if (canvas.ndim() != 2 || canvas.shape(0) != placement.height ||
      canvas.shape(1) != placement.width || canvas.strides(1) != sizeof(float)) {
    fail("the canvas is not this placement's");
  }
  const MatrixView view = {const_cast<float*>(canvas.data()), placement.height, placement.width,
                           canvas.strides(0) / Index(sizeof(float))};
  std::vector<std::tuple<int, int, int, int>> boxes;
  for (const auto& [begin, end] : stretches) {
    const Box box = ink_box(view, placement, begin, end);
    const int left = std::clamp(box[0], region.left, region.right - 1);
    const int top = std::clamp(box[1], region.top, region.bottom - 1);
    boxes.emplace_back(left, top, std::clamp<double>(std::ceil(box[2]), left + 1, region.right),
                       std::clamp<double>(std::ceil(box[3]), top + 1, region.bottom));
  }
  return boxes;
}

py::array_t<std::uint8_t> pack(
    const std::vector<std::tuple<const HeldSource*, const Region*, const Placement*>>& lines) {
  CanvasPacker packer(lines.size());
  {
    const py::gil_scoped_release unlocked;
    for (const auto& [source, region, placement] : lines) packer.add(*source, *region, *placement);
  }
  return to_array(std::move(packer).bytes());
}

}  // namespace

void bind_normalisation(py::module_& module) {
  module.attr("CANVAS_HEIGHT") = kCanvasHeight;
  module.attr("CANVAS_X_HEIGHT") = kXHeight;
  module.attr("CANVAS_INKED") = kInked;
  module.attr("LEVEL_SHIFT") = kLevelShift;

  py::class_<Region>(module, "Region")
      .def(py::init(&make_region), "box"_a, "upper"_a = std::vector<float>(),
           "lower"_a = std::vector<float>())
      .def_property_readonly(
          "box", [](const Region& r) { return std::tuple(r.left, r.top, r.right, r.bottom); })
      .def_property_readonly("thickness", &Region::thickness)
      .def("polygon", [](const Region& region) { return whole_pixels(region.polygon()); })
      .def("mirrored", &mirrored, "width"_a, "height"_a, "across"_a, "down"_a);

  py::class_<Placement>(module, "Placement")
      .def_readonly("width", &Placement::width)
      .def_property_readonly("step",
                             [](const Placement& p) { return std::min(p.step_x, p.step_y); })
      .def_property_readonly("x_height", &Placement::x_height)
      .def("baseline",
           [](const Placement& placement, const Region& region) {
             return whole_pixels(baseline(region, placement));
           })
      .def("enlarged", &enlarged, "across"_a, "down"_a, "block"_a)
      .def("boxes", &boxes_in, "canvas"_a, "stretches"_a, "region"_a);

  module.def("pack_canvases", &pack, "lines"_a);

  py::class_<HeldSource>(module, "Source")
      .def_static("from_pixels", &from_pixels, "pixels"_a, "orientation"_a = 1)
      .def_static("from_planes", &from_planes, "planes"_a, "width"_a, "height"_a, "orientation"_a)
      .def_property_readonly("width", [](const HeldSource& s) { return s.upright_width(); })
      .def_property_readonly("height", [](const HeldSource& s) { return s.upright_height(); })
      .def("scaled", &scaled, "box"_a, "width"_a, "height"_a)
      .def("preview", &preview, "width"_a, "height"_a, "threads"_a = 1)
      .def(
          "place",
          [](const HeldSource& source, const Region& region, int height, int block, bool by_core) {
            return place(source, region, height, block,
                         by_core ? CanvasStyle::kCore : CanvasStyle::kLine);
          },
          "region"_a, "height"_a, "block"_a, "by_core"_a, py::call_guard<py::gil_scoped_release>())
      .def(
          "draw",
          [](const HeldSource& source, const Region& region, const Placement& placement) {
            Matrix canvas;
            {
              const py::gil_scoped_release unlocked;
              canvas = draw(source, region, placement);
            }
            return matrix_array(std::move(canvas));
          },
          "region"_a, "placement"_a);
}

}  // namespace hwrc
