#include "ctc/frames.h"

#include "runtime/simd.h"

namespace hwrc::ctc {
namespace {

using Unsigneds = std::uint32_t __attribute__((vector_size(sizeof(Floats))));

constexpr float kHuge = __builtin_huge_valf();

}  // namespace

template <>
RowSummary read_row<kTarget>(const Scores& scores, Index frame, float* __restrict row) {
  const int size = scores.classes;
  const Index start = frame * scores.frame_stride;
  const Index step = scores.class_stride;
  with_reader(scores, [&](auto read) {
    if (step == 1) {
      for (int i = 0; i < size; ++i) row[i] = read(start + i);
    } else {
      for (int i = 0; i < size; ++i) row[i] = read(start + i * step);
    }
  });

  Floats least = splat(kHuge);
  Floats greatest = -least;
  Floats sum = {};
  Ints nans = {};
  for (int i = 0; i < size; i += kLanes) {
    const Ints inside = lane_numbers() + i < size;
    const Floats values = load(row + i);
    nans |= inside & (values != values);
    least = inside ? lesser(least, values) : least;
    greatest = inside ? greater(greatest, values) : greatest;
    sum += inside ? values : 0;
  }
  if (lane_bits(nans)) return {__builtin_nanf(""), 0, 0, 0};
  RowSummary summary = {lane_min(least), lane_max(greatest), lane_sum(sum), -1};
  for (int i = 0; summary.best < 0; i += kLanes) {
    const unsigned equal = lane_bits(load(row + i) == summary.greatest);
    if (equal) summary.best = i + __builtin_ctz(equal);
  }
  return summary;
}

template <>
float exponentiate<kTarget>(float* row, int size, float greatest) {
  Floats sum = {};
  for (int i = 0; i < size; i += kLanes) {
    const Floats powers = exp_of_negative<Unsigneds>(load(row + i) - greatest);
    const Floats values = lane_numbers() + i < size ? powers : 0;
    store(row + i, values);
    sum += values;
  }
  return lane_sum(sum);
}

template <>
int find_at_least<kTarget>(const float* row, int size, float least, std::int32_t* columns) {
  int count = 0;
  for (int i = 0; i < size; i += kLanes) {
    unsigned found = lane_bits((load(row + i) >= least) & (lane_numbers() + i < size));
    for (; found; found &= found - 1) columns[count++] = i + __builtin_ctz(found);
  }
  return count;
}

}  // namespace hwrc::ctc
