#include "hwrc/isa.h"
#include "python/bindings.h"
#include "runtime/parallel.h"

PYBIND11_MODULE(_core, module) {
  using namespace hwrc;
  module.attr("VERSION") = HWRC_VERSION;
  module.def("active_isa", [] { return isa_name(active_isa()); });
  module.def("select_isa", &select_isa, "name"_a);
  module.def("available_isas", [] {
    std::vector<std::string_view> names;
    for (Isa isa : available_isas()) names.push_back(isa_name(isa));
    return names;
  });
  module.def("worker_count", &worker_count, "tasks"_a, "threads"_a);

  bind_dct(module);
  bind_jpeg(module);
  bind_augment(module);
  bind_normalisation(module);
  bind_segmentation(module);
  bind_network(module);
  bind_recognition(module);
  bind_train(module);
  bind_ctc(module);
  bind_spotting(module);
}
