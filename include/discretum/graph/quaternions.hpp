// What a quaternion q = (w, x, y, z) of any length stands for. The formulas serve numbers and Terms alike.
#pragma once

#include <discretum/core/containers.hpp>

namespace discretum::detail::quaternions {

template <class T>
constexpr T dot(const Row<T, 4>& a, const Row<T, 4>& b) {
  return (a[0] * b[0] + a[1] * b[1]) + (a[2] * b[2] + a[3] * b[3]);
}

// Element (i, j) of the rotation, times q . q.
template <class T>
constexpr T scaled_rotation(const Row<T, 4>& q, int i, int j) {
  const auto square = [&](int axis) { return q[1 + axis % 3] * q[1 + axis % 3]; };
  if (i == j) return (q[0] * q[0] + square(i)) + -(square(i + 1) + square(i + 2));
  const T turn = q[0] * q[4 - i - j];
  return 2 * (q[1 + i] * q[1 + j] + ((i + 1) % 3 == j ? -turn : turn));
}

// Element i of the vector part of conj(q) v. If v is D(q), that is half the angular velocity in the body, times q . q.
template <class T>
constexpr T in_body(const Row<T, 4>& q, const Row<T, 4>& v, int i) {
  const int j = 1 + (i + 1) % 3;
  const int k = 1 + (i + 2) % 3;
  return (q[0] * v[1 + i] + -(q[1 + i] * v[0])) + (q[k] * v[j] + -(q[j] * v[k]));
}

// Element e of q (0, u), which is D(q) if u is half the angular velocity.
template <class T>
constexpr T from_body(const Row<T, 4>& q, const Row<T, 3>& u, int e) {
  if (e == 0) return -(q[1] * u[0] + q[2] * u[1] + q[3] * u[2]);
  const int j = e % 3;
  const int k = (e + 1) % 3;
  return q[0] * u[e - 1] + (q[1 + j] * u[k] + -(q[1 + k] * u[j]));
}

}  // namespace discretum::detail::quaternions
