// Each column of the core map has a peak for each line that crosses it. Peaks are chained from left
// to right into pieces, and pieces are joined across the gaps in which no line ends. Two lines that
// touch still have two peaks, where connected components would make one of them.
#include "segmentation/trace.h"

#include <algorithm>
#include <cmath>
#include <functional>

#include "hwrc/error.h"
#include "segmentation/proportions.h"

namespace hwrc {
namespace {

constexpr float kMarked = 0.35f;   // The probability from which a core or an end counts.
constexpr float kDip = 0.85f;      // A dip falls below this share of the strength on both sides.
constexpr float kSteepest = 2.5f;  // Pixels, from one column of the core map to the next.
constexpr std::size_t kMostPieces = 10 * kMostLines;

struct Peak {
  float x;
  float y;
  float strength;
};

struct Piece : Centerline {
  float mass = 0;  // The sum of its peaks' strengths.
  float strongest = 0;
  float top = INFINITY;
  float bottom = -INFINITY;

  void add(Peak peak, float size_here) {
    xs.push_back(peak.x);
    ys.push_back(peak.y);
    mass += peak.strength;
    x_height += (size_here - x_height) * peak.strength / mass;  // A running weighted mean.
    strongest = std::max(strongest, peak.strength);
    top = std::min(top, peak.y);
    bottom = std::max(bottom, peak.y);
  }
};

// From top to bottom. A hill of the map ends where it falls too low, or in a clear valley.
std::vector<Peak> peaks_in_column(ImageView<float> core, Index x) {
  std::vector<Peak> peaks;
  for (Index y = 0; y < core.height;) {
    float mass = 0;
    float moment = 0;
    float highest = 0;
    for (; y < core.height && core(y, x) >= kMarked; ++y) {
      const float value = core(y, x);
      if (value < 0.7f * highest && core.near(y + 1, x) > 1.1f * value) break;
      const float weight = value - 0.8f * kMarked;
      mass += weight;
      moment += weight * (y + 0.5f);
      highest = std::max(highest, value);
    }
    if (mass > 0) peaks.push_back({kCoreCell * (x + 0.5f), kCoreCell * moment / mass, highest});
    ++y;
  }
  return peaks;
}

using Chain = std::vector<Peak>;  // One from each of some columns in a row.

std::vector<Chain> chain_peaks(ImageView<float> core) {
  std::vector<Chain> chains;
  std::vector<std::size_t> open;  // The chains that reach the last column, from top to bottom.
  for (Index column = 0; column < core.width; ++column) {
    std::vector<std::size_t> continued;
    auto next = open.begin();
    for (const Peak& peak : peaks_in_column(core, column)) {
      while (next != open.end() && chains[*next].back().y < peak.y - kSteepest) ++next;
      if (next != open.end() && chains[*next].back().y <= peak.y + kSteepest) {
        continued.push_back(*next++);
      } else {
        continued.push_back(chains.size());
        chains.emplace_back();
      }
      chains[continued.back()].push_back(peak);
    }
    open = std::move(continued);
  }
  return chains;
}

float at_peak(ImageView<float> map, const Peak& peak) {
  return map.near(peak.y / kMapCell, peak.x / kMapCell);
}

// Two cells of a table can be so close that the core only dips between them. The chain is parted at
// the bottom of a dip, if that is where a line ends.
bool is_parting(const Chain& chain, Index i, ImageView<float> end) {
  constexpr Index kReach = 6;  // Peaks.
  if (at_peak(end, chain[i]) < kMarked) return false;
  float sides[2] = {};  // The strongest before it and after it.
  for (Index j = std::max<Index>(0, i - kReach); j <= i + kReach && j < std::ssize(chain); ++j) {
    if (std::abs(j - i) <= 2 && chain[j].strength < chain[i].strength) return false;
    sides[j > i] = std::max(sides[j > i], chain[j].strength);
  }
  return chain[i].strength < kDip * std::min(sides[0], sides[1]);
}

std::vector<Piece> find_pieces(const LineMaps& maps) {
  std::vector<Piece> pieces;
  for (const Chain& chain : chain_peaks(maps.core)) {
    pieces.emplace_back();
    for (Index i = 0; i < std::ssize(chain); ++i) {
      if (is_parting(chain, i, maps.end)) {
        pieces.emplace_back();
      } else {
        pieces.back().add(chain[i], at_peak(maps.x_height, chain[i]));
      }
    }
  }
  std::erase_if(pieces, [](const Piece& piece) { return piece.mass < 1; });
  return pieces;
}

// Whether the maps show an end of a line anywhere from one piece's right to the other's left.
bool parted(const Piece& first, const Piece& second, ImageView<float> end) {
  const float y = (first.ys.back() + second.ys.front()) / 2;
  for (float x = first.right() - kMapCell; x <= second.left() + kMapCell; x += kMapCell) {
    if (end.near(y / kMapCell, x / kMapCell) > kMarked) return true;
  }
  return false;
}

// How far the piece is from carrying the line on, in x-heights. Infinite if it cannot.
float misfit(const Piece& line, const Piece& piece, ImageView<float> end) {
  const bool after = line.left() < piece.left();
  const Piece& first = after ? line : piece;
  const Piece& second = after ? piece : line;
  const float gap = (second.left() - first.right()) / line.x_height;
  if (gap > kWidestSpace || second.right() <= first.right()) return INFINITY;
  // Where the two overlap, they are compared in the middle of the overlap.
  const float meeting = (first.right() + second.left()) / 2;
  const float rise = std::abs(first.walker()(meeting) - second.walker()(meeting)) / line.x_height;
  // A line's own end is next to its last letter, and must not part that letter from it.
  const bool scrap =
      piece.right() - piece.left() < kLetterWidth * line.x_height && gap < kLetterWidth;
  if (rise > kSameRow || (gap > 0 && !scrap && parted(first, second, end))) return INFINITY;
  return rise + 0.1f * std::abs(gap);
}

// A piece that runs along a stronger line is a part of it.
bool in_shadow(const Piece& line, const Piece& piece) {
  const float middle = (piece.left() + piece.right()) / 2;
  if (middle < line.left() || middle > line.right()) return false;
  return std::abs(line.walker()(middle) - piece.walker()(middle)) < kSameRow * line.x_height;
}

// Gives the line the part of the piece that lies beyond its ends.
void extend(Piece& line, const Piece& piece) {
  const auto before = std::ranges::lower_bound(piece.xs, line.left()) - piece.xs.begin();
  const auto after = std::ranges::upper_bound(piece.xs, line.right()) - piece.xs.begin();
  for (auto coordinate : {&Polyline::xs, &Polyline::ys}) {
    const std::vector<float>& from = piece.*coordinate;
    std::vector<float>& to = line.*coordinate;
    to.insert(to.begin(), from.begin(), from.begin() + before);
    to.insert(to.end(), from.begin() + after, from.end());
  }
  line.mass += piece.mass;
  line.x_height += (piece.x_height - line.x_height) * piece.mass / line.mass;
  line.strongest = std::max(line.strongest, piece.strongest);
  line.top = std::min(line.top, piece.top);
  line.bottom = std::max(line.bottom, piece.bottom);
}

// Strongest first, each piece carries a line on, is a part of one, or starts its own.
std::vector<Piece> join(std::vector<Piece> pieces, ImageView<float> end) {
  std::ranges::stable_sort(pieces, std::greater{}, &Piece::mass);
  std::vector<Piece> lines;
  for (Piece& piece : pieces) {
    Piece* best = nullptr;
    float least = INFINITY;
    bool shadowed = false;
    for (Piece& line : lines) {
      const float reach = kSameRow * line.x_height;
      if (line.top - reach > piece.bottom || line.bottom + reach < piece.top) continue;
      shadowed |= in_shadow(line, piece);
      if (const float found = misfit(line, piece, end); found < least) {
        least = found;
        best = &line;
      }
    }
    if (best) {
      extend(*best, piece);
    } else if (!shadowed) {
      lines.push_back(std::move(piece));
    }
  }
  return lines;
}

}  // namespace

std::vector<Centerline> trace_lines(const LineMaps& maps) {
  std::vector<Piece> pieces = find_pieces(maps);
  if (pieces.size() <= kMostPieces) {
    // Twice, because a small piece can close the gap between two larger ones.
    pieces = join(join(std::move(pieces), maps.end), maps.end);
    for (Piece& line : pieces) line.is_faint = line.strongest < kWeakestLine;
    if (pieces.size() > kMostLines) std::erase_if(pieces, std::mem_fn(&Piece::is_faint));
  }
  if (pieces.size() > kMostLines) fail("the page has more than ", kMostLines, " lines, the limit");
  return {pieces.begin(), pieces.end()};
}

}  // namespace hwrc
