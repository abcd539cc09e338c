// Dual numbers. Running a formula on x + d e, where e e = 0, gives f(x) + f'(x) d e: the value and an exact derivative.
// A Dual carries K such directions d at once. A kernel that runs on it differentiates its own step.
//
// The order of two duals is that of their values. `magnitude` acts on each component, so a size or a rounding error
// that is worked out from magnitudes has one component for the value and one for each derivative.
//
// For Newton's method it also carries `noise`, a first-order bound on its own rounding error, in units of epsilon. Each
// operation adds the size of its result to what its operands bring. So 1 - exp(x) near x = 0 has a noise of about 2,
// however small its value, and that is the level at which an equation made of it counts as solved.
#pragma once

#include <discretum/core/containers.hpp>
#include <discretum/core/elementary.hpp>

namespace discretum::detail {

template <Real T, bool Noisy>
struct NoiseOfDual {
  bool operator==(const NoiseOfDual&) const = default;
};

template <Real T>
struct NoiseOfDual<T, true> {
  T noise;

  bool operator==(const NoiseOfDual&) const = default;
};

template <Real T, int K, bool Noisy = false>
struct Dual : NoiseOfDual<T, Noisy> {
  using Base = BaseOf<T>;
  static constexpr int directions = K;

  // In this order, a copy moves the pieces that arithmetic has just stored, and so need not wait for the cache.
  T slope[static_cast<std::size_t>(K)];
  T value;

  Dual() = default;
  constexpr Dual(T constant) : NoiseOfDual<T, Noisy>{}, slope{}, value(constant) {}
  template <class N>
    requires Multiprecision<Base> && std::is_arithmetic_v<N>
  Dual(N constant) : Dual(T(constant)) {}

  template <class Function, class... Duals>
  static Dual each(Function f, const Duals&... xs) {
    Dual result(f(xs.value...));
    for (int k = 0; k < K; ++k) result.slope[k] = f(xs.slope[k]...);
    return result;
  }

  // Adds the effect of an operand. One that does not move has none, even through an infinite derivative.
  void add_slopes(T derivative, const Dual& x) {
    // The derivative may be zero only because the operand is huge, as in 1 / (1 + exp(1000)). The operand's own
    // derivatives may then have overflowed, and do not count.
    if (derivative == T(0) && (Noisy || !is_finite(T(x.value * x.value)))) return;
    for (int k = 0; k < K; ++k) slope[k] += x.slope[k] == T(0) ? T(0) : T(derivative * x.slope[k]);
    if constexpr (Noisy) this->noise += is_finite(derivative) ? T(magnitude(derivative) * x.noise) : T(0);
  }

  // The result `value` of an operation on x, whose derivative is dx.
  static Dual chain(T value, T dx, const Dual& x) {
    Dual result(value);
    if constexpr (Noisy) result.noise = magnitude(value) + tiny<T>();
    result.add_slopes(dx, x);
    return result;
  }

  [[gnu::noinline]] static Dual chain(T value, T dx, const Dual& x, T dy, const Dual& y) {
    Dual result = chain(value, dx, x);
    result.add_slopes(dy, y);
    return result;
  }

  template <class Function>
  static Dual call(const Dual& x) {
    const T y = detail::apply<Function>(x.value);
    return chain(y, Function::slope(x.value, y), x);
  }

  template <class Function>
  static Dual call(const Dual& x, const Dual& y) {
    const T z = detail::apply<Function>(x.value, y.value);
    if constexpr (std::derived_from<Function, fn::Carry>) {
      return chain(z, std::same_as<Function, fn::Carry> ? T(1) : x.value, y);
    } else {
      Dual result = chain(z, Function::slope_x(x.value, y.value, z), x);
      if (y != Dual(y.value)) result.add_slopes(Function::slope_y(x.value, y.value, z), y);
      return result;
    }
  }

  // Without noise, these are worth having in line.
  friend Dual operator+(const Dual& x, const Dual& y) {
    if constexpr (Noisy)
      return chain(x.value + y.value, T(1), x, T(1), y);
    else
      return each([](T a, T b) { return a + b; }, x, y);
  }
  friend Dual operator-(const Dual& x, const Dual& y) {
    if constexpr (Noisy)
      return chain(x.value - y.value, T(1), x, T(-1), y);
    else
      return each([](T a, T b) { return a - b; }, x, y);
  }
  friend Dual operator-(const Dual& x) {
    if constexpr (Noisy)
      return Dual(T(0)) - x;
    else
      return each([](T a) { return -a; }, x);
  }
  friend Dual operator*(const Dual& x, const Dual& y) {
    if constexpr (Noisy) {
      return chain(x.value * y.value, y.value, x, x.value, y);
    } else {
      Dual result = each([&](T a, T b) { return a * y.value + x.value * b; }, x, y);
      result.value = x.value * y.value;
      return result;
    }
  }
  friend Dual operator/(const Dual& x, const Dual& y) {
    const T quotient = x.value / y.value;
    if constexpr (Noisy) {
      return chain(quotient, 1 / y.value, x, -quotient / y.value, y);
    } else {
      if (!is_finite(T(y.value * y.value)) && !is_finite(y) && magnitude(quotient) < epsilon<T>()) [[unlikely]]
        return chain(quotient, 1 / y.value, x);
      Dual result = each([&](T a, T b) { return (a - quotient * b) / y.value; }, x, y);
      result.value = quotient;
      return result;
    }
  }
  Dual& operator+=(const Dual& y) { return *this = *this + y; }
  Dual& operator-=(const Dual& y) { return *this = *this - y; }
  Dual& operator*=(const Dual& y) { return *this = *this * y; }
  Dual& operator/=(const Dual& y) { return *this = *this / y; }

  friend bool operator==(const Dual& x, const Dual& y) = default;
  friend bool operator<(const Dual& x, const Dual& y) { return x.value < y.value; }
  friend bool operator>(const Dual& x, const Dual& y) { return x.value > y.value; }
  friend bool operator<=(const Dual& x, const Dual& y) { return x.value <= y.value; }

  friend Base plain(const Dual& x) { return plain(x.value); }
  friend bool is_finite(const Dual& x) { return x - x == Dual(0); }
  friend Dual magnitude(const Dual& x) {
    return each([](T a) { return magnitude(a); }, x);
  }
  friend Dual larger(const Dual& x, const Dual& y) {
    return each([](T a, T b) { return larger(a, b); }, x, y);
  }
};

// Newton's method finds so many columns of a Jacobian in one pass.
template <Real T>
using NoisyDual = Dual<T, 8, true>;

// How many orders of derivative a number carries.
template <class T>
inline constexpr int dual_depth = 0;
template <Real T, int K, bool Noisy>
inline constexpr int dual_depth<Dual<T, K, Noisy>> = 1 + dual_depth<T>;

// Whether the derivatives of a number are for the user.
template <class T>
inline constexpr bool is_tangent = false;
template <Real T, int K>
inline constexpr bool is_tangent<Dual<T, K>> = true;

// A number as a list: its value, then any derivatives.
template <Real T>
struct Components {
  static constexpr int count = 1;
  template <class U>
  static U& at(U& x, int /*i*/) {
    return x;  // NOLINT(bugprone-return-const-ref-from-parameter): x is a named number
  }
};

template <Real T, int K>
struct Components<Dual<T, K>> {
  static constexpr int count = 1 + K;
  template <class U>
  static auto& at(U& x, int i) {
    return i == 0 ? x.value : x.slope[i - 1];
  }
};

}  // namespace discretum::detail
