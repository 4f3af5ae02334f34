#pragma once

#include "ctc/beam.h"
#include "ctc/frames.h"
#include "ctc/text_model.h"

namespace hwrc::ctc {

struct Path {
  std::vector<int> labels;
  std::vector<int> frames;  // In which each label entered the beam.
  double log_prob, score;
};

// The `nbest` best texts that the model accepts, best first. Loads every frame.
std::vector<Path> beam_search(Frames& frames, const SearchSettings& settings, const TextModel& model,
                              int nbest);

}  // namespace hwrc::ctc
