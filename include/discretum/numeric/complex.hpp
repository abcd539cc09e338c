// Complex numbers over anything with + - * /, such as lanes.
#pragma once

#include <discretum/core/config.hpp>

namespace discretum::detail {

template <class V>
struct Complex {
  V re;
  V im;

  DISCRETUM_FUSED friend Complex operator+(const Complex& x, const Complex& y) { return {x.re + y.re, x.im + y.im}; }
  DISCRETUM_FUSED friend Complex operator-(const Complex& x, const Complex& y) { return {x.re - y.re, x.im - y.im}; }
  DISCRETUM_FUSED friend Complex operator*(const Complex& x, const Complex& y) {
    return {x.re * y.re - x.im * y.im, x.re * y.im + x.im * y.re};
  }

  // Subtracts x y, in four fused operations.
  DISCRETUM_FUSED void subtract(const Complex& x, const Complex& y) {
    *this = {re - x.re * y.re + x.im * y.im, im - x.re * y.im - x.im * y.re};
  }

  [[nodiscard]] DISCRETUM_FUSED Complex inverse() const {
    const auto square = re * re + im * im;
    return {re / square, -im / square};
  }
};

}  // namespace discretum::detail
