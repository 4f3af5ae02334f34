// One view of an image. A JPEG's coefficients are decoded only as far up in frequency as is needed.
#pragma once

#include <memory>
#include <span>
#include <string_view>

#include "normalisation/source.h"

namespace hwrc {

// A Source, and whatever keeps its memory alive.
struct SharedSource : Source {
  std::shared_ptr<const void> owner;
};

// A "step" is the picture's pixels to one sample. Any number of threads may share a picture.
class Picture {
 public:
  explicit Picture(SharedSource pixels);
  // Checks the file's structure, and decodes nothing. An `orientation` of 0 takes the file's own.
  Picture(std::span<const std::uint8_t> jpeg, std::shared_ptr<const void> owner, int orientation);

  Index width() const { return current_.upright_width(); }
  Index height() const { return current_.upright_height(); }
  int orientation() const { return current_.orientation; }
  bool is_jpeg() const;
  // As JpegFile's. A picture of a foreign kind cannot be drawn from.
  std::string_view foreign_kind() const;

  // The file's bytes, or else the pixels.
  std::span<const std::uint8_t> stored() const;

  // Another view of the stored image, as if its EXIF orientation were this one.
  Picture oriented(int orientation) const;

  // A view that takes this step to be fine enough, whatever it is asked for. It decodes what it
  // needs now and never again, so what it gives does not depend on the order of the requests.
  Picture no_finer_than(double step) const;
  bool is_settled() const { return !is_jpeg() || finest_step_ > 0; }

  // The image, fine enough to be sampled every `step` pixels.
  SharedSource source(double step);

  // The same, but what is already decoded will do unless it is much too coarse.
  SharedSource sufficient_source(double step);

 private:
  struct File;

  SharedSource decoded_for(double step);

  std::shared_ptr<File> file_;  // It is null for pixels.
  // The file's mutex guards the planes, `keep` and the owner. `keep` is 0 until there are any.
  SharedSource current_;
  double finest_step_ = 0;
};

}  // namespace hwrc
