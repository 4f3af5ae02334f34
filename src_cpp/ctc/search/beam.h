// The rules of prefix beam search that the CPU and the GPU share.
//
// A beam is a prefix with two masses: the summed probability of its alignments that end in a blank,
// and of those that end in its last label. Masses are linear, so a step needs no log or exp. They
// include exp(text score), so a beam's weight is just their sum, and they are rescaled by powers of
// two, which is exact, so no length of input underflows. For a prefix y that is its parent with the
// label c added, a frame with the probabilities p gives
//
//   blank'(y) = (blank(y) + label(y)) p(blank)
//   label'(y) = (label(y) + gain(y) (blank(parent) + label(parent) [parent's last is not c])) p(c)
#pragma once

#include <cmath>
#include <cstring>

#include "ctc/search/table.h"
#include "hwrc/error.h"

namespace hwrc::ctc {

inline constexpr double kLeastWeight = 0x1p-1022;
inline constexpr int kNone = -1;

struct SearchSettings {
  int blank;
  int width;
  // A prefix is dropped when its weight is below this share of the best. 0 leaves only the width.
  double beam_threshold;
  // What one token's text score can multiply a weight by at most, and what pruning allows for.
  double greatest_gain;
  double usual_gain;
  bool reverse;  // The search runs from the last frame to the first.
  // The next two are set by `pruned_for`, and are not saved.
  double token_threshold = 0;  // A class below this share of its frame's best starts no new label.
  // Of two prefixes that the text model will score alike from here on, the lighter is dropped.
  bool recombines = false;

  // Runners-up lie further behind than a prefix that may still win. Margins of 10.5 and 8 nats keep
  // the best five of real lines. A text model that is not gentle can make up much more.
  SearchSettings for_nbest(int nbest) const {
    if (nbest == 1 || beam_threshold == 0) return *this;
    SearchSettings list = unpruned();
    if (token_threshold > 0) {
      list.beam_threshold = std::exp(-10.5);
      list.token_threshold = std::exp(-8.0);
    } else {
      list.beam_threshold = std::exp(-24.0);
    }
    return list;
  }

  // A search that pruning left with too few texts runs again with these. Only a full beam then
  // drops a prefix, and a gentle text model is still not asked about every class.
  HWRC_SHARED SearchSettings unpruned() const {
    return {blank, width, 0, token_threshold > 0 ? usual_gain : greatest_gain, usual_gain, reverse};
  }

  // The least mass that is worth asking the text model about, when a candidate must reach
  // `min_weight` to survive pruning and `floor` to be among the best `width`.
  HWRC_SHARED double least_mass(double min_weight, double floor) const {
    return greater(greater(min_weight / usual_gain, floor / greatest_gain), kLeastWeight);
  }
};

// A prefix's last label, and the frame in which it entered the beam. The empty prefix is kNone.
struct Link {
  std::int32_t parent;
  std::int32_t label;
  std::int32_t frame;
};

// A search may need a link for each beam in each frame.
inline void check_search_size(Index frames, int width) {
  constexpr Index kMaxLinks = Index(1) << 30;
  if (frames * width > kMaxLinks) {
    fail(frames, " frames with a beam of ", width, " are past the limit of ", kMaxLinks,
         " frames x beams");
  }
}

// Prefixes are known by a 64-bit hash, which also breaks ties. Unlike a node's number, it is the
// same for a prefix that leaves the beam and comes back, so that no text is ever there twice.
inline constexpr std::uint64_t kEmptyPrefix = 0x9e3779b97f4a7c15u;

HWRC_SHARED std::uint64_t extended_hash(std::uint64_t prefix, int label) {
  return mixed_bits(mixed_bits(prefix) + label + 1);
}

struct Beam {
  double blank;
  double label;
  double gain;  // exp(its text score - its parent's).
  std::uint64_t hash;
  std::uint64_t parent_hash;
  std::int32_t link;
  std::int32_t last;  // The blank in the empty prefix.

  HWRC_SHARED double weight() const { return blank + label; }

  HWRC_SHARED bool outranks(const Beam& other) const {
    return weight() != other.weight() ? weight() > other.weight() : hash < other.hash;
  }

  // The mass that can go on with `column`. The same label again needs a blank between.
  HWRC_SHARED double mass_before(int column) const {
    // A mask takes the place of a choice, which would be a branch that is hard to predict.
    std::uint64_t bits;
    memcpy(&bits, &label, sizeof bits);
    bits &= -std::uint64_t(column != last);
    double allowed;
    memcpy(&allowed, &bits, sizeof bits);
    return blank + allowed;
  }
};

// A prefix that may be a beam in the next frame. The better one sorts first.
struct Candidate {
  double weight;
  std::uint64_t hash;
  std::int32_t beam;
  std::int32_t label;  // kNone for a beam that is carried over.

  HWRC_SHARED bool operator<(const Candidate& other) const {
    return weight != other.weight ? weight > other.weight : hash < other.hash;
  }
};

struct Masses {
  double blank;
  double label;
};

// A beam's masses after a frame that adds no label to it. `parent` is null if it is not a beam.
HWRC_SHARED Masses carried(const Beam& beam, const Beam* parent, double p_blank, double p_last) {
  const double arriving = parent ? parent->mass_before(beam.last) * beam.gain : 0;
  return {beam.weight() * p_blank, (beam.label + arriving) * p_last};
}

// exp(a change of text score), kept so far inside a double's range that no weight overflows.
HWRC_SHARED double score_gain(double change) {
  return change == 0 ? 1 : exp(lesser(change, 600.0));
}

// The power of two to take out of all masses, so that the best stays well inside a double's range.
HWRC_SHARED int rescaling(double best) {
  int exponent = 0;
  if (best < 0x1p-32 || best > 0x1p32) frexp(best, &exponent);
  return greater(exponent, -1000);
}

}  // namespace hwrc::ctc
