// A span of time in which the error chooses the steps, and the options of such a run.
#pragma once

#include <discretum/expression/node.hpp>
#include <discretum/run/options.hpp>

namespace discretum {

// Each step may err by absolute + relative |x| in each unknown x, and in its derivatives.
struct Tolerance {
  long double relative = 1e-8L;
  long double absolute = 1e-10L;
};

template <detail::Number T>
class Adaptive {
 public:
  using time_type = detail::RealFor<T>;

  template <detail::Number A, detail::Number B>
  constexpr Adaptive(A a, B b, Tolerance tolerance = {})
      : a_(static_cast<time_type>(a)), b_(static_cast<time_type>(b)), tolerance_(tolerance) {
    if (!detail::is_finite(b_ - a_)) {
      detail::reject({"the span runs from ", a, " to ", b, "; give finite ends, a finite distance apart"});
    }
    const long double sum = tolerance.relative + tolerance.absolute;
    if (!(tolerance.relative >= 0 && tolerance.absolute >= 0 && sum > 0 && detail::is_finite(sum))) {
      detail::reject({"the Tolerance is ", static_cast<double>(tolerance.relative), " relative and ",
                      static_cast<double>(tolerance.absolute),
                      " absolute; give finite values that are not negative, and not both zero"});
    }
  }

  [[nodiscard]] constexpr time_type from() const { return a_; }
  [[nodiscard]] constexpr time_type to() const { return b_; }
  [[nodiscard]] constexpr Tolerance tolerance() const { return tolerance_; }

 private:
  time_type a_;
  time_type b_;
  Tolerance tolerance_;
};

template <detail::Number A, detail::Number B>
Adaptive(A, B, Tolerance = {}) -> Adaptive<detail::CommonOf<A, B>>;

namespace detail {

struct MaxStep {
  static constexpr Option kind = Option::max_step;
  long double length;
};

struct MaxSteps {
  static constexpr Option kind = Option::max_steps;
  std::int64_t count;
};

template <Expression E>
struct OwnTolerance {
  static constexpr Option kind = Option::tolerance;
  using Symbol = E;
  long double absolute;
};

}  // namespace detail

template <detail::Number T>
constexpr detail::MaxStep max_step(T length) {
  if (!(length > 0)) detail::reject({"max_step is ", length, "; give a length above zero, for a backward run too"});
  return {static_cast<long double>(length)};
}

template <std::integral N>
constexpr detail::MaxSteps max_steps(N count) {
  if (count < 1) detail::reject({"max_steps is ", count, "; give a count of 1 or more"});
  return {detail::saturated(count)};
}

// The absolute tolerance of one unknown and its derivatives, or of one derivative and those above it.
template <detail::Expression E, detail::Number T>
constexpr detail::OwnTolerance<E> tolerance(const E& /*unknown*/, T absolute) {
  const auto value = static_cast<long double>(absolute);
  if (!(value >= 0 && detail::is_finite(value)))
    detail::reject({"a tolerance is ", absolute, "; give a finite value that is not negative"});
  return {value};
}

// Times at which the model jumps. Steps end on them, and read the model only on their own side.
template <detail::NumberRange R>
constexpr detail::Times<detail::Option::breakpoints, detail::Held<R>> breakpoints(R&& times) {
  return {std::forward<R>(times)};
}

template <std::size_t N>
constexpr detail::Times<detail::Option::breakpoints, std::array<detail::AnyNumber, N>> breakpoints(
    const detail::AnyNumber (&times)[N]) {
  return {std::to_array(times)};
}

}  // namespace discretum
