// Draws one crop, with the lanes along a row. model.h has the arithmetic.
#include "augment/augment.h"

#include "runtime/simd.h"

namespace hwrc {
namespace {

using Bits = std::uint32_t __attribute__((vector_size(sizeof(Ints))));

// Copies the crop as (lightest - grey), with a border of one zero before and two after it on each
// axis, so that sampling needs no test for the edges. Returns the contrast gain.
float copy_as_ink(const std::uint8_t* pixels, const Slot& slot, std::uint8_t* to) {
  std::uint8_t darkest = 255;
  std::uint8_t lightest = 0;
  for (Index i = 0; i < slot.height * slot.width; ++i) {
    darkest = lesser(darkest, pixels[i]);
    lightest = greater(lightest, pixels[i]);
  }
  const Index width = slot.width;
  const Index pitch = width + 3;
  std::memset(to, 0, (slot.height + 3) * pitch);
  for (Index y = 0; y < slot.height; ++y) {
    std::uint8_t* __restrict row = to + (y + 1) * pitch + 1;
    for (Index x = 0; x < width; ++x) row[x] = lightest - pixels[y * width + x];
  }
  return contrast_gain(darkest, lightest);
}

// (x, y) counts from the centre of the crop's first pixel.
HWRC_INLINE Floats sample(const std::uint8_t* ink, const Slot& slot, Floats x, Floats y) {
  // `greater` with the constant first turns a NaN into the border.
  x = lesser(greater(Floats{}, x + 1), splat(slot.width + 1));
  y = lesser(greater(Floats{}, y + 1), splat(slot.height + 1));
  const int pitch = slot.width + 3;
  const Ints column = to_ints(x);
  const Ints row = to_ints(y);
  const Ints at = row * pitch + column;
  const Ints upper = gather_bytes(ink, at);
  const Ints lower = gather_bytes(ink + pitch, at);
  const Floats across = x - to_floats(column);
  return mixed(mixed(to_floats(upper & 0xff), to_floats(upper >> 8 & 0xff), across),
               mixed(to_floats(lower & 0xff), to_floats(lower >> 8 & 0xff), across),
               y - to_floats(row));
}

}  // namespace

template <>
void augment_crop<kTarget>(const Batch& batch, Index crop, const AugmentScratch& scratch,
                           float* to) {
  const Slot slot = batch.slots[crop];
  const Distortion d = distortion_of(batch, crop);
  const Paper paper = paper_of(batch, crop);
  const Index pitch = scratch.pitch;
  const int span = slot.span;
  const int height = batch.height;
  const float gain = copy_as_ink(batch.pixels + slot.offset, slot, scratch.crop);

  float* const paths = scratch.paths;
  for (int x = 0; x < span; ++x) {
    const ColumnPath path = column_path(d, x, height);
    paths[x] = path.x;
    paths[pitch + x] = path.dx;
    paths[2 * pitch + x] = path.y;
    paths[3 * pitch + x] = path.dy;
  }

  const auto each_vector = [&](auto body) {
    for (int y = 0; y < height; ++y) {
      for (int x = 0; x < span; x += kLanes) body(y, x, y * pitch + x, lane_numbers() + x < span);
    }
  };
  // 32 random bits for each pixel. The noise takes the upper half, and the pencil the lower.
  const std::uint32_t seed = ~seed_bits(d);
  const auto random_bits = [&](int y, int x) {
    return scrambled(Bits(lane_numbers() + (y * span + x)) + seed);
  };
  const auto crop_at = [&](Floats x, Floats y) { return sample(scratch.crop, slot, x, y); };
  each_vector([&](int y, int x, Index at, Ints inside) {
    const Floats dx = load(paths + pitch + x);
    const Floats dy = load(paths + 3 * pitch + x);
    const Floats ink = written_ink(paper, crop_at, load(paths + x) + dx * float(y),
                                   load(paths + 2 * pitch + x) + dy * float(y), dx, dy,
                                   2 * y < height, slot.width);
    store(scratch.warped + at, inside ? ink * gain : 0);
  });
  each_vector([&](int y, int x, Index at, Ints inside) {
    const float* p = scratch.warped + at;
    Floats ink =
        restroked(load(p), load(p - 1), load(p + 1), load(p - pitch), load(p + pitch), d.stroke);
    ink = pencilled(paper, ink, centred(to_floats(Ints(random_bits(y, x) & 0xffff))));
    ink = greater(ink, printed_ink(paper, to_floats(lane_numbers() + x), y));
    store(scratch.restroked + at, inside ? ink : 0);
  });
  each_vector([&](int y, int x, Index at, Ints) {
    const float* p = scratch.restroked + at;
    const float* up = p - pitch;
    const float* down = p + pitch;
    const Bits bits = random_bits(y, x);
    store(scratch.warped + at, toned(load(p), load(p - 1) + load(p + 1) + load(up) + load(down),
                                     load(up - 1) + load(up + 1) + load(down - 1) + load(down + 1),
                                     centred(to_floats(Ints(bits >> 16))), d));
  });
  for (int y = 0; y < height; ++y) {
    std::memcpy(to + y * batch.width, scratch.warped + y * pitch, span * sizeof(float));
  }
}

}  // namespace hwrc
