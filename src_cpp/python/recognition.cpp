#include "ctc/compile/compiled.h"
#include "ctc/search/frames.h"
#include "python/dataclass.h"
#include "python/files.h"
#include "recognition/decoding.h"
#include "recognition/identification.h"
#include "recognition/scoring.h"
#include "runtime/timers.h"

namespace hwrc {
namespace {

using CanvasPointer = std::shared_ptr<Canvas>;

// Calls an engine's scores(canvases) once a batch. That returns each line's logits [frames,
// classes] in float32 or float16, and either None or each line's ink, bool [height, width].
class PythonBackend : public Backend {
 public:
  explicit PythonBackend(py::handle engine)
      : engine_(engine), batch_size_(engine.attr("batch_size").cast<Index>()) {}

  Index batch_size() const override { return greater<Index>(1, batch_size_); }

  std::vector<net::Maps> scores(std::span<const CanvasPointer> lines) const override {
    using Inks = std::optional<std::vector<py::array_t<bool, 0>>>;
    const py::gil_scoped_acquire locked;
    const auto result = engine_.attr("scores")(std::vector(lines.begin(), lines.end()))
                            .cast<std::pair<std::vector<py::array>, Inks>>();
    const Inks& inks = result.second;
    if (result.first.size() != lines.size() || (inks && inks->size() != lines.size())) {
      fail("the engine must answer for each line");
    }
    std::vector<ctc::Scores> rows;
    for (const py::array& row : result.first) rows.push_back(scores_in(row));
    return unlocked([&] {
      std::vector<net::Maps> logits;
      for (std::size_t i = 0; i < lines.size(); ++i) {
        logits.push_back(copied(rows[i]));
        if (inks) lines[i]->set_ink(copied((*inks)[i], lines[i]->width()));
      }
      return logits;
    });
  }

 private:
  static ctc::Scores scores_in(const py::array& row) {
    const char type = row.dtype().char_();
    if (row.ndim() != 2 || (type != 'f' && type != 'e')) fail("logits must be a matrix of floats");
    return {row.data(),
            row.shape(0),
            row.shape(1),
            row.strides(0) / row.itemsize(),
            row.strides(1) / row.itemsize(),
            type == 'f' ? ctc::Precision::kFloat32 : ctc::Precision::kFloat16};
  }

  static net::Maps copied(const ctc::Scores& scores) {
    net::Maps maps = {scores.frames, 1, int(scores.classes)};
    ctc::copy_scores(scores, maps.values.get());
    return maps;
  }

  // It only reads the array's fields, and so needs no lock.
  static Matrix copied(const py::array_t<bool, 0>& ink, Index width) {
    if (ink.ndim() != 2 || ink.shape(0) != kCanvasHeight || ink.shape(1) != width ||
        ink.strides(1) != 1) {
      fail("the ink does not fit its canvas");
    }
    Matrix matrix(kCanvasHeight, width);
    for (Index y = 0; y < kCanvasHeight; ++y) std::copy_n(ink.data(y), width, matrix[y]);
    return matrix;
  }

  py::handle engine_;
  Index batch_size_;
};

// Each job is (canvas or picture, region or None, level). `engine` is a Network or an engine.
std::vector<Reading> score_lines(const LineScorer& scorer, const py::list& described,
                                 py::handle engine, int threads) {
  const py::tuple alive(described);
  std::vector<LineJob> jobs;
  for (const py::handle item : alive) {
    const auto fields = item.cast<py::tuple>();
    const py::object source = fields[0];
    const py::object region = fields[1];
    const auto level = fields[2].cast<std::string_view>();
    LineJob& job = jobs.emplace_back(LineJob{{}, {}, nullptr, level == "auto", level == "word"});
    if (!region.is_none()) job.region = &region.cast<const Region&>();
    if (job.region || py::isinstance<Picture>(source)) {
      job.picture = source.cast<std::shared_ptr<Picture>>();
    } else {
      job.canvas = source.cast<CanvasPointer>();
    }
    if (!job.canvas && !job.picture) fail("a job needs a canvas or a picture");
  }
  const auto run = [&](const Backend& backend) {
    return unlocked([&] { return scorer.score(jobs, backend, threads); });
  };
  if (py::isinstance<net::Network>(engine)) return run(Int8Backend(engine.cast<net::Network&>()));
  return run(PythonBackend(engine));
}

// Makes the package's results, which is all that a line needs the GIL for.
class ResultMaker {
 public:
  ResultMaker(const py::type& line, const py::type& word) : line_(line), word_(word) {}

  // None if it has no words.
  py::object line(const Reading& reading, int block) const {
    if (reading.words.empty() || !reading.canvas) return py::none();
    py::tuple words(reading.words.size());
    std::string text;
    PixelBox all = reading.words[0].box;
    double sum = 0;
    for (Index at = 0; const auto& [own, box, confidence] : reading.words) {
      text.append(at ? " " : "").append(own);
      all = {lesser(all[0], box[0]), lesser(all[1], box[1]), greater(all[2], box[2]),
             greater(all[3], box[3])};
      sum += confidence;
      words[at++] = word_.make({py::str(own), integers(box), py::float_(confidence)});
    }
    return line_.make({py::str(text), integers(all), py::float_(sum / reading.words.size()),
                       untracked(words), whole_pixels(reading.canvas->baseline()),
                       whole_pixels(reading.canvas->region().polygon()), py::int_(block)});
  }

