// Reads a batch of lines, from regions of pictures to words with their boxes and confidences.
//
//   prepare (decode, measure) -> scores (a Backend) -> finish (CTC search, rescoring, boxes)
//
// A line that its first reading shows to be crowded goes through the last two stages again, drawn
// larger. So does one that reads badly, if it is short or nearly crowded. A line's result depends
// on neither its batch nor the number of threads.
#pragma once

#include "ctc/spotting/pruned_scores.h"
#include "net/network.h"
#include "normalisation/line.h"
#include "recognition/rescoring.h"

namespace hwrc {

// What turns canvases into logits [frames][1][at least the classes].
class Backend {
 public:
  virtual ~Backend() = default;
  virtual Index batch_size() const = 0;
  virtual std::vector<net::Maps> scores(std::span<const std::shared_ptr<Canvas>> lines) const = 0;
};

class Int8Backend : public Backend {
 public:
  explicit Int8Backend(const net::Network& network) : network_(network) {}

  // The network empties the caches, so the stages round it run much faster on a second line.
  Index batch_size() const override { return 8; }
  std::vector<net::Maps> scores(std::span<const std::shared_ptr<Canvas>> lines) const override;

 private:
  const net::Network& network_;
};

// It has either a canvas or a picture.
struct LineJob {
  std::shared_ptr<Canvas> canvas;
  std::shared_ptr<Picture> picture;
  const Region* region;  // The caller keeps it alive. If it is null, the whole picture is read.
  bool only_if_plain;    // A whole picture is then read only if it plainly is one line.
  bool single_word;      // A space is then taken for a blank.
};

struct PlacedWord {
  std::string text;
  PixelBox box;
  double confidence;
};

struct Reading {
  std::string error;               // Bad input costs only its own line, and says why here.
  std::shared_ptr<Canvas> canvas;  // It is null if the region is blank, or is not plainly a line.
  std::optional<net::Maps> logits;
  std::vector<ctc::Entry> pruned;
  // The first frame begins at this x of the picture, and the last one ends at that.
  std::pair<double, double> extent;
  ctc::Hypothesis greedy;
  // A search sets it. It has no text if the constraints allow none.
  std::optional<ctc::Hypothesis> searched;
  std::vector<PlacedWord> words;
  Points baseline;
  Points polygon;

  const ctc::Hypothesis& best() const { return searched ? *searched : greedy; }
};

// How much the greedy readings of some lines hold.
struct Evidence {
  Index characters;
  double expected_right;  // It is the sum of the characters' confidences.
  // The pixels that they account for. What is found in the grain of tiny writing is large, but
  // reads as a few unsure characters, and so counts for little.
  double area;
};

Evidence evidence_of(std::span<const Reading* const> readings);

class LineRecogniser {
 public:
  struct Options {
    FrontEnd front_end;
    double unsure;            // A line with less confidence is sooner read again.
    std::vector<int> spaces;  // These are the columns that hold white space.
    bool searches;            // Otherwise decoding is greedy.
    bool keeps_logits;
    std::vector<int> symbols;  // If there are any, each reading gets its pruned scores.
    // If there is one, `decoder` is its own.
    std::shared_ptr<const LanguageRescorer> rescorer;
  };

  LineRecogniser(ctc::Decoder decoder, Options options);

  std::vector<Reading> read(std::span<const LineJob> jobs, const Backend& backend,
                            int threads) const;

  // Replaces the words by those of a language that was chosen later. It needs the logits.
  void rescore(Reading& reading, const LanguageRescorer& rescorer) const;

  ctc::Scores scores_of(const net::Maps& logits) const;

 private:
  void prepare(std::span<const LineJob> jobs, std::span<Reading> readings, int threads) const;
  // Returns whether the line is done. If it is not, it has a larger canvas to be read on.
  bool finish(Reading& reading, net::Maps logits, bool single_word, bool may_retry) const;

  ctc::Decoder decoder_;
  Options options_;
};

}  // namespace hwrc
