#pragma once

#include "hwrc/portable.h"

namespace hwrc {

template <class T>
struct ImageView {
  const T* data;
  Index height;
  Index width;

  T operator()(Index y, Index x) const { return data[y * width + x]; }
  // At the nearest place inside.
  T near(Index y, Index x) const {
    return (*this)(clamped<Index>(y, 0, height - 1), clamped<Index>(x, 0, width - 1));
  }
};

using GreyView = ImageView<std::uint8_t>;

}  // namespace hwrc
