// A number with its derivatives along K directions. A kernel that runs on it differentiates its own step.
//
// The order of two tangents is that of their values. `magnitude` acts on each component, so a size or a rounding error
// that is worked out from magnitudes has one component for the value and one for each derivative.
#pragma once

#include <discretum/core/elementary.hpp>

namespace discretum::detail {

template <Real T, int K>
struct Tangent {
  using Base = T;
  static constexpr int directions = K;

  T value;
  T slope[static_cast<std::size_t>(K)];

  Tangent() = default;
  Tangent(T constant) : value(constant), slope{} {}

  template <class Function, class... Tangents>
  static Tangent each(Function f, const Tangents&... xs) {
    Tangent result;
    result.value = f(xs.value...);
    for (int k = 0; k < K; ++k) result.slope[k] = f(xs.slope[k]...);
    return result;
  }

  // Whether a derivative is zero only because the operand is huge, as in 1 / (1 + exp(1000)). The operand's own
  // derivatives may then have overflowed, and do not count.
  static bool is_saturated(const T& derivative, const T& operand) {
    return derivative == 0 && !is_finite(T(operand * operand));
  }

  // Adds the effect of an operand. One that does not move has none, even through an infinite derivative.
  void add_slopes(T derivative, const Tangent& x) {
    if (is_saturated(derivative, x.value)) return;
    for (int k = 0; k < K; ++k) slope[k] += x.slope[k] == 0 ? T(0) : derivative * x.slope[k];
  }

  template <class Function>
  static Tangent call(const Tangent& x) {
    Tangent result(detail::apply<Function>(x.value));
    result.add_slopes(Function::slope(x.value, result.value), x);
    return result;
  }

  template <class Function>
  static Tangent call(const Tangent& x, const Tangent& y) {
    Tangent result(detail::apply<Function>(x.value, y.value));
    result.add_slopes(Function::slope_x(x.value, y.value, result.value), x);
    if (y != Tangent(y.value)) result.add_slopes(Function::slope_y(x.value, y.value, result.value), y);
    return result;
  }

  friend Tangent operator+(const Tangent& x, const Tangent& y) {
    return each([](T a, T b) { return a + b; }, x, y);
  }
  friend Tangent operator-(const Tangent& x, const Tangent& y) {
    return each([](T a, T b) { return a - b; }, x, y);
  }
  friend Tangent operator-(const Tangent& x) {
    return each([](T a) { return -a; }, x);
  }
  friend Tangent operator*(const Tangent& x, const Tangent& y) {
    Tangent result = each([&](T a, T b) { return a * y.value + x.value * b; }, x, y);
    result.value = x.value * y.value;
    return result;
  }
  friend Tangent operator/(const Tangent& x, const Tangent& y) {
    const T quotient = x.value / y.value;
    if (!is_finite(T(y.value * y.value)) && !is_finite(y) && magnitude(quotient) < epsilon<T>()) [[unlikely]] {
      Tangent result(quotient);
      result.add_slopes(1 / y.value, x);
      return result;
    }
    Tangent result = each([&](T a, T b) { return (a - quotient * b) / y.value; }, x, y);
    result.value = quotient;
    return result;
  }

  Tangent& operator+=(const Tangent& y) { return *this = *this + y; }
  Tangent& operator-=(const Tangent& y) { return *this = *this - y; }
  Tangent& operator*=(const Tangent& y) { return *this = *this * y; }
  Tangent& operator/=(const Tangent& y) { return *this = *this / y; }

  friend bool operator==(const Tangent& x, const Tangent& y) = default;
  friend bool operator<(const Tangent& x, const Tangent& y) { return x.value < y.value; }
  friend bool operator>(const Tangent& x, const Tangent& y) { return x.value > y.value; }
  friend bool operator<=(const Tangent& x, const Tangent& y) { return x.value <= y.value; }

  friend T plain(const Tangent& x) { return x.value; }
  friend bool is_finite(const Tangent& x) { return x - x == Tangent(0); }
  friend Tangent magnitude(const Tangent& x) {
    return each([](T a) { return magnitude(a); }, x);
  }

  // See gauge.hpp.
  friend Tangent gauge_of(const Tangent& size, T floor) {
    return each([&](T a) { return 1 / (a + floor) + tiny<T>(); }, size);
  }
  friend T gauged(const Tangent& change, const Tangent& gauge) {
    T worst = magnitude(change.value * gauge.value);
    for (int k = 0; k < K; ++k) worst = larger(magnitude(change.slope[k] * gauge.slope[k]), worst);
    return worst;
  }
};

template <class T>
inline constexpr bool is_tangent = false;
template <Real T, int K>
inline constexpr bool is_tangent<Tangent<T, K>> = true;

}  // namespace discretum::detail
