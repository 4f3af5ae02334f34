#include "hwrc/jpeg.h"

#include "python/bindings.h"

namespace hwrc {
namespace {

// A JpegFile, and the bytes that it points into.
struct HeldFile : JpegFile {
  py::bytes bytes;
};

HeldFile open(const py::bytes& bytes) {
  const std::string_view view = bytes;
  JpegFile file = [&] {
    const py::gil_scoped_release unlocked;
    return JpegFile({reinterpret_cast<const std::uint8_t*>(view.data()), view.size()});
  }();
  return {std::move(file), bytes};
}

py::array_t<float> decode(const HeldFile& file, int keep) {
  Coefficients luma = [&] {
    const py::gil_scoped_release unlocked;
    return file.decode(keep);
  }();
  const float* planes = luma.planes.get();
  return adopt(std::move(luma.planes), planes, {keep * keep, luma.rows, luma.columns});
}

}  // namespace

void bind_jpeg(py::module_& module) {
  module.attr("MAX_PIXELS") = kMaxPixels;
  py::class_<HeldFile>(module, "JpegFile")
      .def(py::init(&open), "data"_a)
      .def_property_readonly("width", &HeldFile::width)
      .def_property_readonly("height", &HeldFile::height)
      .def_property_readonly("orientation", &HeldFile::orientation)
      .def_property_readonly("foreign_kind", &HeldFile::foreign_kind)
      .def("decode", &decode, "keep"_a);
}

}  // namespace hwrc
