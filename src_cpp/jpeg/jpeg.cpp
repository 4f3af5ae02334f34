#include "hwrc/jpeg.h"

#include <algorithm>

#include "hwrc/error.h"
#include "jpeg/compact.h"
#include "jpeg/scan.h"
#include "runtime/dispatch.h"
#include "runtime/pages.h"

namespace hwrc {
namespace {

using Structure = JpegFile::Structure;

ScanPlan plan_scan(const Structure& file, const Scan& scan) {
  // A scan of one component has no units: its blocks come row by row.
  const bool interleaved = scan.components.size() > 1;
  ScanPlan plan = {};
  std::vector<std::pair<Bytes, const HuffmanTable*>> tables;
  const auto table_for = [&](Bytes definition) -> const HuffmanTable* {
    if (definition.empty()) return nullptr;
    for (const auto& [known, table] : tables) {
      if (known.data() == definition.data()) return table;
    }
    return tables.emplace_back(definition, &huffman_table(definition, tables.size())).second;
  };
  const auto pairs_for = [&](const HuffmanTable* dc, const HuffmanTable* ac, int component) {
    for (const ScanPlan::Block& block : std::span(plan.blocks, plan.block_count)) {
      if (block.dc == dc && block.ac == ac) return block.pairs;
    }
    return &pair_tables(*dc, *ac, component, scan.data.size());
  };
  for (const ScanComponent& part : scan.components) {
    const Component& component = file.components[part.index];
    const int across = interleaved ? component.across : 1;
    const int down = interleaved ? component.down : 1;
    const HuffmanTable* const dc = table_for(part.dc);
    const HuffmanTable* const ac = table_for(part.ac);
    const PairTables* const pairs = file.progressive ? nullptr : pairs_for(dc, ac, part.index);
    for (int i = 0; i < across * down; ++i) {
      plan.blocks[plan.block_count++] = {dc, ac, part.index, i / across, i % across, pairs};
    }
    if (part.index == 0) {
      plan.luma_across = across;
      plan.luma_down = down;
    }
  }
  plan.unit_columns = ceil_div(file.width, 8 * plan.luma_across);
  plan.unit_rows = ceil_div(file.height, 8 * plan.luma_down);
  return plan;
}

// Cuts each row into stretches of up to `stretch` units. Calls decode(row, first, last, end, state)
// for each part of one that lies in one restart interval, and then done(row, first, last).
template <class Decode, class Done>
void walk(const Scan& scan, const ScanPlan& plan, Index stretch, Decode decode, Done done) {
  ScanData data(scan.data);
  ScanState state = {};
  Index left = 0;  // Units in the interval.
  for (Index row = 0; row < plan.unit_rows; ++row) {
    for (Index begin = 0; begin < plan.unit_columns; begin += stretch) {
      const Index end = std::min(begin + stretch, plan.unit_columns);
      for (Index first = begin; first < end;) {
        if (left == 0) {
          if (row || first) data.finish_interval(state.bits);
          state = {data.next_interval(), {}, 0};
          left = scan.restart_interval ? scan.restart_interval : plan.unit_rows * plan.unit_columns;
        }
        const Index last = std::min(first + left, end);
        const bool valid = decode(row, first, last, data.end(), state);
        data.check(state.bits, valid);
        left -= last - first;
        first = last;
      }
      done(row, begin, end);
    }
  }
  data.finish_interval(state.bits);
}

template <class Planes>
class LumaDecoder {
  using Value = typename decltype(Planes::planes)::element_type;

 public:
  LumaDecoder(const Structure& file, int keep)
      : file_(file), out_{nullptr, keep, ceil_div(file.height, 8), ceil_div(file.width, 8)} {
    // Every block takes a bit or more, so a small file cannot make us allocate for a huge image.
    Index bytes = 0;
    for (const Scan& scan : file.luma_scans) bytes += scan.data.size();
    if (8 * bytes < out_.rows * out_.columns) {
      fail("truncated JPEG: ", bytes, " bytes of data cannot hold ", file.width, " x ", file.height,
           " pixels");
    }
    const Index size = keep * keep * out_.rows * out_.columns;
    out_.planes.reset(new Value[size]);
    ask_for_huge_pages(out_.planes.get(), size * sizeof(Value));
  }

  Planes run() && {
    file_.progressive ? progressive() : sequential(file_.luma_scans.front());
    return std::move(out_);
  }

