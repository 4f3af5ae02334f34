#include "hwrc/jpeg.h"

#include <algorithm>

#include "hwrc/error.h"
#include "jpeg/scan.h"
#include "runtime/dispatch.h"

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
  for (const ScanComponent& part : scan.components) {
    const Component& component = file.components[part.index];
    const int across = interleaved ? component.across : 1;
    const int down = interleaved ? component.down : 1;
    for (int i = 0; i < across * down; ++i) {
      plan.blocks[plan.block_count++] = {table_for(part.dc), table_for(part.ac), part.index,
                                         i / across, i % across};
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

// Calls decode(row, first, last, end, state) for each run of units that lies in one row and one
// restart interval, and row_done(row) after each row.
template <class Decode, class RowDone>
void walk(const Scan& scan, const ScanPlan& plan, Decode decode, RowDone row_done) {
  ScanData data(scan.data);
  ScanState state = {};
  Index left = 0;  // Units in the interval.
  for (Index row = 0; row < plan.unit_rows; ++row) {
    for (Index first = 0; first < plan.unit_columns;) {
      if (left == 0) {
        if (row || first) data.finish_interval(state.bits);
        state = {data.next_interval(), {}, 0};
        left = scan.restart_interval ? scan.restart_interval : plan.unit_rows * plan.unit_columns;
      }
      const Index last = std::min(first + left, plan.unit_columns);
      const bool valid = decode(row, first, last, data.end(), state);
      data.check(state.bits, valid);
      left -= last - first;
      first = last;
    }
    row_done(row);
  }
  data.finish_interval(state.bits);
}

class LumaDecoder {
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
    out_.planes.reset(new float[keep * keep * out_.rows * out_.columns]);

    // Units overhang the image by up to 3 blocks. An odd number of cache lines spreads the lines
    // over the cache's sets.
    luma_.pitch = (ceil_div(out_.columns + 3, 32) | 1) * 32;
    luma_.band_size = (keep * keep + 1) * luma_.pitch;
    std::ranges::fill(luma_.lines, keep * keep * luma_.pitch);
    for (int k = 0; k < 64; ++k) {
      const int u = kNaturalOrder[k] / 8;
      const int v = kNaturalOrder[k] % 8;
      if (u >= keep || v >= keep) continue;
      luma_.lines[k] = (u * keep + v) * luma_.pitch;
      steps_[u * keep + v] = file.luma_steps[k];
    }
  }

  Coefficients run() && {
    file_.progressive ? progressive() : sequential(file_.luma_scans.front());
    return std::move(out_);
  }

 private:
  // One row of units is held at a time, and stays in the cache until it is dequantised.
  void sequential(const Scan& scan) {
    const ScanPlan plan = plan_scan(file_, scan);
    std::vector<std::int16_t> bands(plan.luma_down * luma_.band_size);
    luma_.values = bands.data();
    walk(
        scan, plan,
        [&](Index, Index first, Index last, const std::uint8_t* end, ScanState& state) {
          return dispatch([&](auto isa) {
            return decode_sequential<isa>(plan, first, last, end, state, luma_);
          });
        },
        [&](Index row) {
          for (int i = 0; i < plan.luma_down; ++i) {
            emit(&bands[i * luma_.band_size], row * plan.luma_down + i);
          }
        });
  }

  void progressive() {
    std::vector<std::int16_t> bands((out_.rows + 3) * luma_.band_size);
    std::vector<std::uint64_t> nonzero(out_.rows * out_.columns);
    for (const Scan& scan : file_.luma_scans) {
      const ScanPlan plan = plan_scan(file_, scan);
      walk(
          scan, plan,
          [&](Index row, Index first, Index last, const std::uint8_t* end, ScanState& state) {
            luma_.values = &bands[row * plan.luma_down * luma_.band_size];
            return decode_progressive(scan, plan, first, last, end, state, luma_,
                                      &nonzero[row * out_.columns]);
          },
          [](Index) {});
    }
    for (Index row = 0; row < out_.rows; ++row) emit(&bands[row * luma_.band_size], row);
  }

  void emit(std::int16_t* band, Index row) {
    if (row >= out_.rows) return;
    dispatch([&](auto isa) {
      dequantise<isa>(band, luma_.pitch, steps_, out_.keep * out_.keep, out_.columns,
                      &out_.planes[row * out_.columns], out_.rows * out_.columns);
    });
  }

  const Structure& file_;
  Coefficients out_;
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

Coefficients JpegFile::decode(int keep) const {
  if (keep < 1 || keep > 8) fail("keep must be 1 to 8, not ", keep);
  if (!foreign_kind().empty()) {
    fail("the coefficient reader does not take ", foreign_kind(), " JPEG");
  }
  return LumaDecoder(*structure_, keep).run();
}

}  // namespace hwrc
