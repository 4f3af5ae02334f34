#include "hwrc/jpeg.h"
#include "fax/check.h"

#include <chrono>

#include "jpeg/compact.h"
#include "python/files.h"
#include "runtime/parallel.h"

namespace hwrc {
namespace {

// A JpegFile, and the bytes that it points into.
struct HeldFile : JpegFile {
  SharedBytes bytes;
};

HeldFile open(const py::bytes& object) {
  const SharedBytes held(object);
  return {unlocked([&] { return JpegFile(held.bytes); }), held};
}

template <class Planes>
auto planes_array(Planes luma) {
  const auto* const planes = luma.planes.get();
  return adopt(std::move(luma.planes), planes, {luma.keep * luma.keep, luma.rows, luma.columns});
}

template <class Planes>
auto decode(const HeldFile& file, int keep) {
  return planes_array(unlocked([&] { return decode_luma<Planes>(file, keep); }));
}

// For each source, the fields of the package's Coefficients, or None if it cannot be decoded here.
py::list read_coefficients(const py::list& sources, int keep, int threads) {
  struct Decoded {
    Coefficients luma;
    Index width;
    Index height;
    int orientation;
  };
  using Clock = std::chrono::steady_clock;
  const std::vector<FileOrBytes> files(sources.begin(), sources.end());
  std::vector<std::optional<Decoded>> results(files.size());
  Clock::time_point checked = Clock::now();
  unlocked([&] {
    parallel_for(files.size(), threads, [&](Index i, int worker) {
      // Only the calling thread can see a Ctrl-C.
      if (worker == 0 && Clock::now() - checked > std::chrono::milliseconds(200)) {
        const py::gil_scoped_acquire locked;
        if (PyErr_CheckSignals()) throw py::error_already_set();
        checked = Clock::now();
      }
      try {
        const SharedBytes data = files[i].load(-1);
        const JpegFile file(data.bytes);
        results[i] = {file.decode(keep), file.width(), file.height(), file.orientation()};
      } catch (const InputError&) {
      } catch (const std::bad_alloc&) {
      }
    });
  });
  py::list fields;
  for (std::optional<Decoded>& found : results) {
    fields.append(found
                      ? py::object(py::make_tuple(planes_array(std::move(found->luma)),
                                                  found->width, found->height, found->orientation))
                      : py::none());
  }
  return fields;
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
  module.def("read_coefficients", &read_coefficients);
  // `k` is as in PDF: negative for Group 4, 0 for Group 3, and positive for mixed rows.
  module.def(
      "sound_fax_rows", [](const py::bytes& code, int k, bool aligned, int width, int height) {
        using enum FaxCoding;
        if (width < 1) fail("a fax cannot be ", width, " pixels wide");
        const SharedBytes data(code);
        const FaxCoding coding = k < 0 ? kGroup4 : k > 0 ? kGroup3Mixed : kGroup3;
        return unlocked([&] { return sound_fax_rows(data.bytes, coding, aligned, width, height); });
      });
}

}  // namespace hwrc
