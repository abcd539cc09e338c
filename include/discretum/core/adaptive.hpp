// A span of time in which the error chooses the steps, and what a run costs.
#pragma once

#include <discretum/core/errors.hpp>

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

struct Statistics {
  std::int64_t steps = 0;        // that were kept; a block is one step
  std::int64_t rejected = 0;     // and tried again
  std::int64_t evaluations = 0;  // of the model, at one stage each
  std::int64_t jacobians = 0;
};

}  // namespace discretum
