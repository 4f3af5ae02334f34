#include "net/network.h"

#include "python/bindings.h"

namespace hwrc {
namespace {

using net::Network;
using Floats = const Dense<float>&;

std::span<const float> all(Floats array) { return {array.data(), std::size_t(array.size())}; }

py::array_t<float> run_network(const Network& network, Floats planes) {
  if (planes.ndim() != 4 || planes.shape(0) != 1) {
    fail("planes must be [1, channels, rows, columns]");
  }
  net::Maps logits = [&] {
    const py::gil_scoped_release unlocked;
    return network.run(planes.data(), planes.shape(1), planes.shape(2), planes.shape(3));
  }();
  const float* data = logits.values.get();
  const Index pitch = logits.channels * sizeof(float);
  return adopt(std::move(logits.values), data, {1, logits.frames, network.classes()},
               {logits.frames * pitch, pitch, sizeof(float)});
}

}  // namespace

void bind_network(py::module_& module) {
  py::class_<Network>(module, "Network")
      .def(py::init())
      .def("add_convolution",
           [](Network& network, Floats weights, Floats biases, int stride, bool residual) {
             network.add_convolution(all(weights), all(biases), weights.shape(2), stride, residual);
           })
      .def("add_lstm",
           [](Network& network, Floats inputs, Floats biases, Floats recurrent) {
             network.add_lstm(all(inputs), all(biases), all(recurrent));
           })
      .def("set_head", [](Network& network, Floats weights,
                          Floats biases) { network.set_head(all(weights), all(biases)); })
      .def("run", &run_network);
}

}  // namespace hwrc
