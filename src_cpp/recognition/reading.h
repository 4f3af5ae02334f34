// One line on its way from a canvas to words. scoring.h begins it, and decoding.h finishes it.
#pragma once

#include "ctc/spotting/pruned_scores.h"
#include "hwrc/ctc/decoder.h"
#include "hwrc/error.h"
#include "net/network.h"
#include "normalisation/line.h"

namespace hwrc {

struct PlacedWord {
  std::string text;
  PixelBox box;
  double confidence;
};

// A text that was chosen with more care than a search takes.
struct Choice {
  ctc::Hypothesis text;
  std::vector<double> support;  // Each word's confidence gains so much in its log-odds.
  bool is_final;                // Its names and numbers do not give way to those of the ink alone.
};

struct Reading {
  std::string error;               // Bad input costs only its own line, and says why here.
  std::shared_ptr<Canvas> canvas;  // It is null if the region is blank, or is not plainly a line.

  // Scoring sets these. Decoding frees the logits.
  std::optional<net::Maps> logits;
  Index classes = 0;
  ctc::Hypothesis greedy;

  // If this is set, decoding takes it and does not search.
  std::optional<Choice> chosen;

  // Decoding sets these.
  std::vector<PlacedWord> words;
  std::vector<ctc::Entry> pruned;

  ctc::Scores scores() const {
    if (!logits) fail("the line has no scores");
    return {logits->values.get(),     logits->frames,         classes, logits->channels, 1,
            ctc::Precision::kFloat32, ctc::ScoreKind::kLogits};
  }

  // Runs `work`, and keeps what bad input throws as the error.
  template <class Work>
  void attempt(Work work) {
    try {
      return work();
    } catch (const InputError& fault) {
      error = fault.what();
    } catch (const std::bad_alloc&) {
      error = "there is not enough memory for it";
    }
    canvas = nullptr;
  }
};

// How much the greedy readings of some lines hold.
struct Evidence {
  Index characters;
  double expected_right;  // It is the sum of the characters' confidences.
  // The pixels that they account for. What is found in the grain of tiny writing is large, but
  // reads as a few unsure characters, and so counts for little.
  double area;

  // This is the mean confidence that every decision to read again is based on.
  double confidence() const { return expected_right / greater<Index>(1, characters); }
};

Evidence evidence_of(std::span<const Reading* const> readings);

}  // namespace hwrc
