// Prefix beam search over scores [frames][classes]. It looks for
//
//   argmax over texts y of log(sum over the alignments a of y of prod_t p_t(a_t)) + text score(y)
//
// beam.h has the recursion, and text_model.h the text's score.
#pragma once

#include <memory>

#include "ctc/search/beam.h"
#include "ctc/search/frames.h"
#include "ctc/search/path.h"
#include "ctc/text/text_model.h"

namespace hwrc::ctc {

// A search that is under way. Its model must outlive it.
class BeamSearch {
 public:
  virtual ~BeamSearch() = default;
  // Loads every frame. So many more are to come after them.
  virtual void feed(Frames& frames, Index frames_after) = 0;
  // The labels of the prefix that ranks best now.
  virtual std::vector<int> leader() const = 0;
  virtual std::vector<Path> results(int nbest) const = 0;
  virtual std::unique_ptr<BeamSearch> copy() const = 0;
};

std::unique_ptr<BeamSearch> start_search(const SearchSettings& settings, const TextModel& model);

// The `nbest` best texts that the model accepts, best first. Loads every frame.
std::vector<Path> beam_search(Frames& frames, const SearchSettings& settings,
                              const TextModel& model, int nbest);

}  // namespace hwrc::ctc
