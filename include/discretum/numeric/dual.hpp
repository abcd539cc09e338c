// Dual numbers, for Newton's method.
//
// Running a formula on x + d e, where e e = 0, gives f(x) + f'(x) d e: the value and an exact derivative. A Dual
// carries several such directions d at once. It also carries `noise`, a first-order bound on its own rounding error, in
// units of epsilon. Each operation adds the size of its result to what its operands bring. So 1 - exp(x) near x = 0 has
// a noise of about 2, however small its value, and that is the level at which an equation made of it counts as solved.
#pragma once

#include <discretum/core/elementary.hpp>
#include <discretum/numeric/operations.hpp>

namespace discretum::detail {

template <Real T>
struct Dual {
  static constexpr int directions = 8;

  T value;
  T noise;
  T slope[directions];

  Dual() = default;
  explicit Dual(T exact) : value(exact), noise(0), slope{} {}

  // The result `value` of an operation on x and y, whose partial derivatives are dx and dy. An operand that does not
  // move contributes nothing, even through an infinite derivative.
  [[gnu::noinline]] static Dual chain(T value, T dx, const Dual& x, T dy, const Dual& y) {
    Dual result;
    result.value = value;
    result.noise = magnitude(value) + tiny<T>;
    if (is_finite(dx) && is_finite(dy)) {
      result.noise += magnitude(dx) * x.noise + magnitude(dy) * y.noise;
      for (int k = 0; k < directions; ++k) result.slope[k] = dx * x.slope[k] + dy * y.slope[k];
    } else {
      for (int k = 0; k < directions; ++k) {
        result.slope[k] = fn::Damped::value(x.slope[k], dx) + fn::Damped::value(y.slope[k], dy);
      }
    }
    return result;
  }

  template <class Function>
  [[gnu::noinline]] static Dual call(const Dual& x) {
    const T y = Function::value(x.value);
    return chain(y, Function::slope(x.value, y), x, 0, Dual(0));
  }

  template <class Function>
  [[gnu::noinline]] static Dual call(const Dual& x, const Dual& y) {
    const T z = Function::value(x.value, y.value);
    const T dy = Function::slope_y(x.value, y.value, z);
    // The logarithm in the slope of (-2)^y is NaN, which matters only if y moves.
    return chain(z, Function::slope_x(x.value, y.value, z), x, y.is_constant() ? 0 : dy, y);
  }

  [[nodiscard]] bool is_constant() const {
    bool constant = true;
    for (const T each : slope) constant = constant && each == 0;
    return constant;
  }

  [[gnu::noinline]] friend Dual operator+(const Dual& x, const Dual& y) { return chain(x.value + y.value, 1, x, 1, y); }
  [[gnu::noinline]] friend Dual operator-(const Dual& x, const Dual& y) {
    return chain(x.value - y.value, 1, x, -1, y);
  }
  [[gnu::noinline]] friend Dual operator-(const Dual& x) { return Dual(0) - x; }

  [[gnu::noinline]] friend Dual operator*(const Dual& x, const Dual& y) {
    return chain(x.value * y.value, y.value, x, x.value, y);
  }

  [[gnu::noinline]] friend Dual operator/(const Dual& x, const Dual& y) {
    const T quotient = x.value / y.value;
    return chain(quotient, 1 / y.value, x, -quotient / y.value, y);
  }
};

template <Real T>
Dual<T> is_less(const Dual<T>& x, const Dual<T>& y) {
  return Dual<T>(detail::is_less(x.value, y.value));
}

template <Real T>
[[gnu::noinline]] Dual<T> choose(const Dual<T>& condition, const Dual<T>& yes, const Dual<T>& no) {
  if (condition.value == 0) return no;
  return magnitude(condition.value) > 0 ? yes : condition;
}

}  // namespace discretum::detail
