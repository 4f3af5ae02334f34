#include "train/packing.h"

#include <algorithm>
#include <cmath>
#include <deque>
#include <numeric>

namespace hwrc::train {
namespace {

constexpr Index kRowWidth = 1024;
// A longer line widens its batch by whole steps, so that few shapes occur.
constexpr Index kRowStep = 256;
// So many crops may be passed over while a batch's last gaps are filled.
constexpr std::size_t kLookAhead = 48;

}  // namespace

std::vector<PackedBatch> pack_rows(std::span<const Index> spans, Index total_width, Index gap) {
  std::deque<Index> waiting(spans.size());
  std::iota(waiting.begin(), waiting.end(), 0);
  std::vector<PackedBatch> batches;
  while (!waiting.empty()) {
    PackedBatch& batch = batches.emplace_back();
    batch.width = std::max(kRowWidth, ceil_div(spans[waiting.front()], kRowStep) * kRowStep);
    std::vector<Index> used(std::max(1L, std::lrint(double(total_width) / batch.width)));
    std::vector<Index> passed;
    for (; !waiting.empty() && passed.size() < kLookAhead; waiting.pop_front()) {
      const Index crop = waiting.front();
      const auto fits = [&](Index left) { return left + spans[crop] <= batch.width; };
      const auto row = std::ranges::find_if(used, fits);
      if (row == used.end()) {
        passed.push_back(crop);
      } else {
        batch.places.push_back({crop, row - used.begin(), *row});
        *row += spans[crop] + gap;
      }
    }
    waiting.insert(waiting.begin(), passed.begin(), passed.end());
  }
  return batches;
}

}  // namespace hwrc::train
