// Dual numbers, for Newton's method.
//
// Running a formula on x + d e, where e e = 0, gives f(x) + f'(x) d e: the value and an exact derivative. A Dual
// carries several such directions d at once. It also carries `noise`, a first-order bound on its own rounding error, in
// units of epsilon. Each operation adds the size of its result to what its operands bring. So 1 - exp(x) near x = 0 has
// a noise of about 2, however small its value, and that is the level at which an equation made of it counts as solved.
#pragma once

#include <discretum/core/containers.hpp>
#include <discretum/core/elementary.hpp>
#include <discretum/core/errors.hpp>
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

  // Adds the effect of an operand. One that does not move has none, even through an infinite derivative.
  [[gnu::noinline]] void add_slopes(const T& derivative, const Dual& x) {
    if (derivative == T(0)) return;
    if (is_finite(derivative)) {
      noise += magnitude(derivative) * x.noise;
      for (int k = 0; k < directions; ++k) slope[k] += derivative * x.slope[k];
    } else {
      for (int k = 0; k < directions; ++k) slope[k] = x.slope[k] == T(0) ? slope[k] : derivative;
    }
  }

  // The result `value` of an operation on x and y, whose partial derivatives are dx and dy.
  [[gnu::noinline]] static Dual chain(T value, T dx, const Dual& x, T dy, const Dual& y) {
    Dual result(value);
    result.noise = magnitude(value) + tiny<T>();
    result.add_slopes(dx, x);
    result.add_slopes(dy, y);
    return result;
  }

  template <class Function>
  [[gnu::noinline]] static Dual call(const Dual& x) {
    const T y = detail::apply<Function>(x.value);
    return chain(y, Function::slope(x.value, y), x, T(0), x);
  }

  template <class Function>
  [[gnu::noinline]] static Dual call(const Dual& x, const Dual& y) {
    const T z = detail::apply<Function>(x.value, y.value);
    return chain(z, Function::slope_x(x.value, y.value, z), x, Function::slope_y(x.value, y.value, z), y);
  }

  [[gnu::noinline]] friend Dual operator+(const Dual& x, const Dual& y) {
    return chain(x.value + y.value, T(1), x, T(1), y);
  }
  [[gnu::noinline]] friend Dual operator-(const Dual& x, const Dual& y) {
    return chain(x.value - y.value, T(1), x, T(-1), y);
  }
  [[gnu::noinline]] friend Dual operator-(const Dual& x) { return Dual(T(0)) - x; }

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
  if (plain(condition.value) == 0) return no;
  return magnitude(plain(condition.value)) > 0 ? yes : condition;
}

}  // namespace discretum::detail
