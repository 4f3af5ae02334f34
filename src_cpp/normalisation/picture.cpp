#include "normalisation/picture.h"

#include <cmath>
#include <mutex>

#include "jpeg/compact.h"
#include "runtime/timers.h"

namespace hwrc {

struct Picture::File {
  File(std::span<const std::uint8_t> bytes, std::shared_ptr<const void> owner)
      : bytes(bytes), owner(std::move(owner)), jpeg(bytes) {}

  std::span<const std::uint8_t> bytes;
  std::shared_ptr<const void> owner;
  JpegFile jpeg;
  std::mutex mutex;
  std::shared_ptr<const CompactCoefficients> finest;  // All views share these.
};

Picture::Picture(SharedSource pixels) : current_(std::move(pixels)) {}

Picture::Picture(std::span<const std::uint8_t> jpeg, std::shared_ptr<const void> owner,
                 int orientation) {
  const StageTimer timer(Stage::kEntropyDecoding);
  file_ = std::make_shared<File>(jpeg, std::move(owner));
  current_.keep = 0;
  current_.width = file_->jpeg.width();
  current_.height = file_->jpeg.height();
  current_.orientation = orientation ? orientation : file_->jpeg.orientation();
}

bool Picture::is_jpeg() const { return file_ != nullptr; }

std::string_view Picture::foreign_kind() const { return file_ ? file_->jpeg.foreign_kind() : ""; }

std::span<const std::uint8_t> Picture::stored() const {
  return file_ ? file_->bytes : std::span(current_.pixels, current_.width * current_.height);
}

Picture Picture::oriented(int orientation) const {
  const auto lock = file_ ? std::unique_lock(file_->mutex) : std::unique_lock<std::mutex>();
  Picture view = *this;
  view.current_.orientation = orientation;
  return view;
}

Picture Picture::no_finer_than(double step) const {
  Picture view = oriented(orientation());
  view.finest_step_ = step;
  view.sufficient_source(step);
  return view;
}

SharedSource Picture::source(double step) {
  if (!file_) return current_;
  const std::lock_guard lock(file_->mutex);
  return decoded_for(step);
}

SharedSource Picture::sufficient_source(double step) {
  if (!file_) return current_;
  step = greater(step, finest_step_);
  const std::lock_guard lock(file_->mutex);
  return current_.keep >= lesser(8.0, 5 / step) ? current_ : decoded_for(step);
}

SharedSource Picture::decoded_for(double step) {
  // Sampling resolves 8 / step of a block's frequencies, and its filter passes some more.
  const int keep = clamped(std::ceil(13 / step), 2.0, 8.0);
  if (keep <= current_.keep) return current_;
  if (!file_->finest || keep > file_->finest->keep) {
    const StageTimer timer(Stage::kEntropyDecoding);
    file_->finest =
        std::make_shared<CompactCoefficients>(decode_luma<CompactCoefficients>(file_->jpeg, keep));
  }
  current_.planes = file_->finest->planes.get();
  current_.keep = file_->finest->keep;
  current_.owner = file_->finest;
  return current_;
}

}  // namespace hwrc
