// Calls a user's function from a program. Whatever the program runs on, the function gets plain finite numbers.
#pragma once

#include <discretum/core/errors.hpp>
#include <discretum/numeric/dual.hpp>
#include <discretum/numeric/simd.hpp>

namespace discretum::detail {

// Writes all derivatives of one order at x to `out`. F has `orders`, the number of them that it knows, and `call`.
template <int Order, int Arity, class F, class V>
[[gnu::noinline]] void call_external(const F& f, const V* x, V* out) {
  constexpr int count = derivative_count(Arity, Order);
  if constexpr (Batch<V>) {
    for (int lane = 0; lane < width_of<V>; ++lane) {
      Row<ScalarOf<V>, Arity> at;
      Row<ScalarOf<V>, count> results;
      for (int i = 0; i < Arity; ++i) at[i] = x[i].data[lane];
      detail::call_external<Order, Arity>(f, at.item, results.item);
      for (int k = 0; k < count; ++k) out[k].data[lane] = results[k];
    }
  } else if constexpr (InLanes<V>) {
    for (int p = 0; p < V::parts; ++p) {
      Row<typename V::Part, Arity> at;
      Row<typename V::Part, count> results;
      for (int i = 0; i < Arity; ++i) at[i] = x[i].part[p];
      detail::call_external<Order, Arity>(f, at.item, results.item);
      for (int k = 0; k < count; ++k) out[k].part[p] = results[k];
    }
  } else if constexpr (requires { V::directions; }) {
    using T = decltype(V::value);
    Row<T, Arity> at;
    Row<T, count> results;
    Row<T, count * Arity> slopes{};
    for (int i = 0; i < Arity; ++i) at[i] = x[i].value;
    detail::call_external<Order, Arity>(f, at.item, results.item);
    // Newton's method only loses speed by a slope that is left out. A derivative for the user would be wrong.
    if constexpr (Order + 1 < F::orders) {
      detail::call_external<Order + 1, Arity>(f, at.item, slopes.item);
    } else if constexpr (is_tangent<V>) {
      for (int i = 0; i < Arity; ++i) {
        if (x[i] != V(at[i]))
          reject({"an external function reads a value that is varied; give it one more derivative"});
      }
    }
    for (int k = 0; k < count; ++k) {
      out[k] = V(results[k]);
      if constexpr (!is_tangent<V>) out[k].noise = 4 * magnitude(results[k]);
      for (int i = 0; i < Arity; ++i) out[k].add_slopes(slopes[k * Arity + i], x[i]);
    }
  } else {
    V poison(0);
    for (int i = 0; i < Arity; ++i) poison += x[i] - x[i];
    for (int k = 0; k < count; ++k) out[k] = poison;
    if (poison == 0) f.template call<Order, count>(x, out, Indices<Arity>{});
  }
}

}  // namespace discretum::detail
