#include "hwrc/ctc/stream.h"

#include <deque>
#include <utility>

#include "ctc/compile/compiled.h"
#include "ctc/search/alignment.h"
#include "ctc/search/search.h"

namespace hwrc::ctc {
namespace {

constexpr Index kPieceFrames = 64;
constexpr Index kEndless = Index(1) << 40;

}  // namespace

// A strict lexicon or a pattern drops the prefixes that cannot be finished in the frames that are
// left. The search then stays kMaxNeed frames behind, so that it does the same as in one call.
struct Stream::State {
  struct HeldFrames {
    std::vector<float> values;
    Index frames;
    ScoreKind kind;
  };

  Decoder decoder;
  int nbest;
  std::unique_ptr<BeamSearch> search;
  std::deque<HeldFrames> held = {};
  Index held_frames = 0;

  void run(BeamSearch& on, const HeldFrames& piece, Index frames_after) const {
    const int classes = decoder.data().alphabet.classes();
    Frames frames(
        {piece.values.data(), piece.frames, classes, classes, 1, Precision::kFloat32, piece.kind},
        classes, false);
    on.feed(frames, frames_after);
  }

  void check_open() const {
    if (!search) fail("the stream is finished");
  }
};

Stream::Stream(const Decoder& decoder, int nbest) {
  const Decoder::Data& data = decoder.data();
  if (data.settings.reverse) fail("a decoder that reads in reverse cannot stream");
  if (nbest < 1) fail("nbest must be at least 1, not ", nbest);
  // A stream cannot search again if its list comes out short.
  const SearchSettings settings = nbest == 1 ? data.settings : data.settings.unpruned();
  state_.reset(new State{decoder, nbest, start_search(settings, data.model)});
}

Stream::Stream(Stream&&) noexcept = default;
Stream::~Stream() = default;

void Stream::feed(const Scores& scores) {
  State& state = *state_;
  state.check_open();
  const Decoder::Data& data = state.decoder.data();
  Frames frames(scores, data.alphabet.classes(), false);
  if (!data.model.needs_the_end()) return state.search->feed(frames, kEndless);

  frames.load_all();
  std::vector<float> values(scores.frames * scores.classes);
  copy_scores(scores, values.data());
  for (Index first = 0; first < scores.frames; first += kPieceFrames) {
    const Index count = lesser(kPieceFrames, scores.frames - first);
    const auto begin = values.begin() + first * scores.classes;
    state.held.push_back({{begin, begin + count * scores.classes}, count, frames.kind()});
    state.held_frames += count;
    for (; state.held_frames - state.held[0].frames >= kMaxNeed; state.held.pop_front()) {
      state.run(*state.search, state.held[0], kEndless);
      state.held_frames -= state.held[0].frames;
    }
  }
}

std::string Stream::partial() const {
  state_->check_open();
  const Alphabet& alphabet = state_->decoder.data().alphabet;
  if (state_->held.empty()) return alphabet.text(state_->search->leader());
  const std::unique_ptr<BeamSearch> ahead = state_->search->copy();
  for (const State::HeldFrames& piece : state_->held) state_->run(*ahead, piece, kEndless);
  return alphabet.text(ahead->leader());
}

std::vector<Hypothesis> Stream::finish() {
  State& state = *state_;
  state.check_open();
  const std::unique_ptr<BeamSearch> search = std::move(state.search);
  for (const State::HeldFrames& piece : std::exchange(state.held, {})) {
    state.run(*search, piece, state.held_frames -= piece.frames);
  }
  std::vector<Hypothesis> found;
  for (const Path& path : search->results(state.nbest)) {
    found.push_back(assemble(state.decoder.data().alphabet, path, {}, 0, false));
    for (const int frame : path.frames) found.back().spans.push_back({frame, frame + 1});
  }
  return found;
}

}  // namespace hwrc::ctc
