// Beam search over frames that arrive a few at a time.
//
//   hwrc::ctc::Stream stream(decoder);
//   while (has_more) stream.feed({logits, frames, classes});
//   const std::string text = stream.finish().front().text;
//
// It keeps no scores but the last few, so its memory is that of the beams and of the text so far.
// One thread at a time may use it. Errors are InputError.
#pragma once

#include "hwrc/ctc/decoder.h"

namespace hwrc::ctc {

class Stream {
 public:
  explicit Stream(const Decoder& decoder, int nbest = 1);  // It must not read in reverse.
  Stream(Stream&&) noexcept;
  ~Stream();

  // If a frame is not valid, those before it may have been taken.
  void feed(const Scores& scores);

  // The best text so far. Its last word may be unfinished.
  std::string partial() const;

  // As `Decoder::search` for all the frames, which ends the stream. The scores are gone, so there
  // are no confidences or words, and each span is the one frame in which its label entered the
  // beam.
  std::vector<Hypothesis> finish();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace hwrc::ctc
