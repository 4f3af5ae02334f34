#include <algorithm>

#include "ctc/compile/compiled.h"
#include "ctc/compile/packed.h"
#include "ctc/search/alignment.h"
#include "hwrc/ctc/stream.h"
#include "python/hypotheses.h"
#include "python/sequences.h"
#include "runtime/parallel.h"

namespace hwrc {
namespace {

using namespace ctc;

// The paths that a GPU has found. `heads` is PathHead[B][nbest], and `labels` is
// [B][nbest][longest].
class DevicePaths {
 public:
  DevicePaths(const Decoder& decoder, const Dense<Index>& heads, const Dense<std::int32_t>& labels)
      : heads_(reinterpret_cast<const PathHead*>(heads.data())), labels_(labels.data()) {
    if (labels.ndim() != 3 ||
        std::size_t(heads.nbytes()) != labels.shape(0) * labels.shape(1) * sizeof(PathHead)) {
      fail("the heads do not fit the labels");
    }
    count = labels.shape(0);
    nbest = labels.shape(1);
    longest = labels.shape(2);
    const unsigned classes = decoder.data().alphabet.classes();
    for (Index path = 0; path < count * nbest; ++path) {
      if (heads_[path].length > longest) fail("a path is longer than its labels");
      for (const unsigned label : labels_of(path)) {
        if (label >= classes) fail("a label is not a column");
      }
    }
  }

  const PathHead& head(Index path) const { return heads_[path]; }

  std::span<const int> labels_of(Index path) const {
    return {labels_ + path * longest, std::size_t(std::max<Index>(0, heads_[path].length))};
  }

  Index count;
  Index nbest;
  Index longest;

