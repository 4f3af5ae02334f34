// Takes a batch of lines from regions of pictures to the network's scores and their greedy text.
// A line's result depends on neither its batch nor the number of threads.
#pragma once

#include "recognition/reading.h"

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

// These are columns of the scores, or 0 where the alphabet has none, and the nats that they gain.
struct LineBreaks {
  std::vector<int> capitals;  // It has one for each column.
  int full_stop;
  int comma;
  float capital_nats;
  float comma_nats;
};

class LineScorer {
 public:
  // `spaces` are the columns that hold white space.
  LineScorer(ctc::Decoder decoder, FrontEnd front_end, std::vector<int> spaces);

  std::vector<Reading> score(std::span<const LineJob> jobs, const Backend& backend,
                             int threads) const;

  // A capital is likelier after a line that ends a sentence, and a comma is likelier than a full
  // stop before a line that begins small. A search of one line alone can know neither.
  void weigh_line_breaks(std::span<Reading* const> lines, const LineBreaks& breaks) const;

 private:
  void favour(Reading& line, ctc::Span frames, int column, float nats) const;
  void prepare(std::span<const LineJob> jobs, std::span<Reading> readings, int threads) const;
  void take_logits(Reading& reading, net::Maps logits, bool single_word) const;

  ctc::Decoder decoder_;
  FrontEnd front_end_;
  std::vector<int> spaces_;
};

}  // namespace hwrc
