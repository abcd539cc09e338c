// The letters of UTF-8 text.
#pragma once

#include <boost/locale/utf.hpp>
#include <string_view>

namespace discretum::detail::unicode {

inline constexpr char32_t replacement = 0xFFFD;

// Calls f(code point, its bytes) for each letter. A byte that begins none gives the replacement character.
template <class F>
void each_letter(std::string_view text, F f) {
  namespace utf = boost::locale::utf;
  while (!text.empty()) {
    const char* end = text.data();
    const utf::code_point code = utf::utf_traits<char>::decode(end, text.data() + text.size());
    const bool is_valid = code != utf::illegal && code != utf::incomplete;
    const auto length = is_valid ? static_cast<std::size_t>(end - text.data()) : 1;
    f(is_valid ? static_cast<char32_t>(code) : replacement, is_valid ? text.substr(0, length) : "\xEF\xBF\xBD");
    text.remove_prefix(length);
  }
}

}  // namespace discretum::detail::unicode
