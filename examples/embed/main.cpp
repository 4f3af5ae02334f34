// Decodes a network's output with a dictionary, with no Python.
#include <hwrc/ctc/decoder.h>

#include <cstdio>

int main() {
  const float probabilities[4][5] = {
      // blank, a, c, o, t
      {0.1f, 0.0f, 0.9f, 0.0f, 0.0f},
      {0.1f, 0.4f, 0.0f, 0.5f, 0.0f},
      {0.8f, 0.1f, 0.0f, 0.1f, 0.0f},
      {0.1f, 0.0f, 0.0f, 0.0f, 0.9f},
  };
  const hwrc::ctc::Scores scores = {probabilities, 4, 5};

  hwrc::ctc::Options options;
  options.lexicon.emplace().words = "cat\ncoat\ntaco";
  const hwrc::ctc::Decoder decoder({"a", "c", "o", "t"}, options);

  std::printf("best path: %s\n", decoder.greedy(scores).text.c_str());
  for (const hwrc::ctc::Hypothesis& found : decoder.search(scores, 2)) {
    std::printf("%s %.3f\n", found.text.c_str(), found.log_prob);
  }
}
