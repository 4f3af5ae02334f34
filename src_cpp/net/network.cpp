#include "net/network.h"

#include <algorithm>
#include <functional>
#include <numeric>

namespace hwrc::net {
namespace {

Maps side_by_side(const Maps& left, const Maps& right) {
  Maps out = {left.frames, 1, left.channels + right.channels};
  for (Index frame = 0; frame < out.frames; ++frame) {
    float* to = &out.values[frame * out.channels];
    for (const Maps* part : {&left, &right}) {
      to = std::copy_n(&part->values[frame * part->channels], part->channels, to);
    }
  }
  return out;
}

}  // namespace

void Network::add_convolution(Convolution layer) { convolutions_.push_back(std::move(layer)); }

void Network::add_lstm(Lstm layer) { lstms_.push_back(std::move(layer)); }

void Network::set_head(std::span<const float> weights, std::span<const float> biases) {
  head_.emplace(weights, biases);
  classes_ = biases.size();
}

Maps Network::features_of(Maps maps) const {
  for (Index at = 0; at < maps.size(); at += maps.channels) maps.values[at] *= mean_gain_;
  ThreadTeam alone(1);
  for (const Convolution& layer : convolutions_) {
    if (maps.height == 1 && maps.channels % layer.inputs() == 0) {
      maps.frames *= maps.channels / layer.inputs();
      maps.channels = layer.inputs();
    }
    maps = convolve(maps, layer, alone);
  }
  return maps;
}

std::vector<Maps> Network::contexts_of(std::span<const Maps> features) const {
  std::vector<Maps> contexts = lstms_[0].run(features);
  for (const Lstm& layer : std::span(lstms_).subspan(1)) {
    const std::vector<Maps> changes = layer.run(contexts);
    for (std::size_t line = 0; line < contexts.size(); ++line) {
      require(changes[line].size() == contexts[line].size());
      float* const values = contexts[line].at(0, 0);
      std::transform(values, values + contexts[line].size(), changes[line].at(0, 0), values,
                     std::plus{});
    }
  }
  return contexts;
}

std::vector<Maps> Network::run(std::vector<Maps> lines) const {
  require(head_ && !lstms_.empty());
  std::vector<std::size_t> order(lines.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, std::greater{}, [&](std::size_t i) { return lines[i].frames; });

  ThreadTeam alone(1);
  for (std::size_t first = 0; first < order.size(); first += kLinesTogether) {
    const std::size_t count = std::min<std::size_t>(kLinesTogether, order.size() - first);
    const std::span group(&order[first], count);
    std::vector<Maps> features;
    for (std::size_t i : group) features.push_back(features_of(std::move(lines[i])));
    const std::vector<Maps> contexts = contexts_of(features);
    for (std::size_t i = 0; i < count; ++i) {
      lines[group[i]] = project(side_by_side(features[i], contexts[i]), *head_, alone);
    }
  }
  return lines;
}

}  // namespace hwrc::net
