#include "ctc/spotting/spotting.h"

#include "ctc/spotting/forcing.h"
#include "ctc/spotting/transcript.h"
#include "python/sequences.h"

namespace hwrc {
namespace {

// It is (channel, sources, is initial, is final, is letter).
using StateFields = std::tuple<int, std::vector<int>, bool, bool, bool>;

std::span<const ctc::Entry> entries_in(const py::bytes& stream) {
  const std::string_view bytes = stream;
  return {reinterpret_cast<const ctc::Entry*>(bytes.data()), bytes.size() / sizeof(ctc::Entry)};
}

int count_channels(const std::vector<int>& channels) {
  if (std::ranges::any_of(channels, [](int c) { return c < 0 || c > ctc::kMaxSymbolCount; })) {
    fail("there is no such channel");
  }
  return channels.empty() ? 1 : std::ranges::max(channels) + 1;
}

ctc::QueryGraph graph_of(std::vector<int> channels, const std::vector<StateFields>& states) {
  const int count = count_channels(channels);
  ctc::QueryGraph graph = {std::move(channels), count, {}, {}};
  for (const auto& [channel, sources, is_initial, is_final, is_letter] : states) {
    if (channel < 1 || channel >= count) fail("there is no such channel");
    const int first = graph.sources.size();
    for (const unsigned source : sources) {
      if (source >= states.size()) fail("there is no such state");
      graph.sources.push_back(source);
    }
    graph.states.push_back(
        {channel, first, int(graph.sources.size()), is_initial, is_final, is_letter});
  }
  return graph;
}

}  // namespace

void bind_spotting(py::module_& module) {
  module.attr("COSTS_PER_NAT") = ctc::kCostsPerNat;
  module.attr("PRUNED_COST") = ctc::kPrunedCost;
  module.attr("UNMARKED_BREAK_COST") = ctc::kUnmarkedBreakCost;
  module.attr("NO_MATCH") = ctc::kNoMatch;
  module.def("prune_scores", [](const py::array& scores, const Lengths& lengths,
                                ctc::ScoreKind kind, int threads, const std::vector<int>& symbols,
                                bool reverse) {
    const auto prune = [&](const ctc::Scores& one) { return ctc::prune(one, symbols, reverse); };
    py::list streams;
    for (const auto& entries : each_sequence(scores, lengths, kind, threads, prune)) {
      streams.append(to_bytes(entries));
    }
    return streams;
  });
  module.def("favouring", [](const py::bytes& line, const std::vector<int>& text) {
    return to_bytes(ctc::favouring(entries_in(line), text));
  });
  module.def("force", [](const py::bytes& line, const std::vector<int>& text) {
    return tuple_of(ctc::force(entries_in(line), text), [](const ctc::ForcedSymbol& symbol) {
      return py::make_tuple(symbol.begin, symbol.end, symbol.cost);
    });
  });
  module.attr("MAX_TRANSCRIPT_SYMBOLS") = ctc::kMaxTranscriptSymbols;
  module.attr("BLOCKED_SYMBOL") = ctc::kBlockedSymbol;
  module.def(
      "align_transcript",
      [](const std::vector<py::bytes>& lines, const Dense<std::uint16_t>& symbols,
         const Dense<std::uint8_t>& break_costs, int jump, int short_jump, double chance_share) {
        std::vector<std::span<const ctc::Entry>> all;
        for (const py::bytes& line : lines) all.push_back(entries_in(line));
        const ctc::Transcript transcript = {{symbols.data(), std::size_t(symbols.size())},
                                            {break_costs.data(), std::size_t(break_costs.size())}};
        const auto found = unlocked([&] {
          return ctc::align_transcript(all, transcript, {jump, short_jump, chance_share});
        });
        return tuple_of(found, [](const ctc::LineStretch& s) {
          return py::make_tuple(s.begin, s.end, s.share_of_chance);
        });
      });
  module.def("count_frames",
             [](const py::bytes& stream) { return ctc::count_frames(entries_in(stream)); });

  py::class_<ctc::QueryGraph>(module, "QueryGraph")
      .def(py::init(&graph_of))
      .def("best_costs",
           [](const ctc::QueryGraph& graph, const std::vector<py::bytes>& streams) {
             std::vector<std::span<const ctc::Entry>> all;
             for (const py::bytes& stream : streams) all.push_back(entries_in(stream));
             return to_bytes(unlocked([&] { return ctc::best_costs(graph, all); }));
           })
      .def("matches", [](const ctc::QueryGraph& graph, const py::bytes& stream, int max_cost) {
        const std::span<const ctc::Entry> entries = entries_in(stream);
        py::list found;
        for (const ctc::Match& match :
             unlocked([&] { return ctc::find_matches(graph, entries, max_cost); })) {
          found.append(py::make_tuple(match.cost, match.begin, match.end));
        }
        return found;
      });
}

}  // namespace hwrc
