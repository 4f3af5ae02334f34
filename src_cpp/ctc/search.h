#pragma once

#include "ctc/beam.h"
#include "ctc/frames.h"
#include "ctc/path.h"
#include "ctc/text_model.h"

namespace hwrc::ctc {

// The `nbest` best texts that the model accepts, best first. Loads every frame.
std::vector<Path> beam_search(Frames& frames, const SearchSettings& settings,
                              const TextModel& model, int nbest);

}  // namespace hwrc::ctc
