// Augmentation fused with the DCT. A thread block takes one crop: it finds the crop's contrast,
// then draws the slot a tile at a time, and no stage's pixels leave shared memory.
//
// augment/model.h has the arithmetic, and augment/augment.h the shapes.
#include "reduce.cuh"
#include "tile.cuh"

namespace hwrc::cuda {
namespace {

constexpr int kAugmentThreads = 256;
constexpr int kAugmentWidth = 32;
constexpr int kHalo = 2;  // One pixel for the stroke's width and one for the blur.

struct Range {
  int darkest;
  int lightest;
};

struct AugmentShared {
  Tile<kMaxAugmentHeight, kAugmentWidth> tile;
  float warped[kMaxAugmentHeight + 2][kAugmentWidth + 2 * kHalo];
  float restroked[kMaxAugmentHeight + 2][kAugmentWidth + 2 * kHalo];
  ColumnPath paths[kAugmentWidth + 2 * kHalo];
  Range ranges[kAugmentThreads / kWarp];
};

// (lightest - grey) at (x, y), counted from the centre of the first pixel. 0 outside the crop.
__device__ float sample(const std::uint8_t* crop, const Slot& slot, int lightest, float x,
                        float y) {
  x = lesser(greater(0.0f, x + 1), slot.width + 1.0f);
  y = lesser(greater(0.0f, y + 1), slot.height + 1.0f);
  const int column = x;
  const int row = y;
  const int width = slot.width;
  const int height = slot.height;
  const auto ink = [&](int i, int j) -> float {
    return i >= 0 && i < height && j >= 0 && j < width ? lightest - crop[i * width + j] : 0;
  };
  return mixed(mixed(ink(row - 1, column - 1), ink(row - 1, column), x - column),
               mixed(ink(row, column - 1), ink(row, column), x - column), y - row);
}

template <int N>
__global__ void __launch_bounds__(kAugmentThreads)
    augment_kernel(Batch batch, BlockGrid grid, float* out) {
  AugmentShared& shared = shared_memory<AugmentShared>();
  const Slot slot = batch.slots[blockIdx.x];
  if (!fits(slot, batch, N)) return;
  const Distortion d = distortion_of(batch, blockIdx.x);
  const Paper paper = paper_of(batch, blockIdx.x);
  const std::uint8_t* const crop = batch.pixels + slot.offset;
  const int height = batch.height;
  const int span = slot.span;

  Range range = {255, 0};
  const auto widened = [](Range a, Range b) {
    return Range{lesser(a.darkest, b.darkest), greater(a.lightest, b.lightest)};
  };
  for (Index i = threadIdx.x; i < slot.height * slot.width; i += kAugmentThreads) {
    range = widened(range, {crop[i], crop[i]});
  }
  range = block_reduce(range, shared.ranges, widened);
  const float gain = contrast_gain(range.darkest, range.lightest);

  const auto crop_at = [&](float x, float y) { return sample(crop, slot, range.lightest, x, y); };
  const auto random_bits = [&](int y, int x) {
    return scrambled(std::uint32_t(y * span + x) + ~seed_bits(d));
  };

  constexpr int kPadded = kAugmentWidth + 2 * kHalo;
  for (int left = 0; left < span; left += kAugmentWidth) {
    // Fills a padded image with value(y, x), and with zeros outside the slot.
    const auto fill = [&](auto& image, int margin, auto value) {
      __syncthreads();
      for (int i = threadIdx.x; i < (height + 2) * kPadded; i += kAugmentThreads) {
        const int y = i / kPadded;
        const int x = i % kPadded;
        const int column = left + x - kHalo;
        const bool inside = y >= 1 && y <= height && column >= 0 && column < span;
        image[y][x] = inside && x >= margin && x < kPadded - margin ? value(y, x) : 0;
      }
    };
    if (const int x = threadIdx.x; x < kPadded) {
      shared.paths[x] = column_path(d, greater(left + x - kHalo, 0), height);
    }
    fill(shared.warped, 0, [&](int y, int x) {
      const ColumnPath path = shared.paths[x];
      const int row = y - 1;
      return gain * written_ink(paper, crop_at, path.x + path.dx * row, path.y + path.dy * row,
                                path.dx, path.dy, 2 * row < height, slot.width);
    });
    fill(shared.restroked, 1, [&](int y, int x) {
      const auto& p = shared.warped;
      const int column = left + x - kHalo;
      float ink = restroked(p[y][x], p[y][x - 1], p[y][x + 1], p[y - 1][x], p[y + 1][x], d.stroke);
      ink = pencilled(paper, ink, centred(float(random_bits(y - 1, column) & 0xffff)));
      return greater(ink, printed_ink(paper, float(column), y - 1));
    });
    __syncthreads();
    shared.tile.each(height, [&](int y, int x) {
      const float* up = &shared.restroked[y][x + kHalo];
      const float* p = &shared.restroked[y + 1][x + kHalo];
      const float* down = &shared.restroked[y + 2][x + kHalo];
      const std::uint32_t bits = random_bits(y, left + x);
      shared.tile(y, x) = toned(*p, p[-1] + p[1] + *up + *down, up[-1] + up[1] + down[-1] + down[1],
                                centred(float(bits >> 16)), d);
    });
    const auto lossy = [&](float value, int u, int v) {
      return N > 1 ? compressed(paper, value, u, v, N) : value;
    };
    shared.tile.store_dct<N>(height, lesser(kAugmentWidth, span - left) / N, grid, slot.row, 0,
                             (slot.left + left) / N, out, lossy);
  }
}

}  // namespace

void augment(const Batch& batch, BlockGrid grid, float* out, Stream stream) {
  if (batch.height > kMaxAugmentHeight) {
    fail("height is ", batch.height, "; the limit on a GPU is ", kMaxAugmentHeight);
  }
  clear(out, batch.rows * grid.image_size(), stream);
  const auto kernel = grid.block == 1   ? augment_kernel<1>
                      : grid.block == 4 ? augment_kernel<4>
                                        : augment_kernel<8>;
  launch(kernel, batch.count, kAugmentThreads, sizeof(AugmentShared), stream, batch, grid, out);
}

}  // namespace hwrc::cuda
