// The lines of a checkpoint, read one word at a time. docs/output.md has the format.
#pragma once

#include <cerrno>
#include <clocale>
#include <cstdlib>
#include <discretum/io/file.hpp>

namespace discretum::detail {

// So that a name is one word of plain letters, others are written as %XX.
inline std::string as_word(std::string_view name) {
  std::string word;
  for (const char letter : name) {
    const auto code = static_cast<unsigned char>(letter);
    if (code > ' ' && code < 127 && letter != '%') {
      word += letter;
    } else {
      word += {'%', "0123456789ABCDEF"[code / 16], "0123456789ABCDEF"[code % 16]};
    }
  }
  return word.empty() ? "%" : word;
}

// Any white space parts words, so line ends, blank lines and trailing spaces do not matter.
class WordReader {
 public:
  WordReader(std::string_view text, std::string file)
      : rest_(text.substr(text.starts_with("\xEF\xBB\xBF") ? 3 : 0)), file_(std::move(file)) {}

  [[noreturn]] void refuse(std::initializer_list<Piece> cause) const {
    reject({"the checkpoint '", file_, "' ", join(cause)});
  }

  [[nodiscard]] std::size_t letters_left() const { return rest_.size(); }
  [[nodiscard]] bool ends_with(std::string_view word) const {
    return rest_.substr(0, rest_.find_last_not_of(blanks) + 1).ends_with(word);
  }
  [[nodiscard]] bool is_done() const { return rest_.find_first_not_of(blanks) == std::string_view::npos; }

  std::string word() {
    if (is_done()) refuse({"is cut short; use an earlier one"});
    rest_.remove_prefix(rest_.find_first_not_of(blanks));
    const std::string_view found = rest_.substr(0, rest_.find_first_of(blanks));
    rest_.remove_prefix(found.size());
    return std::string(found);
  }

  // Passes the next word if it is this one.
  bool skip(std::string_view wanted) {
    const std::string_view before = rest_;
    const bool is_there = word() == wanted;
    if (!is_there) rest_ = before;
    return is_there;
  }

  void expect(const std::string& wanted) {
    if (const std::string found = word(); found != wanted)
      refuse({"has '", shown(found), "' where '", wanted, "' belongs; it is damaged, or of another model"});
  }

  template <class T>
  T number(const std::string& of) {
    const std::string found = word();
    T value{};
    bool valid = false;
    if constexpr (std::floating_point<T>) {
      // from_chars is missing for these in libc++, and refuses a subnormal long double in libstdc++.
      static const locale_t plain_locale = newlocale(LC_ALL_MASK, "C", locale_t{});
      char* end = nullptr;
      errno = 0;
      if constexpr (std::same_as<T, float>) value = strtof_l(found.c_str(), &end, plain_locale);
      if constexpr (std::same_as<T, double>) value = strtod_l(found.c_str(), &end, plain_locale);
      if constexpr (std::same_as<T, long double>) value = strtold_l(found.c_str(), &end, plain_locale);
      valid = end == found.data() + found.size() && (errno == 0 || value != 0);
    } else if constexpr (std::is_arithmetic_v<T>) {
      const auto [end, error] = std::from_chars(found.data(), found.data() + found.size(), value);
      valid = error == std::errc{} && end == found.data() + found.size();
    } else {
      try {
        value = T(found);
        valid = true;
      } catch (const std::exception&) {
        valid = false;
      }
    }
    if constexpr (Real<T>) valid = valid && is_finite(value);
    if (!valid) refuse({"has '", shown(found), "' where a finite number belongs, for ", of, "; it is damaged"});
    return value;
  }

 private:
  static constexpr std::string_view blanks = " \t\r\n";

  static std::string shown(const std::string& word) { return as_word(std::string_view(word).substr(0, 40)); }

  std::string_view rest_;
  std::string file_;
};

}  // namespace discretum::detail
