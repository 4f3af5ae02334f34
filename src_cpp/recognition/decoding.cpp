#include "recognition/decoding.h"

#include <cmath>

#include "recognition/word_boxes.h"
#include "runtime/parallel.h"
#include "runtime/timers.h"

namespace hwrc {
namespace {

// It has no text if the constraints allow none.
ctc::Hypothesis best_of(const ctc::Decoder& decoder, const ctc::Scores& scores) {
  std::vector<ctc::Hypothesis> found = decoder.search(scores);
  return found.empty() ? ctc::Hypothesis{} : std::move(found[0]);
}

double supported(double confidence, const ctc::Word& word, const Choice& choice) {
  for (std::size_t i = 0; i < lesser(choice.text.words.size(), choice.support.size()); ++i) {
    const ctc::Word& own = choice.text.words[i];
    if (own.span.begin != word.span.begin || own.text != word.text) continue;
    const double raised = confidence * std::exp(choice.support[i]);
    return raised / (raised + 1 - confidence);
  }
  return confidence;
}

void place_words(Reading& reading, const ctc::Hypothesis& best, const LanguageRescorer* rescorer) {
  std::vector<ctc::Span> spans;
  const auto add = [&](const ctc::Word& word, double confidence) {
    spans.push_back(word.span);
    reading.words.push_back(
        {word.text,
         {},
         reading.chosen ? supported(confidence, word, *reading.chosen) : confidence});
  };
  if (rescorer) {
    const bool is_final = reading.chosen && reading.chosen->is_final;
    for (const auto& [word, features] :
         rescorer->weigh(reading.greedy.words, best.words, is_final)) {
      add(word, rescorer->confidence(features));
    }
  } else {
    for (const ctc::Word& word : best.words) add(word, word.confidence);
  }
  const std::vector<PixelBox> boxes = word_boxes(*reading.canvas, spans, reading.greedy, best);
  for (std::size_t i = 0; i < boxes.size(); ++i) reading.words[i].box = boxes[i];
}

}  // namespace

void choose_text(Reading& reading, const ctc::Decoder& decoder, const std::string& plain,
                 const std::string& text, std::span<const Reading* const> other_views,
                 std::vector<double> support, bool is_final) {
  const auto aligned = [&](const std::string& spelt) {
    ctc::Hypothesis own = decoder.align(reading.scores(), spelt);
    for (int count = 1; const Reading* const view : other_views) {
      // A narrow view may have too few frames for the text.
      if (view->scores().frames < 2 * std::ssize(own.labels)) continue;
      const std::vector<ctc::Word> words = decoder.align(view->scores(), spelt).words;
      ++count;
      for (std::size_t i = 0; i < lesser(words.size(), own.words.size()); ++i) {
        own.words[i].confidence += (words[i].confidence - own.words[i].confidence) / count;
      }
    }
    return own;
  };
  reading.chosen = {aligned(text), std::move(support), is_final};
  reading.greedy = plain == text ? reading.chosen->text : aligned(plain);
}

void LineDecoder::decode(std::span<Reading* const> readings, int threads) const {
  // Without a search, a line takes less time than a thread does to start.
  parallel_for(readings.size(), search ? threads : 1, [&](Index i, int) {
    const StageTimer timer(Stage::kCtcDecoding);
    Reading& reading = *readings[i];
    reading.attempt([&] {
      const ctc::Scores scores = reading.scores();
      if (reading.chosen) {
        place_words(reading, reading.chosen->text, rescorer.get());
      } else if (search) {
        place_words(reading, best_of(*search, scores), rescorer.get());
      } else {
        place_words(reading, reading.greedy, nullptr);
      }
      if (!symbols.empty()) reading.pruned = ctc::prune(scores, symbols, false);
      reading.logits.reset();
      reading.canvas->forget_pixels();
    });
  });
}

}  // namespace hwrc
