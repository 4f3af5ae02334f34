// The searches that follow other libraries' rules, for hwrc.compat.

#include "ctc/compat/flashlight_search.h"
#include "ctc/compat/pyctcdecode_search.h"
#include "python/sequences.h"

namespace hwrc {
namespace {

using namespace ctc;
using Words = std::vector<std::string>;

void bind_word_search(py::module_& module) {
  py::class_<WordSearchOptions>(module, "WordSearchOptions")
      .def(py::init<int, double, double, bool, Words, double, double, double, double, bool>());
  py::class_<WordSearch>(module, "WordSearch")
      .def(py::init<Words, bool, std::optional<NgramModel>, std::optional<Words>>())
      .def("search", [](const WordSearch& search, const py::array& scores,
                        const WordSearchOptions& options) {
        const auto run = [&](const Scores& sequence) { return search.search(sequence, options); };
        const auto word = [](const auto& own) {
          return py::make_tuple(own.first, py::make_tuple(own.second.begin, own.second.end));
        };
        return tuple_of(
            each_sequence(scores, {}, ScoreKind::kInfer, 1, run).at(0), [&](const WordBeam& beam) {
              return py::make_tuple(tuple_of(beam.words, word), beam.log_prob, beam.score);
            });
      });
}

py::tuple fields_of_paths(const std::vector<LexiconPath>& paths) {
  return tuple_of(paths, [](const LexiconPath& path) {
    return py::make_tuple(path.tokens, path.words, path.score, path.frames);
  });
}

using GuardedRun = Guarded<LexiconSearch::Run>;

void bind_lexicon_search(py::module_& module) {
  py::class_<LexiconSearchOptions>(module, "LexiconSearchOptions")
      .def(py::init<int, int, int, int, int, double, double, double, double, double, bool>());
  py::class_<LexiconSearch>(module, "LexiconSearch")
      .def(py::init([](const LexiconSearchOptions& options, std::optional<NgramModel> lm,
                       const Words& words, std::vector<std::pair<int, std::vector<int>>> given) {
        std::vector<LexiconEntry> entries;
        for (auto& [word, spelling] : given) entries.push_back({word, std::move(spelling)});
        return unlocked([&] { return new LexiconSearch(options, std::move(lm), words, entries); });
      }))
      .def("search", [](const LexiconSearch& search, const py::array& scores,
                        const Lengths& lengths, int threads, int nbest) {
        const auto paths = [&](const Scores& sequence) {
          LexiconSearch::Run run(search);
          run.feed(sequence);
          return run.results(nbest);
        };
        return tuple_of(each_sequence(scores, lengths, ScoreKind::kInfer, threads, paths),
                        fields_of_paths);
      });
  py::class_<GuardedRun>(module, "LexiconRun")
      .def(py::init([](const LexiconSearch& search) { return new GuardedRun(search); }),
           py::keep_alive<1, 2>())
      .def("feed",
           [](GuardedRun& own, const py::array& scores) {
             each_sequence(scores, {}, ScoreKind::kInfer, 1, [&](const Scores& piece) {
               own.with([&](auto& run) { run.feed(piece); });
               return 0;
             });
           })
      .def("results", [](GuardedRun& own, int nbest) {
        return fields_of_paths(
            unlocked([&] { return own.with([&](auto& run) { return run.results(nbest); }); }));
      });
}

}  // namespace

void bind_drop_ins(py::module_& module) {
  bind_word_search(module);
  bind_lexicon_search(module);
}

}  // namespace hwrc