 private:
  Dataclass line_;
  Dataclass word_;
};

py::array_t<float> logits_of(const Reading& reading) {
  const ctc::Scores scores = reading.scores();
  py::array_t<float> logits({scores.frames, scores.classes});
  ctc::copy_scores(scores, logits.mutable_data());
  return logits;
}

// It is null if the line has room enough.
CanvasPointer larger_canvas(const Reading& reading, double unsure) {
  if (!reading.canvas || !reading.canvas->placement()) return nullptr;
  const Evidence own = evidence_of(std::array{&reading});
  const auto [across, down] =
      enlargement(reading.canvas->width(), own.characters, own.confidence() < unsure);
  return across == 1 ? nullptr : std::make_shared<Canvas>(reading.canvas->enlarged(across, down));
}

using WordFields = std::tuple<std::string, std::pair<int, int>, float>;

std::vector<ctc::Word> words_from(const std::vector<WordFields>& fields) {
  std::vector<ctc::Word> words;
  for (const auto& [text, span, confidence] : fields) {
    if (span.first < 0 || span.second <= span.first) fail("a word's span is empty");
    words.push_back({text, {span.first, span.second}, confidence});
  }
  return words;
}

void bind_rescorer(py::module_& module) {
  py::class_<Character>(module, "Character")
      .def(py::init<bool, bool, bool, bool, bool, std::string>(), "is_word"_a, "is_digit"_a,
           "is_letter"_a, "is_upper"_a, "is_lower"_a, "spelling"_a);
  py::class_<LanguageRescorer, std::shared_ptr<LanguageRescorer>>(module, "LanguageRescorer")
      .def(py::init<ctc::Decoder, std::unordered_map<char32_t, Character>, ConfidenceFeatures,
                    bool>())
      .def("weigh", [](const LanguageRescorer& rescorer, const std::vector<WordFields>& greedy,
                       const std::vector<WordFields>& best) {
        std::vector<std::pair<std::string, ConfidenceFeatures>> weighed;
        for (const auto& [word, features] : rescorer.weigh(words_from(greedy), words_from(best))) {
          weighed.emplace_back(word.text, features);
        }
        return weighed;
      });
}

void bind_timers(py::module_& module) {
  module.def("enter_stage", [](int stage) {
    if (stage < 0 || stage >= kStages) fail("there is no stage ", stage);
    return int(enter_stage(Stage(stage)));
  });
  module.def("stage_seconds", &stage_seconds);
}

}  // namespace

void bind_recognition(py::module_& module) {
  bind_rescorer(module);
  bind_timers(module);
  py::class_<Reading>(module, "Reading")
      .def_readonly("error", &Reading::error)
      .def_readonly("canvas", &Reading::canvas)
      .def_property_readonly("logits", &logits_of)
      .def("choose",
           [](Reading& reading, const ctc::Decoder& decoder, const std::string& plain,
              const std::string& text, const std::vector<const Reading*>& others,
              const std::vector<double>& support, bool is_final) {
             for (const Reading* const other : others) present(other);
             unlocked(
                 [&] { choose_text(reading, decoder, plain, text, others, support, is_final); });
           })
      .def("larger_canvas", &larger_canvas, "unsure"_a)
      .def_property_readonly("pruned", [](const Reading& r) { return to_bytes(r.pruned); })
      .def_property_readonly("is_blank", [](const Reading& r) { return !r.canvas; })
      .def("greedy_words", [](const Reading& reading) {
        std::vector<std::pair<std::string, float>> words;
        for (const auto& word : reading.greedy.words) {
          words.emplace_back(word.text, word.confidence);
        }
        return words;
      });
  py::class_<Evidence>(module, "Evidence")
      .def(py::init([](const std::vector<const Reading*>& readings) {
        for (const Reading* const reading : readings) present(reading);
        return evidence_of(readings);
      }))
      .def_readonly("characters", &Evidence::characters)
      .def_readonly("area", &Evidence::area)
      .def_property_readonly("confidence", &Evidence::confidence);

  module.attr("LETTER_COSTS_PER_NAT") = kLetterCostsPerNat;
  py::class_<LanguageIdentifier>(module, "LanguageIdentifier")
      .def(py::init([](const py::bytes& table, std::vector<int> kinds) {
        const SharedBytes data(table);
        return LanguageIdentifier(data.bytes, data.owner, std::move(kinds));
      }))
      .def("costs",
           [](const LanguageIdentifier& identifier, const std::vector<const Reading*>& all) {
             for (const Reading* const reading : all) present(reading);
             const LanguageCosts found = identifier.costs(all);
             return std::tuple(found.nats, found.letters, found.signs);
           });
  py::class_<ResultMaker>(module, "ResultMaker")
      .def(py::init<const py::type&, const py::type&>())
      .def("line", &ResultMaker::line);
  py::class_<LineBreaks>(module, "LineBreaks")
      .def(py::init<std::vector<int>, int, int, float, float>());
  py::class_<LineScorer>(module, "LineScorer")
      .def(py::init<ctc::Decoder, FrontEnd, std::vector<int>>())
      .def("score", &score_lines)
      .def("weigh_line_breaks", [](const LineScorer& scorer, const std::vector<Reading*>& lines,
                                   const LineBreaks& breaks) {
        for (Reading* const reading : lines) present(reading);
        scorer.weigh_line_breaks(lines, breaks);
      });
  py::class_<LineDecoder>(module, "LineDecoder")
      .def(py::init<std::optional<ctc::Decoder>, std::shared_ptr<LanguageRescorer>,
                    std::vector<int>>())
      .def("decode", [](const LineDecoder& decoder, const std::vector<Reading*>& all, int threads) {
        for (Reading* const reading : all) present(reading);
        unlocked([&] { decoder.decode(all, threads); });
      });
}

}  // namespace hwrc
