// Legendre polynomials, shifted to [0, 1], and the nodes made from them.
#pragma once

#include <discretum/core/containers.hpp>
#include <discretum/core/scalar.hpp>

namespace discretum::detail {

template <Real T>
struct ValueAndSlope {
  T value;
  T slope;
};

// P_n at x in [-1, 1], from (k + 1) P_(k+1) = (2k + 1) x P_k - k P_(k-1) and P'_(k+1) = x P'_k + (k + 1) P_k.
template <Real T>
constexpr ValueAndSlope<T> legendre(int n, T x) {
  T before = 0;
  T value = 1;
  T slope = 0;
  for (int k = 0; k < n; ++k) {
    const T next = (static_cast<T>(2 * k + 1) * x * value - static_cast<T>(k) * before) / static_cast<T>(k + 1);
    slope = x * slope + static_cast<T>(k + 1) * value;
    before = value;
    value = next;
  }
  return {value, slope};
}

// The roots of P_S - P_(S-Ends), or of P_S if Ends is 0, in [0, 1] and in rising order. Ends of them lie on the ends:
// 1 gives Radau's nodes and 2 gives Lobatto's.
//
// All roots are real, so Newton's method from the right of them falls steadily onto the largest. Dividing out those
// already found (Maehly's method) gives the next.
template <Real T, int S, int Ends>
constexpr Row<T, S> legendre_nodes() {
  Row<T, S> roots{};
  for (int i = S - 1; i >= 0; --i) {
    T x = i == S - 1 ? T(1) : roots[i + 1] - T(1) / (4 * S * S);
    for (int iteration = 0; iteration < 100; ++iteration) {
      const ValueAndSlope<T> high = legendre(S, x);
      const ValueAndSlope<T> low = Ends > 0 ? legendre(S - Ends, x) : ValueAndSlope<T>{0, 0};
      T poles = 0;
      for (int j = i + 1; j < S; ++j) poles += 1 / (x - roots[j]);
      const T value = high.value - low.value;
      const T step = value / (high.slope - low.slope - value * poles);
      x -= step;
      if (magnitude(step) <= epsilon<T>()) break;
    }
    roots[i] = x;
  }
  Row<T, S> nodes{};
  for (int i = 0; i < S; ++i) nodes[i] = (1 + (Ends == 1 ? roots[i] : (roots[i] - roots[S - 1 - i]) / 2)) / 2;
  if (Ends > 0) nodes[S - 1] = 1;
  if (Ends > 1) nodes[0] = 0;
  return nodes;
}

}  // namespace discretum::detail