 private:
  const PathHead* heads_;
  const int* labels_;
};

std::vector<std::string> texts_of_paths(const Decoder& decoder, const Dense<Index>& heads,
                                        const Dense<std::int32_t>& labels, int threads) {
  const DevicePaths paths(decoder, heads, labels);
  std::vector<std::string> texts(paths.count);
  constexpr Index kShare = 1024;  // Fewer texts take less time than a thread does to start.
  const py::gil_scoped_release unlocked;
  parallel_for(ceil_div(paths.count, kShare), threads, [&](Index share, int) {
    for (Index i = share * kShare; i < std::min(paths.count, (share + 1) * kShare); ++i) {
      texts[i] = decoder.data().alphabet.text(paths.labels_of(i * paths.nbest));
    }
  });
  return texts;
}

// `details` is LabelDetails[B][nbest][longest], and `lengths` has each sequence's frames.
py::list hypotheses_of_paths(const Decoder& decoder, const HypothesisMaker& maker,
                             const Dense<Index>& heads, const Dense<std::int32_t>& labels,
                             const Dense<std::int32_t>& details, const std::vector<int>& lengths) {
  const DevicePaths paths(decoder, heads, labels);
  if (std::size_t(details.nbytes()) != labels.size() * sizeof(LabelDetails) ||
      std::ssize(lengths) != paths.count) {
    fail("the details or the lengths do not fit the labels");
  }
  const auto* const measured = reinterpret_cast<const LabelDetails*>(details.data());
  return maker.lists(unlocked([&] {
    std::vector<std::vector<Hypothesis>> all(paths.count);
    for (Index at = 0; at < paths.count * paths.nbest; ++at) {
      const PathHead& head = paths.head(at);
      if (head.length < 0) continue;
      const std::span<const int> own = paths.labels_of(at);
      const Path path = {{own.begin(), own.end()}, {}, head.log_prob, head.score};
      all[at / paths.nbest].push_back(
          assemble(decoder.data().alphabet, path, {measured + at * paths.longest, own.size()},
                   lengths[at / paths.nbest], decoder.data().settings.reverse));
    }
    return all;
  }));
}

// The array keeps a mapped file open, for as long as the decoder's tables point into it.
Decoder load_decoder(const Dense<std::uint8_t>& bytes) {
  return Decoder::load({bytes.data(), std::size_t(bytes.size())}, shared_owner(bytes));
}

void bind_options(py::module_& module) {
  py::class_<NgramModel>(module, "NgramModel")
      .def(py::init<std::string_view>(), "arpa"_a, py::call_guard<py::gil_scoped_release>())
      .def_static("from_kenlm",
                  [](const Dense<std::uint8_t>& file) {
                    const auto owner = shared_owner(file);
                    const std::span bytes(file.data(), file.size());
                    return unlocked([&] { return NgramModel::from_kenlm(bytes, owner); });
                  })
      .def_property_readonly("order", &NgramModel::order)
      .def_property_readonly("is_hashed", &NgramModel::is_hashed)
      .def("vocabulary", &NgramModel::vocabulary)
      .def("score", [](const NgramModel& model, const std::vector<std::string>& tokens) {
        return model.score(tokens);
      });

  py::class_<Options>(module, "Options")
      .def(py::init())
      .def_readwrite("blank", &Options::blank)
      .def_readwrite("beam_width", &Options::beam_width)
      .def_readwrite("prune", &Options::prune)
      .def_readwrite("pattern", &Options::pattern)
      .def_readwrite("open_ended", &Options::open_ended)
      .def_readwrite("spellings", &Options::spellings)
      .def_readwrite("repeated_tokens", &Options::repeated_tokens)
      .def_readwrite("subwords", &Options::subwords)
      .def_readwrite("reverse", &Options::reverse)
      .def("set_lexicon",
           [](Options& options, std::string words, const Dense<double>& frequencies,
              std::string other_forms, std::string word_chars, std::optional<double> oov_penalty,
              double frequency_weight) {
             options.lexicon = {std::move(words),
                                {frequencies.data(), frequencies.data() + frequencies.size()},
                                std::move(other_forms),
                                std::move(word_chars),
                                oov_penalty,
                                frequency_weight};
           })
      .def("set_bigram",
           [](Options& options, std::string corpus, double smoothing, bool forecast, bool first) {
             options.bigram = {std::move(corpus), smoothing, forecast, first};
           })
      .def("set_lm",
           [](Options& options, const NgramModel& model, bool over_words, double weight,
              double bonus, double unknown_bonus, double character_cost) {
             options.lm = {model, over_words, weight, bonus, {}, unknown_bonus, character_cost};
           })
      .def("add_alias",
           [](Options& options, std::string spelling, std::string token) {
             options.lm.value().aliases.push_back({std::move(spelling), std::move(token)});
           })
      .def("add_boost", [](Options& options, std::string text, double bonus) {
        options.boost.push_back({std::move(text), bonus});
      });
}

struct GuardedStream {
  Guarded<Stream> stream;
  ScoreKind kind;
};

void bind_stream(py::module_& module) {
  py::class_<GuardedStream>(module, "Stream")
      .def(py::init([](const Decoder& decoder, int nbest, ScoreKind kind) {
        return new GuardedStream{Guarded<Stream>(decoder, nbest), kind};
      }))
      .def("feed",
           [](GuardedStream& own, const py::array& scores) {
             if (scores.ndim() != 2) fail("a stream takes [T, C] scores");
             const Index item = scores.itemsize();
             const Scores piece = {scores.data(),
                                   scores.shape(0),
                                   scores.shape(1),
                                   scores.strides(0) / item,
                                   scores.strides(1) / item,
                                   precision_of(scores),
                                   own.kind};
             unlocked([&] { own.stream.with([&](Stream& stream) { stream.feed(piece); }); });
           })
      .def("partial",
           [](GuardedStream& own) {
             return unlocked([&] { return own.stream.with(&Stream::partial); });
           })
      .def("finish", [](GuardedStream& own, const HypothesisMaker& maker) {
        return maker.list(unlocked([&] { return own.stream.with(&Stream::finish); }));
      });
}

}  // namespace

void bind_ctc(py::module_& module) {
  py::enum_<ScoreKind>(module, "ScoreKind")
      .value("infer", ScoreKind::kInfer)
      .value("logits", ScoreKind::kLogits)
      .value("log_probs", ScoreKind::kLogProbabilities)
      .value("probs", ScoreKind::kProbabilities);
  bind_options(module);
  bind_drop_ins(module);
  bind_stream(module);

  py::class_<HypothesisMaker>(module, "HypothesisMaker")
      .def(py::init<const py::type&, const py::type&>());
  py::class_<Decoder>(module, "Decoder")
      .def(py::init<const std::vector<std::string>&, const Options&>(),
           py::call_guard<py::gil_scoped_release>())
      .def("texts",
           [](const Decoder& decoder, const py::array& scores, const Lengths& lengths,
              ScoreKind kind, int threads, bool greedy) {
             return each_sequence(scores, lengths, kind, threads, [&](const Scores& sequence) {
               if (greedy) return decoder.greedy(sequence, false).text;
               const std::vector<Hypothesis> best = decoder.search(sequence, 1, false);
               return best.empty() ? std::string() : best[0].text;
             });
           })
      // `nbest` = 0 asks for the greedy path.
      .def("hypotheses",
           [](const Decoder& decoder, const HypothesisMaker& maker, const py::array& scores,
              const Lengths& lengths, ScoreKind kind, int threads, int nbest) {
             const auto all = each_sequence(scores, lengths, kind, threads, [&](const Scores& s) {
               return nbest ? decoder.search(s, nbest) : std::vector{decoder.greedy(s)};
             });
             return maker.lists(all);
           })
      .def("texts_of_paths", &texts_of_paths)
      .def("hypotheses_of_paths", &hypotheses_of_paths)
      .def("packed", [](const Decoder& decoder) { return to_array(pack_tables(decoder)); })
      .def("align",
           [](const Decoder& decoder, const HypothesisMaker& maker, const py::array& scores,
              ScoreKind kind, std::string text) {
             const auto align = [&](const Scores& s) { return decoder.align(s, text); };
             return maker.list(each_sequence(scores, {}, kind, 1, align));
           })
      .def("score",
           [](const Decoder& decoder, const py::array& scores, const Lengths& lengths,
              ScoreKind kind, int threads, const std::vector<std::vector<std::string>>& texts) {
             if (scores.ndim() < 1 || std::ssize(texts) != scores.shape(0))
               fail("each sequence needs its texts");
             return each_sequence(scores, lengths, kind, threads, [&](const Scores& s, Index i) {
               std::vector<std::pair<double, double>> pairs;
               for (const TextScore& found : decoder.score(s, texts[i]))
                 pairs.emplace_back(found.log_prob, found.score);
               return pairs;
             });
           })
      .def("correct", &Decoder::correct, py::call_guard<py::gil_scoped_release>())
      .def("save", [](const Decoder& decoder) { return to_array(decoder.save()); })
      .def_static("load", &load_decoder)
      .def_property_readonly("classes",
                             [](const Decoder& d) { return d.data().alphabet.classes(); })
      // The blank's is empty.
      .def("column_tokens",
           [](const Decoder& decoder) {
             const Alphabet& alphabet = decoder.data().alphabet;
             std::vector<std::string> tokens;
             for (int c = 0; c < alphabet.classes(); ++c) tokens.push_back(alphabet.token(c));
             return tokens;
           })
      .def_property_readonly("reverse", [](const Decoder& d) { return d.data().settings.reverse; })
      .def_property_readonly("beam_width", [](const Decoder& d) { return d.data().settings.width; })
      .def_property_readonly("has_lexicon",
                             [](const Decoder& d) { return bool(d.data().model.lexicon.nodes); })
      .def("knows", &Decoder::knows)
      .def("completion", &Decoder::completion)
      .def("unspellable", [](const Decoder& decoder) {
        return std::pair(decoder.unspellable_count(), decoder.first_unspellable());
      });
}

}  // namespace hwrc
