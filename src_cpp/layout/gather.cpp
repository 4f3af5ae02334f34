// Lengths here are in units of the writing's size.
#include "layout/gather.h"

#include <cmath>
#include <functional>
#include <numeric>

namespace hwrc {
namespace {

constexpr float kFaintestLine = 0.25f;  // At its densest.
constexpr float kWeakDensity = 0.5f;    // Below it, a ridge beside a line may be its ascenders.
constexpr float kWidestGap = 12;
constexpr std::size_t kEndPoints = 12;  // They give the height at which a ridge ends.

struct Fit {
  float distance;  // Vertically.
  bool beside;     // Most of the piece runs beside the line.
};

float mean_height(const Ridge& ridge, std::size_t begin, std::size_t end) {
  float sum = 0, mass = 0;
  for (std::size_t i = begin; i < std::min(end, ridge.xs.size()); ++i) {
    sum += ridge.ys[i] * ridge.densities[i], mass += ridge.densities[i];
  }
  return sum / mass;
}

Fit fit(const Ridge& line, const Ridge& piece, float size) {
  const float overlap = std::min(line.right(), piece.right()) - std::max(line.left(), piece.left());
  if (overlap >= (piece.right() - piece.left()) / 2) {
    auto y_at = line.walker();
    float sum = 0;
    for (std::size_t i = 0; i < piece.xs.size(); ++i) {
      sum += std::abs(piece.ys[i] - y_at(piece.xs[i]));
    }
    return {sum / piece.xs.size() / size, true};
  }
  if (-overlap > kWidestGap * size) return {INFINITY, false};
  const bool after = line.left() < piece.left();
  const Ridge &left = after ? line : piece, &right = after ? piece : line;
  const std::size_t count = left.xs.size();
  const float end = mean_height(left, count - std::min(count, kEndPoints), count);
  return {std::abs(end - mean_height(right, 0, kEndPoints)) / size, false};
}

// The line, with the part of the piece that lies beyond its ends.
Ridge joined(const Ridge& line, const Ridge& piece) {
  Ridge result;
  const auto take = [&](const Ridge& from, auto wanted) {
    for (std::size_t i = 0; i < from.xs.size(); ++i) {
      if (wanted(from.xs[i])) result.add(from.xs[i], from.ys[i], from.densities[i]);
    }
  };
  take(piece, [&](float x) { return x < line.left(); });
  take(line, [](float) { return true; });
  take(piece, [&](float x) { return x > line.right(); });
  return result;
}

// So near a line, a piece is that line's ascenders, descenders or accents.
float reach_of(const Ridge& piece, float pitch) {
  const float reach = piece.peak < kWeakDensity ? 1.7f : 1;
  return pitch ? std::min({std::max(reach, 0.6f * pitch), 0.75f * pitch, 2.0f})
               : std::min(reach, 1.2f);
}

// Strongest first, each piece continues a line, belongs to one, or starts its own.
std::vector<Ridge> gather(std::vector<Ridge> pieces, float size, float pitch) {
  std::ranges::stable_sort(pieces, std::greater{}, &Ridge::mass);
  std::vector<Ridge> lines;
  for (Ridge& piece : pieces) {
    Ridge* nearest = nullptr;
    Fit best = {INFINITY, false};
    bool belongs = false;
    for (Ridge& line : lines) {
      if (line.top - 2 * size >= piece.bottom || line.bottom + 2 * size <= piece.top) continue;
      const Fit found = fit(line, piece, size);
      if (found.distance < best.distance) best = found, nearest = &line;
      belongs |= found.beside && found.distance < reach_of(piece, pitch);
    }
    if (best.distance < (best.beside ? 0.6f : 0.8f)) {
      *nearest = joined(*nearest, piece);
    } else if (!belongs) {
      lines.push_back(std::move(piece));
    }
  }
  return lines;
}

// The spacing of the strong lines, which gaps between paragraphs do not widen. 0 if there are few.
float pitch_of(const std::vector<Ridge>& lines, float size) {
  float heaviest = 0;
  for (const Ridge& line : lines) heaviest = std::max(heaviest, line.mass);
  std::vector<float> levels;
  for (const Ridge& line : lines) {
    if (line.mass > 0.3f * heaviest) levels.push_back((line.top + line.bottom) / 2);
  }
  if (levels.size() < 3) return 0;
  std::ranges::sort(levels);
  std::vector<float> gaps;
  for (std::size_t i = 1; i < levels.size(); ++i) gaps.push_back(levels[i] - levels[i - 1]);
  std::ranges::sort(gaps);
  const float at = 0.35f * (gaps.size() - 1);
  return std::lerp(gaps[int(at)], gaps[int(at) + 1], at - int(at)) / size;
}

void sort_for_reading(std::vector<Ridge>& lines, float size) {
  const auto level = [](const Ridge& line) {
    return std::reduce(line.ys.begin(), line.ys.end()) / line.ys.size();
  };
  std::ranges::stable_sort(lines, {}, level);
  for (auto row = lines.begin(); row != lines.end();) {
    const auto end = std::find_if(row, lines.end(), [&, first = level(*row)](const Ridge& line) {
      return level(line) - first > 0.8f * size;
    });
    std::ranges::stable_sort(row, end, {}, &Ridge::left);
    row = end;
  }
}

}  // namespace

std::vector<Ridge> gather_lines(std::vector<Ridge> pieces, float size) {
  std::vector<Ridge> lines = gather(std::move(pieces), size, 0);
  // Once more, since gaps have closed and the spacing of the lines is known.
  const float pitch = pitch_of(lines, size);
  lines = gather(std::move(lines), size, pitch);
  std::erase_if(lines, [](const Ridge& line) { return line.peak <= kFaintestLine; });
  sort_for_reading(lines, size);
  return lines;
}

}  // namespace hwrc
