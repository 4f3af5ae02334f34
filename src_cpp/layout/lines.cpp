#include "layout/lines.h"

#include <numeric>

#include "layout/density.h"
#include "layout/gather.h"

namespace hwrc {
namespace {

// In units of the writing's size.
constexpr float kGutter = 3, kNarrowestColumn = 10, kLowestColumn = 3;

// The page's sides and its gutters: strips that are empty from top to bottom, with a column of
// writing on each side.
std::vector<int> column_cuts(const Writing& writing) {
  const int width = writing.ink.width();
  const float size = writing.size;
  const std::vector<Run> runs = writing.ink.runs();
  std::vector<int> counts(width + 1);  // Of the ink at each x.
  for (const Run& run : runs) ++counts[run.begin], --counts[run.end];
  std::partial_sum(counts.begin(), counts.end(), counts.begin());

  const auto is_column = [&](int left, int right) {
    const auto inked = std::count_if(&counts[left], &counts[right], [](int n) { return n > 0; });
    if (inked <= kNarrowestColumn * size) return false;
    std::vector<int> rows(writing.ink.height());
    for (const auto& [row, begin, end] : runs) {
      rows[row] += std::max(0, std::min(end, right) - std::max(begin, left));
    }
    return std::ranges::count_if(rows, [&](int n) { return n > size; }) > kLowestColumn * size;
  };

  std::vector<int> cuts = {0};
  const float stray = 0.02f * std::ranges::max(counts);
  for (int x = 0, last = width; x < width; ++x) {
    if (counts[x] <= stray) continue;
    const int cut = (last + x) / 2;
    if (x - last > kGutter * size && is_column(cuts.back(), cut) && is_column(cut, width)) {
      cuts.push_back(cut);
    }
    last = x;
  }
  cuts.push_back(width);
  return cuts;
}

}  // namespace

std::vector<Region> find_lines(const PagePreview& page) {
  const std::vector<int> cuts = column_cuts(page.writing);
  std::vector<Region> regions;
  for (std::size_t i = 1; i < cuts.size(); ++i) {
    PagePreview column = page;
    column.writing.ink = page.writing.ink.columns(cuts[i - 1], cuts[i]);
    column.to_picture[2] += page.to_picture[0] * cuts[i - 1];
    column.to_picture[5] += page.to_picture[3] * cuts[i - 1];
    const auto ridges = gather_lines(density_ridges(column.writing), page.writing.size);
    std::ranges::move(outline_lines(column, ridges), std::back_inserter(regions));
  }
  return regions;
}

}  // namespace hwrc
