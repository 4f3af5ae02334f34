// Reads numbers from text, whatever the program's locale. False unless all of the text is one.
#pragma once

#include <charconv>
#include <string>
#include <string_view>

#ifndef __cpp_lib_to_chars
#include <clocale>
#include <cstdlib>
#ifdef __APPLE__
#include <xlocale.h>
#endif
#endif

namespace hwrc::ctc {

template <class Number>
bool parse_number(std::string_view text, Number& value) {
  const char* const last = text.data() + text.size();
  const auto [end, error] = std::from_chars(text.data(), last, value);
  return error == std::errc() && end == last;
}

#ifndef __cpp_lib_to_chars  // libc++'s from_chars reads only integers.
inline bool parse_number(std::string_view text, double& value) {
  static const locale_t plain = newlocale(LC_ALL_MASK, "C", nullptr);
  const std::string terminated(text);
  char* end = nullptr;
  value = strtod_l(terminated.c_str(), &end, plain);
  return !text.empty() && end == terminated.c_str() + terminated.size();
}
#endif

}  // namespace hwrc::ctc
