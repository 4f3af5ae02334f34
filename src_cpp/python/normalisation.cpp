#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "normalisation/line.h"
#include "normalisation/packed.h"
#include "normalisation/resample.h"
#include "python/files.h"

namespace hwrc {
namespace {

int checked_orientation(int orientation) {
  if (orientation < 1 || orientation > 8) fail("orientation must be 1 to 8, not ", orientation);
  return orientation;
}

Picture from_pixels(const Dense<std::uint8_t>& pixels, int orientation) {
  const GreyView view = view_of(pixels);
  return Picture(
      {{view.data, nullptr, 1, view.width, view.height, checked_orientation(orientation)},
       shared_owner(pixels)});
}

Picture from_jpeg(const py::bytes& object, std::optional<int> orientation) {
  const SharedBytes data(object);
  const int given = orientation ? checked_orientation(*orientation) : 0;
  return unlocked([&] { return Picture(data.bytes, data.owner, given); });
}

// A picture for each source that is a sound JPEG file of at most `limit` bytes, and otherwise None.
std::vector<std::optional<Picture>> open_jpegs(const py::list& sources, std::size_t limit) {
  const std::vector<FileOrBytes> files(sources.begin(), sources.end());
  std::vector<std::optional<Picture>> pictures(files.size());
  const py::gil_scoped_release unlocked;
  for (std::size_t i = 0; i < files.size(); ++i) {
    try {
      const SharedBytes data = files[i].load(limit);
      if (data.bytes.size() > limit) continue;
      Picture picture(data.bytes, data.owner, 0);
      if (picture.foreign_kind().empty()) pictures[i] = std::move(picture);
    } catch (const InputError&) {
    }
  }
  return pictures;
}

using Box = std::array<double, 4>;

Region make_region(const Box& box, std::vector<float> upper, std::vector<float> lower) {
  const auto finite = [](const auto& values) {
    return std::ranges::all_of(values, [](double value) { return std::abs(value) < 1e9; });
  };
  if (!finite(box) || !finite(upper) || !finite(lower)) fail("a region's points must be finite");
  if (upper.size() != lower.size()) fail("a region's borders must have equal lengths");
  return {box[0], box[1], box[2], box[3], std::move(upper), std::move(lower), {}, {}, 0};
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

Region inverted(Region region) {
  region.paper.clear();
  region.light_ink = !region.light_ink.value_or(false);
  return region;
}

// It is a view, which keeps the picture alive.
py::array_t<std::uint8_t> stored_bytes(const py::object& picture) {
  const std::span bytes = picture.cast<const Picture&>().stored();
  return py::array_t<std::uint8_t>(bytes.size(), bytes.data(), picture);
}

py::array_t<float> matrix_array(Matrix matrix) {
  const MatrixView view = matrix;
  return adopt(std::move(matrix), view.data, {view.rows, view.columns},
               {view.pitch * Index(sizeof(float)), sizeof(float)});
}

py::array_t<float> scaled(const SharedSource& source, const Box& box, Index width, Index height) {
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

py::array_t<std::uint8_t> preview(const SharedSource& source, Index width, Index height,
                                  int threads) {
  if (width < 1 || height < 1) fail("a preview cannot be empty");
  py::array_t<std::uint8_t> image({height, width});
  std::uint8_t* const pixels = image.mutable_data();
  {
    const py::gil_scoped_release unlocked;
    draw_preview(source, {0, double(source.upright_width()), width},
                 {0, double(source.upright_height()), height}, pixels, threads);
  }
  return image;
}

using CanvasPointer = std::shared_ptr<Canvas>;

CanvasPointer shared(std::optional<Canvas> canvas) {
  return canvas ? std::make_shared<Canvas>(std::move(*canvas)) : nullptr;
}

Canvas word_box(const Dense<float>& pixels, const Region& region, FrontEnd front_end) {
  const ImageView<float> view = view_of(pixels);
  Matrix copy(view.height, view.width);
  for (Index y = 0; y < view.height; ++y) std::copy_n(view.row(y), view.width, copy[y]);
  return {std::move(copy), region, front_end};
}

py::array_t<float> pixels_of(Canvas& canvas) {
  const MatrixView view = unlocked([&] { return canvas.pixels(); });
  const Index item = sizeof(float);
  return py::array_t<float>({view.rows, view.columns}, {view.pitch * item, item}, view.data);
}

// [1, channels, rows, columns].
py::array_t<float> inputs_of(Canvas& canvas) {
  const FrontEnd& front_end = canvas.front_end();
  const Index side = front_end.layout == DctLayout::kPlanes ? front_end.block : 1;
  py::array_t<float> inputs({Index(1), side * side, kCanvasHeight / side, canvas.width() / side});
  float* const data = inputs.mutable_data();
  unlocked([&] { canvas.write_inputs(data); });
  return inputs;
}

// Each group of lines becomes one blob for a GPU.
std::vector<py::array_t<std::uint8_t>> pack(const std::vector<std::vector<CanvasPointer>>& groups) {
  std::vector<std::vector<std::uint8_t>> blobs;
  unlocked([&] {
    for (const std::vector<CanvasPointer>& lines : groups) {
      CanvasPacker packer(lines.size());
      for (const CanvasPointer& line : lines) {
        packer.add(line->source(), line->region(), line->placement().value());
      }
      blobs.push_back(std::move(packer).bytes());
    }
  });
  std::vector<py::array_t<std::uint8_t>> arrays;
  for (std::vector<std::uint8_t>& blob : blobs) arrays.push_back(to_array(std::move(blob)));
  return arrays;
}

void bind_pictures(py::module_& module) {
  const auto without_gil = py::call_guard<py::gil_scoped_release>();
  py::class_<SharedSource>(module, "Source")
      .def("scaled", &scaled, "box"_a, "width"_a, "height"_a)
      .def("preview", &preview, "width"_a, "height"_a, "threads"_a = 1);

  py::class_<Picture, std::shared_ptr<Picture>>(module, "Picture")
      .def_static("from_pixels", &from_pixels)
      .def_static("from_jpeg", &from_jpeg)
      .def_property_readonly(
          "shape",
          [](const Picture& p) { return std::tuple(p.width(), p.height(), p.orientation()); })
      .def_property_readonly("is_jpeg", &Picture::is_jpeg)
      .def_property_readonly("foreign_kind", &Picture::foreign_kind)
      .def("stored", &stored_bytes)
      .def("may_be_a_line", &may_be_a_line)
      .def("whole", &whole_region)
      .def("oriented", [](const Picture& p, int to) { return p.oriented(checked_orientation(to)); })
      .def(
          "no_finer_than",
          [](const Picture& p, double step) { return p.no_finer_than(checked_step(step)); },
          without_gil)
      .def(
          "source", [](Picture& p, double step) { return p.source(checked_step(step)); },
          without_gil)
      .def(
          "sufficient_source",
          [](Picture& p, double step) { return p.sufficient_source(checked_step(step)); },
          without_gil);
  module.def("open_jpegs", &open_jpegs);
}

void bind_canvases(py::module_& module) {
  const auto without_gil = py::call_guard<py::gil_scoped_release>();
  py::class_<FrontEnd>(module, "FrontEnd")
      .def(py::init([](bool by_core, int block, DctLayout layout) {
        if (block != 1 && block != 4 && block != 8) fail("a block cannot have a side of ", block);
        return FrontEnd{by_core ? CanvasStyle::kCore : CanvasStyle::kLine, block, layout};
      }));

  py::class_<Canvas, CanvasPointer>(module, "Canvas")
      .def(py::init(&word_box))
      .def_property_readonly("width", &Canvas::width)
      .def_property_readonly("region", &Canvas::region, py::return_value_policy::copy)
      .def_property_readonly("x_height",
                             [](const Canvas& c) { return c.placement().value().x_height(); })
      .def_property_readonly("pixels", &pixels_of)
      .def_property_readonly("inputs", &inputs_of)
      .def_property_readonly("extent", &Canvas::extent)
      .def("box", &Canvas::box)
      .def("baseline", [](const Canvas& canvas) { return whole_pixels(canvas.baseline()); })
      .def("enlarged", &Canvas::enlarged, "across"_a, "down"_a, "shear"_a = 0.0);
  module.def(
      "line_canvas",
      [](Picture& picture, const Region& region, FrontEnd front_end, int height) {
        return shared(line_canvas(picture, region, front_end, height));
      },
      without_gil);
  module.def(
      "plain_line",
      [](Picture& picture, FrontEnd front_end) { return shared(plain_line(picture, front_end)); },
      without_gil);
  module.def("expected_step", &expected_step);
  module.def("enlargement",
             [](double width, Index characters) { return enlargement(width, characters); });
  module.def("pack_canvases", &pack);
}

}  // namespace

void bind_normalisation(py::module_& module) {
  module.attr("CANVAS_HEIGHT") = kCanvasHeight;
  module.attr("CANVAS_X_HEIGHT") = kXHeight;
  module.attr("PIXELS_PER_FRAME") = kPixelsPerFrame;
  module.attr("CANVAS_INKED") = kInked;
  module.attr("LEVEL_SHIFT") = kLevelShift;

  py::class_<Region>(module, "Region")
      .def(py::init(&make_region), "box"_a, "upper"_a = std::vector<float>(),
           "lower"_a = std::vector<float>())
      .def_property_readonly(
          "box", [](const Region& r) { return std::tuple(r.left, r.top, r.right, r.bottom); })
      .def_property_readonly("thickness", &Region::thickness)
      .def("polygon", [](const Region& region) { return whole_pixels(region.polygon()); })
      .def("inverted", &inverted)
      .def("mirrored", &mirrored, "width"_a, "height"_a, "across"_a, "down"_a);

  bind_pictures(module);
  bind_canvases(module);
}

}  // namespace hwrc
