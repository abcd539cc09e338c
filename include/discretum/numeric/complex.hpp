// Complex numbers over anything with + - * /, such as lanes.
#pragma once

#include <discretum/core/config.hpp>
#include <discretum/core/scalar.hpp>

namespace discretum::detail {

template <class V>
struct Complex {
  V re;
  V im;

  DISCRETUM_KERNEL friend Complex operator+(const Complex& x, const Complex& y) { return {x.re + y.re, x.im + y.im}; }
  DISCRETUM_KERNEL friend Complex operator-(const Complex& x, const Complex& y) { return {x.re - y.re, x.im - y.im}; }
  DISCRETUM_KERNEL friend Complex operator-(const Complex& x) { return {-x.re, -x.im}; }
  DISCRETUM_KERNEL friend Complex operator*(const Complex& x, const Complex& y) {
    return {x.re * y.re - x.im * y.im, x.re * y.im + x.im * y.re};
  }

  // Subtracts x y, in four fused operations.
  DISCRETUM_KERNEL void subtract(const Complex& x, const Complex& y) {
    *this = {re - x.re * y.re + x.im * y.im, im - x.re * y.im - x.im * y.re};
  }

  [[nodiscard]] DISCRETUM_KERNEL Complex inverse() const {
    const V shrink = V(1) / (re * re + im * im);
    return {re * shrink, -im * shrink};
  }
};

// What a solver needs of the entries of its matrix, which are real or complex.
template <class Entry>
struct Field {
  using Size = Entry;
  static Entry of(const Size& x) { return x; }
  static Size size(const Entry& x) { return magnitude(x); }
  static Entry conjugate(const Entry& x) { return x; }
  static Entry inverse(const Entry& x) { return 1 / x; }
};

template <Real R>
struct Field<Complex<R>> {
  using Size = R;
  static Complex<R> of(const R& x) { return {x, R(0)}; }
  static R size(const Complex<R>& x) { return magnitude(x.re) + magnitude(x.im); }
  static Complex<R> conjugate(const Complex<R>& x) { return {x.re, -x.im}; }

  // Its square may leave the range.
  static Complex<R> inverse(const Complex<R>& x) {
    const Complex<R> shrink = of(1 / size(x));
    return (x * shrink).inverse() * shrink;
  }
};

}  // namespace discretum::detail
