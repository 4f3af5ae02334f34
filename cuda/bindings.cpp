// hwrc._cuda. Arrays come as the package's device views, and nothing links against their libraries.
#include "python/bindings.h"

#include "ctc/search/score_formats.h"
#include "normalisation/packed.h"
#include "runtime.h"

namespace hwrc::cuda {
namespace {

using Sizes = std::vector<Index>;

struct Array {
  void* data;
  Sizes shape;
  Sizes strides;  // This counts elements, not bytes.
  std::string dtype;

  // A view is a named tuple, and its fields are quicker to reach by their places.
  explicit Array(const py::handle& view) {
    const auto fields = view.cast<py::tuple>();
    data = reinterpret_cast<void*>(fields[1].cast<std::uintptr_t>());
    shape = fields[2].cast<Sizes>();
    strides = fields[3].cast<Sizes>();
    dtype = fields[4].cast<std::string>();
  }

  Index size(int axis) const { return shape.at(axis < 0 ? shape.size() + axis : axis); }
  Index stride(int axis) const { return strides.at(axis < 0 ? shape.size() + axis : axis); }

  // The array's memory, once it is known to be `count` contiguous values of this type.
  template <class T>
  T* dense(const char* name, const char* type, Index count) const {
    Index size = 1;
    bool contiguous = true;
    for (Index axis = std::ssize(shape) - 1; axis >= 0; size *= shape[axis--]) {
      contiguous &= shape[axis] == 1 || strides[axis] == size;
    }
    if (dtype != type || size != count || (size && !contiguous)) {
      fail(name, " must be ", count, " contiguous values of ", type);
    }
    return static_cast<T*>(data);
  }

  ElementType element_type() const {
    if (dtype == "uint8") return ElementType::kUint8;
    if (dtype == "float32") return ElementType::kFloat32;
    if (dtype == "float16") return ElementType::kFloat16;
    if (dtype == "bfloat16") return ElementType::kBfloat16;
    fail("the DCT does not take ", dtype);
  }

