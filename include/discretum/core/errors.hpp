// The exceptions, and how their messages are put together.
#pragma once

#include <charconv>
#include <cstdint>
#include <discretum/core/scalar.hpp>
#include <initializer_list>
#include <stdexcept>
#include <string>
#include <string_view>

namespace discretum {

// The base of all that the library throws.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// A value is wrong. No step was taken with it.
class InputError : public Error {
 public:
  using Error::Error;
};

// A step failed. It began at grid point step(), at time(), and the run is right up to there.
class StepError : public Error {
 public:
  StepError(const std::string& message, double time, std::int64_t step) : Error(message), time_(time), step_(step) {}

  [[nodiscard]] double time() const noexcept { return time_; }
  [[nodiscard]] std::int64_t step() const noexcept { return step_; }

 private:
  double time_;
  std::int64_t step_;
};

namespace detail {

// A word or a number in a message. Numbers take their shortest exact form, in any locale.
class Piece {
 public:
  Piece(const char* text) : text_(text) {}
  Piece(const std::string& text) : text_(text) {}
  template <Number T>
    requires std::is_arithmetic_v<T>
  DISCRETUM_COLD Piece(T number)
      : length_(static_cast<std::size_t>(std::to_chars(digits_, digits_ + sizeof digits_, number).ptr - digits_)) {}

  template <Multiprecision T>
  Piece(const T& number) : Piece(static_cast<double>(number)) {}

  [[nodiscard]] std::string_view view() const { return length_ == 0 ? text_ : std::string_view(digits_, length_); }

 private:
  std::string_view text_;
  char digits_[48]{};
  std::size_t length_ = 0;
};

DISCRETUM_COLD inline void append(std::string& text, std::initializer_list<Piece> pieces) {
  for (const Piece& piece : pieces) text += piece.view();
}

DISCRETUM_COLD inline std::string join(std::initializer_list<Piece> pieces) {
  std::string text;
  append(text, pieces);
  return text;
}

inline const char* without_prefix(const Error& error) { return error.what() + std::string_view("discretum: ").size(); }

[[noreturn]] DISCRETUM_COLD inline void reject(std::initializer_list<Piece> pieces) {
  throw InputError(join({"discretum: ", join(pieces)}));
}

}  // namespace detail
}  // namespace discretum
