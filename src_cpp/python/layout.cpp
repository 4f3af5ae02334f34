#include "layout/seam.h"
#include "python/bindings.h"

namespace hwrc {
namespace {

py::array_t<int> seam(const Dense<float>& ink, Index left, const Dense<int>& low,
                      const Dense<int>& high, const Dense<float>& wanted, float pull) {
  const std::size_t width = low.size();
  bool valid = ink.ndim() == 2 && width > 0 && left >= 0 && left + low.size() <= ink.shape(1) &&
               high.size() == low.size() && wanted.size() == low.size();
  for (std::size_t x = 0; valid && x < width; ++x) {
    valid = 0 <= low.data()[x] && low.data()[x] <= high.data()[x] && high.data()[x] < ink.shape(0);
  }
  if (!valid) fail("the seam's bounds lie outside the image");
  std::vector<int> rows;
  {
    const py::gil_scoped_release unlocked;
    rows = cheapest_seam(ink.data() + left, ink.shape(1), {low.data(), width}, {high.data(), width},
                         {wanted.data(), width}, pull);
  }
  return py::array_t<int>(rows.size(), rows.data());
}

}  // namespace

void bind_layout(py::module_& module) {
  module.def("cheapest_seam", &seam, "ink"_a, "left"_a, "low"_a, "high"_a, "wanted"_a, "pull"_a);
}

}  // namespace hwrc