  Stack stack(int item_axes) const {
    Stack stack = {data, 0, {}, {}, item_axes == 3 ? stride(-3) : 0, stride(-2), stride(-1)};
    for (std::size_t axis = 0; axis + item_axes < shape.size(); ++axis) {
      if (shape[axis] == 1) continue;
      if (stack.axes == Stack::kMaxAxes) fail("on a GPU, at most ", Stack::kMaxAxes, " batch axes");
      stack.sizes[stack.axes] = shape[axis];
      stack.strides[stack.axes++] = strides[axis];
    }
    return stack;
  }
};

using StreamFields = std::pair<int, std::uintptr_t>;

Stream stream_of(StreamFields fields) {
  return {fields.first, reinterpret_cast<void*>(fields.second)};
}

BlockGrid grid_of(Index height, Index width, int block, bool planes) {
  return {ceil_div(height, block), ceil_div(width, block), block,
          planes ? DctLayout::kPlanes : DctLayout::kMosaic};
}

float* images_on(const py::handle& out, Index count, BlockGrid grid) {
  return Array(out).dense<float>("out", "float32", count * grid.image_size());
}

void run_dct(py::handle view, int block, bool planes, py::handle out, StreamFields stream) {
  const Array images(view);
  const Stack stack = images.stack(2);
  const BlockGrid grid = grid_of(images.size(-2), images.size(-1), block, planes);
  block_dct(stack, images.element_type(), images.size(-2), images.size(-1), grid,
            images_on(out, stack.count(), grid), stream_of(stream));
}

void run_idct(py::handle view, int block, bool planes, py::handle out, StreamFields stream) {
  const Stack stack = Array(view).stack(planes ? 3 : 2);
  const BlockGrid grid = grid_of(Array(out).size(-2), Array(out).size(-1), block, planes);
  block_idct(stack, Array(view).element_type(), grid, images_on(out, stack.count(), grid),
             stream_of(stream));
}

void run_augment(py::handle pixels, py::handle slots, py::handle distortions, py::handle papers,
                 Index height, Index width, int block, bool planes, py::handle out,
                 StreamFields stream) {
  const Index count = Array(slots).size(0);
  const Index size = Array(pixels).size(0);
  const Index rows = Array(out).size(0);
  const Batch batch = {
      Array(pixels).dense<std::uint8_t>("pixels", "uint8", size),
      size,
      Array(slots).dense<Slot>("slots", "int64", count * sizeof(Slot) / sizeof(Index)),
      Array(distortions)
          .dense<Distortion>("distortions", "float32", count * sizeof(Distortion) / sizeof(float)),
      papers.is_none()
          ? nullptr
          : Array(papers).dense<Paper>("paper", "float32", count * sizeof(Paper) / sizeof(float)),
      count,
      rows,
      height,
      width};
  const BlockGrid grid = grid_of(height, width, block, planes);
  augment(batch, grid, images_on(out, rows, grid), stream_of(stream));
}

void run_canvases(py::handle blob, int block, py::handle out, StreamFields stream) {
  const Index count = Array(out).size(0);
  const BlockGrid grid = grid_of(kCanvasHeight, Array(out).size(-1) * block, block, true);
  draw_canvases(Array(blob).data, count, grid, images_on(out, count, grid), stream_of(stream));
}

// The arguments are those of the CPU's `recur`, but that `cells` may be None going forwards.
// Weights of float16 come in the tensor cores' tiles.
void run_lstm(py::handle gates, py::handle cells, py::handle states, py::handle keep,
              py::handle weights, bool backwards, StreamFields stream) {
  const Array out(states);
  const Index slots = out.size(0) * out.size(1);
  const Index hidden = out.size(2) / 2;
  const Index size = 2 * slots * hidden;
  const train::Recurrence lstm = {
      out.size(0),
      out.size(1),
      hidden,
      Array(keep).dense<float>("keep", "float32", slots),
      Array(gates).dense<float>("gates", "float32", 4 * size),
      cells.is_none() && !backwards ? nullptr : Array(cells).dense<float>("cells", "float32", size),
      out.dense<float>("states", "float32", size)};
  const Array matrices(weights);
  const bool is_tiled = matrices.dtype == "float16";
  const void* const both =
      matrices.dense<void>("weights", is_tiled ? "float16" : "float32", 8 * hidden * hidden);
  if (reinterpret_cast<std::uintptr_t>(both) % 16) fail("weights must be aligned to 16 bytes");
  if (is_tiled) return lstm_on_tensor_cores(lstm, both, backwards, stream_of(stream));
  (backwards ? lstm_backward : lstm_forward)(lstm, static_cast<const float*>(both),
                                             stream_of(stream));
}

void run_ctc_loss(py::handle view, py::handle lines, py::handle labels, py::handle trellises,
                  py::handle losses, py::handle gradient, StreamFields stream) {
  const Array scores(view);
  const Index longest = scores.size(1);
  const Index frames = scores.size(0) * longest;
  const Index classes = scores.size(2);
  const Index count = Array(lines).size(0);
  const PackedLines batch = {
      scores.dense<float>("scores", "float32", frames * classes),
      frames,
      classes,
      longest,
      Array(lines).dense<PackedLine>("lines", "int64", count * sizeof(PackedLine) / sizeof(Index)),
      count,
      Array(labels).dense<Index>("labels", "int64", Array(labels).size(0))};
  ctc_loss(
      batch, Array(trellises).dense<float>("trellises", "float32", 2 * frames * (2 * longest + 1)),
      Array(losses).dense<float>("losses", "float32", count),
      Array(gradient).dense<float>("gradient", "float32", frames * classes), stream_of(stream));
}

ScoreBatch scores_of(const py::handle& view, const py::handle& lengths, int kind) {
  using enum ctc::Precision;
  const Array array(view);
  const std::map<std::string, ctc::Precision> precisions = {
      {"float32", kFloat32}, {"float64", kFloat64}, {"float16", kFloat16}, {"bfloat16", kBfloat16}};
  const ctc::Precision precision = precisions.at(array.dtype);
  return {
      {array.data, array.size(1), array.size(2), array.stride(1), array.stride(2), precision,
       ctc::ScoreKind(kind)},
      array.size(0),
      array.stride(0) * ctc::bytes_of(precision),
      lengths.is_none() ? nullptr : Array(lengths).dense<Index>("lengths", "int64", array.size(0))};
}

constexpr Index kSummaryWords = sizeof(FrameSummary) / sizeof(Index);
static_assert(sizeof(ctc::LabelDetails) == 4 * sizeof(std::int32_t));

// Greedy decoding if there are no `links`, and only labels if there are no `details`. `header` is
// the start of `tables`, on the host.
void run_search(py::handle view, py::handle lengths, int kind, const Dense<std::uint8_t>& header,
                py::handle tables, py::handle summaries, py::handle links, py::handle heads,
                py::handle labels, py::handle work, py::handle details, StreamFields stream) {
  ctc::PackedDecoder decoder;
  if (std::size_t(header.size()) < sizeof decoder) fail("the decoder's header is too short");
  std::memcpy(&decoder, header.data(), sizeof decoder);
  ScoreBatch scores = scores_of(view, lengths, kind);
  scores.reverse = decoder.settings.reverse;
  const int nbest = Array(heads).size(1);
  const Index cells = scores.count * scores.first.frames;
  const Paths paths = {
      Array(heads).dense<ctc::PathHead>("heads", "int64", scores.count * nbest * 3),
      Array(labels).dense<std::int32_t>("labels", "int32", cells * nbest * 2), nbest};
  scores.summaries =
      Array(summaries).dense<FrameSummary>("summaries", "int64", cells * kSummaryWords);
  summarise_frames(scores, decoder.settings.blank, stream_of(stream));
  if (links.is_none()) {
    greedy(scores, decoder.settings.blank, paths, stream_of(stream));
  } else {
    beam_search(scores, decoder.settings, decoder.model_at(Array(tables).data),
                Array(links).dense<ctc::Link>("links", "int32", cells * decoder.settings.width * 3),
                paths, stream_of(stream));
  }
  if (details.is_none()) return;
  measure_paths(
      scores, decoder.settings.blank, decoder.edges_at(Array(tables).data), paths,
      Array(work).dense<double>("work", "float64", cells * nbest * kDetailsRoom / sizeof(double)),
      Array(details).dense<ctc::LabelDetails>("details", "int32", cells * nbest * 4),
      stream_of(stream));
}

}  // namespace
}  // namespace hwrc::cuda

