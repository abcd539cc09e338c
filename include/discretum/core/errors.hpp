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

namespace detail {
struct Failure;
}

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
  enum class Cause : std::uint8_t {
    no_convergence,
    not_finite,
    singular,
    step_too_small,
    step_too_long,
    too_many_steps,
    leaves_constraints,
    events_pile_up,
    event_undefined,
    impossible_state,
    sticks,
    not_differentiable,
    stopped_early,
    no_solution,
    out_of_memory
  };

  // The first `place` letters of the message say where the step was, and the rest what went wrong.
  StepError(const std::string& message, double time, std::int64_t step, Cause cause = Cause::no_convergence,
            std::size_t place = 0)
      : Error(message), time_(time), step_(step), place_(place), cause_(cause) {}

  [[nodiscard]] double time() const noexcept { return time_; }
  [[nodiscard]] std::int64_t step() const noexcept { return step_; }
  [[nodiscard]] Cause cause() const noexcept { return cause_; }

 private:
  friend struct detail::Failure;

  double time_;
  std::int64_t step_;
  std::size_t place_;
  Cause cause_;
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

// Why a step failed. Between the points of a run it is thrown as it is, and the loop that knows the count of the steps
// makes a StepError of it. So it never leaves the library.
struct Failure {
  StepError::Cause cause;
  std::string reason;
  double time;

  static Failure of(const StepError& error) { return {error.cause(), error.what() + error.place_, error.time()}; }

  [[nodiscard]] DISCRETUM_COLD StepError at_step(std::int64_t step) const {
    const std::string place = join({"discretum: step ", step, ", from t = ", time, ", failed: "});
    return {place + reason, time, step, cause, place.size()};
  }
};

[[noreturn]] DISCRETUM_COLD inline void reject(std::initializer_list<Piece> pieces) {
  throw InputError(join({"discretum: ", join(pieces)}));
}

}  // namespace detail
}  // namespace discretum
