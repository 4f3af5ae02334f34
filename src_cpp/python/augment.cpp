#include "augment/augment.h"

#include "python/bindings.h"

namespace hwrc {
namespace {

void run_augment(const Dense<std::uint8_t>& pixels, const Dense<Index>& slots,
                 const Dense<float>& distortions, const std::optional<Dense<float>>& papers,
                 Index height, Index width, int block, DctLayout layout, Dense<float> out,
                 int threads) {
  const Index count = slots.nbytes() / sizeof(Slot);
  if (slots.nbytes() % sizeof(Slot) || distortions.nbytes() != count * Index(sizeof(Distortion))) {
    fail("slots and distortions must have one whole row for each crop");
  }
  if (papers && papers->nbytes() != count * Index(sizeof(Paper))) {
    fail("paper must have one whole row for each crop");
  }
  const BlockGrid grid =
      block == 1 ? BlockGrid{height, width, 1, layout} : grid_for(height, width, block, layout);
  if (out.ndim() < 1 || out.size() != out.shape(0) * grid.image_size()) {
    fail("out does not hold rows of ", height, " x ", width);
  }
  const Batch batch = {pixels.data(),
                       pixels.size(),
                       reinterpret_cast<const Slot*>(slots.data()),
                       reinterpret_cast<const Distortion*>(distortions.data()),
                       papers ? reinterpret_cast<const Paper*>(papers->data()) : nullptr,
                       count,
                       out.shape(0),
                       height,
                       width};
  float* to = out.mutable_data();
  const py::gil_scoped_release unlocked;
  augment(batch, grid, to, threads);
}

}  // namespace

void bind_augment(py::module_& module) {
  module.def("augment", &run_augment, "pixels"_a, "slots"_a, "distortions"_a, "papers"_a,
             "height"_a, "width"_a, "block"_a, "layout"_a, "out"_a.noconvert(), "threads"_a);
}

}  // namespace hwrc
