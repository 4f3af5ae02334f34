// Runs each kernel that reading needs, and augmentation, on each instruction set that there is:
//
//   kernels LINE.jpg
//
// It prints a fingerprint of each result, which another platform's must equal, and fails if two
// instruction sets differ. Results that should be the same bits are hashed, and others rounded.
#include <cstdio>
#include <fstream>
#include <iterator>
#include <random>
#include <string>

#include "augment/augment.h"
#include "hwrc/ctc/decoder.h"
#include "hwrc/jpeg.h"
#include "jpeg/compact.h"
#include "net/network.h"
#include "normalisation/canvas.h"

namespace {

using namespace hwrc;
using Floats = std::vector<float>;

std::string hashed(const char* name, const float* values, Index count) {
  const auto* const bytes = reinterpret_cast<const std::uint8_t*>(values);
  std::uint32_t hash = 0;
  for (Index i = 0; i < 4 * count; ++i) hash = hash * 31 + bytes[i];
  return name + (" " + std::to_string(hash)) + "\n";
}

// Each place has a weight of its own, so that values that change places are seen.
std::string rounded(const char* name, const Floats& values) {
  double sum = 0;
  for (std::size_t i = 0; i < values.size(); ++i) sum += values[i] * values[i] * (1 + i % 17);
  char text[32];
  std::snprintf(text, sizeof text, " %.3g\n", sum);
  return name + std::string(text);
}

// The standard fixes the engine's numbers, but not what a distribution makes of them.
Floats random_floats(int count, int seed) {
  std::mt19937 engine(seed);
  Floats values(count);
  for (float& value : values) value = (int(engine() % 1001) - 500) / 4096.0f;
  return values;
}

std::string check_jpeg_and_canvas(const std::vector<std::uint8_t>& bytes) {
  const JpegFile file(bytes);
  const Coefficients luma = file.decode(8);
  const auto compact = decode_luma<CompactCoefficients>(file, 8);
  const Source source = {nullptr, compact.planes.get(), 8, file.width(), file.height()};
  const Region region = {0, 0, double(file.width()), double(file.height()), {}, {}, {}, false};
  const Matrix canvas =
      draw(source, region, place(source, region, kCanvasHeight, 4, CanvasStyle::kCore).value());
  Floats ink;
  for (Index y = 0; y < canvas.rows; ++y)
    ink.insert(ink.end(), canvas[y], canvas[y] + canvas.columns);
  return hashed("jpeg", luma.planes.get(), 64 * luma.rows * luma.columns) + rounded("canvas", ink);
}

std::string check_dct(int block) {
  constexpr Index kSide = 1536;  // Enough for several threads, and for the staged stores.
  const Floats image = random_floats(kSide * kSide, block);
  Floats planes(image.size());
  Floats back(image.size());
  block_dct(Images<float>{image.data(), 1, kSide, kSide, 0, kSide, 1}, block, DctLayout::kPlanes,
            planes.data(), 2);
  block_idct(planes.data(), 1, kSide / block, kSide / block, block, DctLayout::kPlanes,
             back.data());
  return hashed("dct", planes.data(), planes.size()) + hashed("idct", back.data(), back.size());
}

std::string check_augmentation(const std::vector<std::uint8_t>& bytes) {
  const Slot slot = {0, 20, 50, 0, 4, 80};
  const Distortion distortion = {0.6f, 0.1f, 0, 0, 0.6f, 0, 1, 1, 0.5f, 0.5f, 1, 0, 0.1f, 7};
  const Batch batch = {bytes.data(), 20 * 50, &slot, &distortion, nullptr, 1, 1, 32, 96};
  Floats planes(32 * 96);
  augment(batch, grid_for(32, 96, 4, DctLayout::kPlanes), planes.data(), 1);
  return rounded("augmentation", planes);
}

std::string check_network_and_decoder() {
  constexpr int kFrames = 23;
  int seed = 0;
  const auto draw = [&](int count) { return random_floats(count, ++seed); };
  // One draw a statement: compilers differ in the order in which they work out arguments.
  const auto convolution = [&](int inputs, int height, bool residual) {
    const Floats weights = draw(32 * 3 * height * inputs);
    const Floats biases = draw(32);
    return net::Convolution(weights, biases, height, 1, residual, inputs > 16);
  };
  net::Network network;
  network.add_convolution(convolution(16, 3, false));
  network.add_convolution(convolution(32, 3, true));
  network.add_convolution(convolution(32, 4, false));
  network.add_lstm(
      {random_floats(128 * 32, 10), random_floats(128, 11), random_floats(128 * 16, 12)});
  network.set_head(random_floats(16 * 64, 13), random_floats(16, 14));
  std::vector<net::Maps> lines;  // The shorter ones only keep the first company.
  for (int frames : {int(kFrames), 9, 6, 2}) {
    lines.push_back(net::from_planes(draw(64 * frames).data(), 16, 4, frames));
  }
  const net::Maps logits = std::move(network.run(std::move(lines))[0]);

  std::vector<std::string> tokens;
  for (char letter : std::string("abcdefghijklmn ")) tokens.emplace_back(1, letter);
  ctc::Options options;
  options.lexicon.emplace().words = "bad\ncafe\nfield\nhill\nmajik\nname";
  Floats scores = random_floats(kFrames * 16, 15);
  for (float& score : scores) score *= 40;
  const auto found = ctc::Decoder(tokens, options).search({scores.data(), kFrames, 16}, 1);
  return hashed("network", logits.values.get(), logits.size()) + "decoder " + found.at(0).text +
         "\n";
}

}  // namespace

int main(int count, char** arguments) {
  if (count != 2) return 2;
  std::ifstream file(arguments[1], std::ios::binary);
  const std::vector<std::uint8_t> bytes(std::istreambuf_iterator<char>(file), {});
  std::string first;
  for (Isa isa : available_isas()) {
    select_isa(isa_name(isa));
    const std::string prints = check_jpeg_and_canvas(bytes) + check_dct(4) + check_dct(8) +
                               check_augmentation(bytes) + check_network_and_decoder();
    if (first.empty()) first = prints;
    std::fprintf(stderr, "%s %s\n", isa_name(isa).data(), prints == first ? "ran" : "DIFFERS");
    if (prints != first) {
      std::fputs((first + prints).c_str(), stderr);
      return 1;
    }
  }
  std::fputs(first.c_str(), stdout);
}
