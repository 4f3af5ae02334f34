#include "augment/augment.h"

#include <algorithm>
#include <vector>

#include "hwrc/error.h"
#include "runtime/dispatch.h"
#include "runtime/parallel.h"

namespace hwrc {
namespace {

struct Workspace {
  std::vector<float> floats;
  std::vector<float> row;
  std::vector<std::uint8_t> bytes;

  AugmentScratch scratch_for(const Slot& slot, Index height) {
    const Index pitch = round_up(slot.span, kMaxLanes) + kMaxLanes;
    const Index image = (height + 2) * pitch;
    floats.assign(2 * image + 4 * pitch + kMaxLanes, 0);
    bytes.resize((slot.height + 3) * (slot.width + 3) + 4);
    float* first = floats.data() + pitch + kMaxLanes;
    return {first, first + image, floats.data() + 2 * image + kMaxLanes, bytes.data(), pitch};
  }
};

void compress_slot(const Paper& paper, const Slot& slot, BlockGrid grid, float* out) {
  if (!(paper.loss > 0)) return;
  const int block = grid.block;
  for (int frequency = 0; frequency < block * block; ++frequency) {
    const int u = frequency / block;
    const int v = frequency % block;
    for (Index row = 0; row < grid.rows; ++row) {
      for (Index column = slot.left / block; column < (slot.left + slot.span) / block; ++column) {
        float& value = out[grid.offset(slot.row, row, column, u, v)];
        value = compressed(paper, value, u, v, block);
      }
    }
  }
}

}  // namespace

void augment(const Batch& batch, BlockGrid grid, float* out, int threads) {
  std::vector<std::vector<Index>> crops_in_row(batch.rows);
  for (Index i = 0; i < batch.count; ++i) {
    if (!fits(batch.slots[i], batch, grid.block)) {
      fail("slots[", i, "] lies outside the pixels or the output, or is not on whole blocks");
    }
    crops_in_row[batch.slots[i].row].push_back(i);
  }

  std::vector<Workspace> workspaces(worker_count(batch.rows, threads));
  parallel_for(batch.rows, workspaces.size(), [&](Index row, int worker) {
    Workspace& space = workspaces[worker];
    space.row.assign(batch.height * batch.width, 0);
    for (Index crop : crops_in_row[row]) {
      const Slot& slot = batch.slots[crop];
      const AugmentScratch scratch = space.scratch_for(slot, batch.height);
      dispatch([&](auto isa) { augment_crop<isa>(batch, crop, scratch, &space.row[slot.left]); });
    }
    float* to = out + row * grid.image_size();
    if (grid.block == 1) {
      std::ranges::copy(space.row, to);
    } else {
      const Images<float> image = {space.row.data(), 1, batch.height, batch.width, 0,
                                   batch.width,      1};
      block_dct(image, grid.block, grid.layout, to, 1);
      for (Index crop : crops_in_row[row]) {
        compress_slot(paper_of(batch, crop), batch.slots[crop], grid, out);
      }
    }
  });
}

}  // namespace hwrc
