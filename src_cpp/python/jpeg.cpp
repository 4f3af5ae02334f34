#include "hwrc/jpeg.h"

#include "jpeg/compact.h"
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

template <class Planes>
auto decode(const HeldFile& file, int keep) {
  Planes luma = [&] {
    const py::gil_scoped_release unlocked;
    return decode_luma<Planes>(file, keep);
  }();
  const auto* planes = luma.planes.get();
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
      .def("decode", &decode<Coefficients>, "keep"_a)
      .def("decode_compact", &decode<CompactCoefficients>, "keep"_a);
}

}  // namespace hwrc
