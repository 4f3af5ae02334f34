#include "layout/density.h"

#include <cmath>
#include <numeric>

#include "canvas/resample.h"
#include "hwrc/error.h"

namespace hwrc {
namespace {

// In units of the writing's size.
constexpr float kCell = 0.5f;  // Width of a column of the density.
constexpr float kBlurX = 1.3f, kBlurY = 0.3f;
constexpr float kSlack = 0.2f;  // How far a ridge may jump from one column to the next.

constexpr float kLeastDensity = 0.14f;  // Of a typical line's.
constexpr float kLeastMass = 0.7f;      // Less is a speck, or the tip of a stroke.
constexpr int kMostRidges = 3000;

struct Peak {
  int column, y;
  float density;
};

// A Gaussian across the rows, up to a constant factor.
Matrix blurred(const MatrixView& from, float sigma) {
  const int radius = std::ceil(3.5f * sigma);
  std::vector<float> weights;
  for (int i = -radius; i <= radius; ++i) {
    weights.push_back(std::exp(-0.5f * i * i / sigma / sigma));
  }
  const std::vector<float> outside(from.pitch);
  std::vector<const float*> rows(from.rows + 2 * radius, outside.data());
  for (Index i = 0; i < from.rows; ++i) rows[radius + i] = from[i];
  std::vector<std::int32_t> first(from.rows), taps(from.rows, weights.size());
  std::iota(first.begin(), first.end(), 0);

  Matrix to(from.rows, from.columns);
  dispatch([&](auto isa) {
    apply_band<isa>({first.data(), taps.data(), weights.data(), from.rows, 0}, rows.data(), 0,
                    {to.data, to.rows, to.pitch, to.pitch});
  });
  return to;
}

// One matrix row for each column.
Matrix edge_density(const Writing& writing, Index columns) {
  const Bitmap& ink = writing.ink;
  Matrix edges(ink.height(), columns);
  std::fill_n(edges.data, edges.rows * edges.pitch, 0);
  const double scale = double(columns) / ink.width();
  for (const Run& run : ink.thinned().runs()) {  // What is left of a rule is only a pixel high.
    for (int x : {run.begin, run.end}) {
      if (x < ink.width()) ++edges[run.row][Index((x + 0.5) * scale)];
    }
  }
  return blurred(transposed(blurred(edges, kBlurY * writing.size)), kBlurX / kCell);
}

// Down each column. Densities are relative to the peak that half of all the peaks' sum lies below.
std::vector<Peak> find_peaks(const MatrixView& density) {
  std::vector<Peak> peaks;
  std::vector<float> heights;
  for (int x = 0; x < density.rows; ++x) {
    const float* const column = density[x];
    for (int y = 1; y + 1 < density.columns; ++y) {
      if ((column[y] > column[y - 1]) & (column[y] >= column[y + 1])) {
        peaks.push_back({x, y, column[y]}), heights.push_back(column[y]);
      }
    }
  }
  std::ranges::sort(heights);
  double rest = std::accumulate(heights.begin(), heights.end(), 0.0) / 2;
  const auto typical =
      std::ranges::find_if(heights, [&](float height) { return (rest -= height) <= 0; });
  for (Peak& peak : peaks) peak.density /= *typical;
  std::erase_if(peaks, [](const Peak& peak) { return peak.density <= kLeastDensity; });
  return peaks;
}

// The chains of peaks that lie within `slack` of each other, with the densest of each column.
std::vector<std::vector<Peak>> link(const std::vector<Peak>& peaks, int slack) {
  std::vector<Run> runs;
  std::vector<Peak> densest;
  for (const Peak& peak : peaks) {
    if (runs.empty() || runs.back().row != peak.column || runs.back().end < peak.y) {
      runs.push_back({peak.column, peak.y, 0}), densest.push_back(peak);
    }
    runs.back().end = peak.y + slack;
    if (peak.density > densest.back().density) densest.back() = peak;
  }

  std::vector<std::vector<Peak>> chains;
  std::vector<int> numbers = components(runs);
  for (int i = 0; i < std::ssize(runs); ++i) {
    const bool starts = numbers[i] == i;
    numbers[i] = starts ? chains.size() : numbers[numbers[i]];
    std::vector<Peak>& chain = starts ? chains.emplace_back() : chains[numbers[i]];
    if (starts || chain.back().column != densest[i].column) chain.push_back(densest[i]);
    if (densest[i].density > chain.back().density) chain.back() = densest[i];
    if (chains.size() > kMostRidges) {
      fail("more than ", kMostRidges, " lines, the limit: this is not a page of writing");
    }
  }
  return chains;
}

}  // namespace

std::vector<Ridge> density_ridges(const Writing& writing) {
  const float width = writing.ink.width();
  const Index columns = std::max(1L, std::lrint(width / (kCell * writing.size)));
  const int slack = std::max(2L, std::lrint(kSlack * writing.size));
  std::vector<Ridge> ridges;
  for (const std::vector<Peak>& chain : link(find_peaks(edge_density(writing, columns)), slack)) {
    Ridge ridge;
    for (const auto& [x, y, density] : chain) {
      ridge.add((x + 0.5f) * width / columns, y + 0.5f, density);
    }
    if (ridge.mass > kLeastMass) ridges.push_back(std::move(ridge));
  }
  return ridges;
}

}  // namespace hwrc
