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
py::array_t<float> maps_array(net::Maps maps) {
  const float* data = maps.values.get();
  return adopt(std::move(maps.values), data, {maps.frames, maps.height, maps.channels});
}

// It only reads the array's fields, and so needs no lock.
net::Maps maps_of(Floats planes) {
  if (planes.ndim() != 4 || planes.shape(0) != 1) {
    fail("planes must be [1, channels, rows, columns]");
  }
  return net::from_planes(planes.data(), planes.shape(1), planes.shape(2), planes.shape(3));
}

// Each line's [frames, classes].
py::list run_lines(const Network& network, const std::vector<Dense<float>>& lines) {
  std::vector<net::Maps> results = unlocked([&] {
    std::vector<net::Maps> inputs;
    for (Floats planes : lines) inputs.push_back(maps_of(planes));
    return network.run(std::move(inputs));
  });
  py::list logits;
  for (net::Maps& maps : results) {
    const float* data = maps.values.get();
    const py::ssize_t item = sizeof(float);
    logits.append(adopt(std::move(maps.values), data, {maps.frames, network.classes()},
                        {maps.channels * item, item}));
  }
  return logits;
}

py::array_t<float> run_planes(const UNet& network, Floats planes) {
  ThreadTeam alone(1);
  return maps_array(unlocked([&] { return network.run(maps_of(planes), alone); }));
}

Convolution make_convolution(Floats weights, Floats biases, int stride, bool residual,
                             bool has_seven_bits) {
  return {all(weights), all(biases), int(weights.shape(2)), stride, residual, has_seven_bits};
}

UNet make_unet(std::vector<std::vector<Convolution>> down, std::vector<Convolution> up,
               Floats weights, Floats biases) {
  return {std::move(down), std::move(up), {all(weights), all(biases)}};
}

}  // namespace

void bind_network(py::module_& module) {
  py::class_<Convolution>(module, "Convolution").def(py::init(&make_convolution));
  py::class_<UNet>(module, "UNet").def(py::init(&make_unet)).def("run", &run_planes);
  py::class_<Network>(module, "Network")
      .def(py::init<float>())
      .def("add_convolution", &Network::add_convolution)
      .def("add_lstm",
           [](Network& network, Floats inputs, Floats biases, Floats recurrent) {
             network.add_lstm({all(inputs), all(biases), all(recurrent)});
           })
      .def("set_head", [](Network& network, Floats weights,
                          Floats biases) { network.set_head(all(weights), all(biases)); })
      .def("run", &run_lines);
}

}  // namespace hwrc
