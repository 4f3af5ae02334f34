// The kernels of frames.h. Each takes one frame's row of `size` classes.
#include "ctc/search/frames.h"

#include "runtime/simd.h"

namespace hwrc::ctc {
namespace {

using Unsigneds = std::uint32_t __attribute__((vector_size(sizeof(Floats))));

constexpr float kHuge = __builtin_huge_valf();

// Calls visit(start, is_new) for each vector of a row. The last one overlaps the one before it, so
// that nothing past the row is read. `is_new` marks the lanes that no other call has.
template <class Visit>
HWRC_INLINE void each_vector(int size, Visit visit) {
  int start = 0;
  for (; start + kLanes <= size; start += kLanes) visit(start, ~Ints{});
  if (start == size) return;
  const int last = greater(size - kLanes, 0);
  visit(last, (lane_numbers() + last >= start) & (lane_numbers() + last < size));
}

}  // namespace

template <>
void convert_row<kTarget>(const Scores& scores, Index frame, float* __restrict row) {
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
}

template <>
RowSummary summarise_row<kTarget>(const float* row, int size) {
  Floats least = splat(kHuge);
  Floats greatest = -least;
  Floats sum = {};
  each_vector(size, [&](int start, Ints is_new) {
    const Floats values = load(row + start);
    least = is_new ? lesser(least, values) : least;
    greatest = is_new ? greater(greatest, values) : greatest;
    sum += is_new ? values : 0;
  });
  RowSummary summary = {lane_min(least), lane_max(greatest), lane_sum(sum), -1};
  // Infinities of both signs give such a sum too.
  for (int i = 0; summary.sum != summary.sum && i < size; ++i) {
    if (row[i] != row[i]) return {row[i], 0, 0, 0};
  }
  for (int next = 0; summary.best < 0; next += kLanes) {
    const int start = lesser(next, greater(size - kLanes, 0));
    const unsigned equal = lane_bits(load(row + start) == summary.greatest);
    if (equal) summary.best = start + __builtin_ctz(equal);
  }
  return summary;
}

template <>
float exponentiate<kTarget>(const float* row, int size, float greatest, float* __restrict powers) {
  Floats sum = {};
  each_vector(size, [&](int start, Ints is_new) {
    const Floats values = exp_of_negative<Unsigneds>(load(row + start) - greatest);
    store(powers + start, values);
    sum += is_new ? values : 0;
  });
  return lane_sum(sum);
}

template <>
int find_at_least<kTarget>(const float* row, int size, float least, std::int32_t* columns) {
  // The bits of many vectors are gathered first, because each loop over them is a misprediction.
  int count = 0;
  int first = 0;
  std::uint64_t found = 0;
  const auto list = [&] {
    for (; found; found &= found - 1) columns[count++] = first + __builtin_ctzll(found);
  };
  each_vector(size, [&](int start, Ints is_new) {
    if (start + kLanes > first + 64) {
      list();
      first = start;
    }
    found |= std::uint64_t(lane_bits((load(row + start) >= least) & is_new)) << (start - first);
  });
  list();
  return count;
}

}  // namespace hwrc::ctc
