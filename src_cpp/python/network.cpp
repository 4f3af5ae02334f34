#include "net/network.h"

#include "net/unet.h"
#include "python/bindings.h"

namespace hwrc {
namespace {

using net::Convolution;
using net::Network;
using net::UNet;
using Floats = const Dense<float>&;

std::span<const float> all(Floats array) { return {array.data(), std::size_t(array.size())}; }

// [columns, rows, channels], with the channels that fill the last panel.
template <class Model, class... Threads>
py::array_t<float> run(const Model& model, Floats planes, Threads... threads) {
  if (planes.ndim() != 4 || planes.shape(0) != 1) {
    fail("planes must be [1, channels, rows, columns]");
  }
  net::Maps maps = [&] {
    const py::gil_scoped_release unlocked;
    const py::ssize_t* const shape = planes.shape();
    return model.run(net::from_planes(planes.data(), shape[1], shape[2], shape[3], threads...),
                     threads...);
  }();
  const float* data = maps.values.get();
  return adopt(std::move(maps.values), data, {maps.frames, maps.height, maps.channels});
}

Convolution make_convolution(Floats weights, Floats biases, int stride, bool residual) {
  return {all(weights), all(biases), int(weights.shape(2)), stride, residual};
}

UNet make_unet(std::vector<std::vector<Convolution>> down, std::vector<Convolution> up,
               Floats weights, Floats biases) {
  return {std::move(down), std::move(up), {all(weights), all(biases)}};
}

}  // namespace

void bind_network(py::module_& module) {
  py::class_<Convolution>(module, "Convolution").def(py::init(&make_convolution));
  py::class_<UNet>(module, "UNet").def(py::init(&make_unet)).def("run", &run<UNet, int>);
  py::class_<Network>(module, "Network")
      .def(py::init())
      .def("add_convolution", &Network::add_convolution)
      .def("add_lstm",
           [](Network& network, Floats inputs, Floats biases, Floats recurrent) {
             network.add_lstm(all(inputs), all(biases), all(recurrent));
           })
      .def("set_head", [](Network& network, Floats weights,
                          Floats biases) { network.set_head(all(weights), all(biases)); })
      .def("run", [](const Network& network, Floats planes) -> py::object {
        const auto classes = py::slice(0, network.classes(), 1);
        return run(network, planes)[py::make_tuple(py::none(), py::ellipsis(), 0, classes)];
      });
}

}  // namespace hwrc
