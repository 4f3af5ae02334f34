#pragma once

#include <sstream>
#include <stdexcept>

namespace hwrc {

// Bad input. The message names the cause; Python sees a ValueError.
class InputError : public std::invalid_argument {
 public:
  using std::invalid_argument::invalid_argument;
};

// Throws an `Error` whose message is the concatenation of `parts`.
template <class Error = InputError, class... Parts>
[[noreturn, gnu::cold, gnu::noinline]] void fail(const Parts&... parts) {
  std::ostringstream message;
  (message << ... << parts);
  throw Error(message.str());
}

}  // namespace hwrc