 private:
  // `count` bands, each for so many columns of blocks.
  void make_bands(Index count, Index columns) {
    const int keep = out_.keep;
    // An odd number of cache lines spreads the lines over the cache's sets.
    luma_.pitch = (ceil_div(columns, 32) | 1) * 32;
    luma_.band_size = (keep * keep + 1) * luma_.pitch;
    std::ranges::fill(luma_.lines, keep * keep * luma_.pitch);
    for (int k = 0; k < 64; ++k) {
      const int u = kNaturalOrder[k] / 8;
      const int v = kNaturalOrder[k] % 8;
      if (u >= keep || v >= keep) continue;
      luma_.lines[k] = (u * keep + v) * luma_.pitch;
      steps_[u * keep + v] = file_.luma_steps[k];
    }
    bands_.resize(count * luma_.band_size);
    luma_.values = bands_.data();
  }

  // The bands hold only a stretch of one row, which leaves most of the cache to the tables.
  void sequential(const Scan& scan) {
    const ScanPlan plan = plan_scan(file_, scan);
    const Index stretch = kBandColumns / plan.luma_across;
    make_bands(plan.luma_down, kBandColumns);
    walk(
        scan, plan, stretch,
        [&](Index, Index first, Index last, const std::uint8_t* end, ScanState& state) {
          return dispatch([&](auto isa) {
            return decode_sequential<isa>(plan, first % stretch, last - first, end, state, luma_);
          });
        },
        [&](Index row, Index first, Index last) {
          for (int i = 0; i < plan.luma_down; ++i) {
            emit(i, row * plan.luma_down + i, first * plan.luma_across, last * plan.luma_across);
          }
        });
  }

  void progressive() {
    constexpr int kOverhang = 3;  // The most blocks by which units go past the image.
    make_bands(out_.rows + kOverhang, out_.columns + kOverhang);
    std::vector<std::uint64_t> nonzero(out_.rows * out_.columns);
    for (const Scan& scan : file_.luma_scans) {
      const ScanPlan plan = plan_scan(file_, scan);
      walk(
          scan, plan, plan.unit_columns,
          [&](Index row, Index first, Index last, const std::uint8_t* end, ScanState& state) {
            luma_.values = &bands_[row * plan.luma_down * luma_.band_size];
            return decode_progressive(scan, plan, first, last, end, state, luma_,
                                      &nonzero[row * out_.columns]);
          },
          [](Index, Index, Index) {});
    }
    for (Index row = 0; row < out_.rows; ++row) emit(row, row, 0, out_.columns);
  }

  // A band becomes blocks [left, right) of a row of the planes, as far as they are in the image.
  void emit(Index band, Index row, Index left, Index right) {
    if (row >= out_.rows) return;
    dispatch([&](auto isa) {
      dequantise<isa>(&bands_[band * luma_.band_size], luma_.pitch, steps_, out_.keep * out_.keep,
                      std::min(right, out_.columns) - left, &out_.planes[row * out_.columns + left],
                      out_.rows * out_.columns);
    });
  }

  const Structure& file_;
  Planes out_;
  std::vector<std::int16_t> bands_;
  LumaBands luma_;
  float steps_[64];
};

}  // namespace

JpegFile::JpegFile(Bytes bytes) : structure_(std::make_unique<Structure>(parse_structure(bytes))) {}
JpegFile::JpegFile(JpegFile&&) noexcept = default;
JpegFile::~JpegFile() = default;

Index JpegFile::width() const { return structure_->width; }
Index JpegFile::height() const { return structure_->height; }
int JpegFile::orientation() const { return structure_->orientation; }
std::string_view JpegFile::foreign_kind() const { return structure_->foreign_kind; }

template <class Planes>
Planes decode_luma(const JpegFile& file, int keep) {
  if (keep < 1 || keep > 8) fail("keep must be 1 to 8, not ", keep);
  if (!file.foreign_kind().empty()) {
    fail("the coefficient reader does not take ", file.foreign_kind(), " JPEG");
  }
  return LumaDecoder<Planes>(*file.structure_, keep).run();
}

template Coefficients decode_luma(const JpegFile&, int);
template CompactCoefficients decode_luma(const JpegFile&, int);

Coefficients JpegFile::decode(int keep) const { return decode_luma<Coefficients>(*this, keep); }

}  // namespace hwrc