PYBIND11_MODULE(_cuda, module) {
  using namespace hwrc;
  using namespace hwrc::cuda;
  const auto address = [](std::uintptr_t value) { return reinterpret_cast<void*>(value); };

  module.attr("MAX_BEAM_WIDTH") = kMaxBeamWidth;
  module.attr("DECODER_HEADER_BYTES") = sizeof(ctc::PackedDecoder);
  module.attr("LEFT_TO_HOST") = ctc::PathHead::kLeftToHost;
  module.attr("SUMMARY_WORDS") = kSummaryWords;
  module.attr("DETAILS_ROOM") = kDetailsRoom / sizeof(double);
  // In the package, a failure is one of hwrc._runtime.cuda_errors.
  py::register_local_exception_translator([](std::exception_ptr thrown) {
    const auto raise = [](const char* name, const std::exception& error) {
      py::set_error(py::module_::import("hwrc._runtime.cuda_errors").attr(name), error.what());
    };
    try {
      if (thrown) std::rethrow_exception(thrown);
    } catch (const OutOfMemory& error) {
      raise("OutOfDeviceMemory", error);
    } catch (const DeviceError& error) {
      raise("DeviceError", error);
    }
  });
  module.def("self_test", &self_test);
  module.def("obstacle", &obstacle);
  module.def("device_count", &device_count);
  module.def("device_of", [=](std::uintptr_t pointer) { return device_of(address(pointer)); });
  module.def("wait_for", [=](StreamFields stream, std::uintptr_t other) {
    wait_for(stream_of(stream), address(other));
  });
  module.def("upload",
             [=](std::uintptr_t to, const Dense<std::uint8_t>& from, StreamFields stream) {
               const py::gil_scoped_release unlocked;
               upload(address(to), from.data(), from.size(), stream_of(stream));
             });
  module.def("download", [=](std::uintptr_t from, Index bytes, StreamFields stream) {
    std::vector<std::uint8_t> to(bytes);
    {
      const py::gil_scoped_release unlocked;
      download(to.data(), address(from), bytes, stream_of(stream));
    }
    return to_array(std::move(to));
  });
  module.def("download_rows", [=](std::uintptr_t from, Index rows, Index row_bytes, Index pitch,
                                  StreamFields stream) {
    py::array_t<std::uint8_t> to({rows, row_bytes});
    void* const data = to.mutable_data();
    unlocked(
        [&] { download_rows(data, address(from), rows, row_bytes, pitch, stream_of(stream)); });
    return to;
  });
  module.def("block_dct", &run_dct);
  module.def("block_idct", &run_idct);
  module.def("augment", &run_augment);
  module.def("draw_canvases", &run_canvases);
  module.def("lstm", &run_lstm);
  module.def("ctc_loss", &run_ctc_loss);
  module.def("search", &run_search);
}
