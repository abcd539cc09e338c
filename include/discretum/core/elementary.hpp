// The table of elementary functions. An entry has
//   name    as printed;
//   value   for a number or for lanes;
//   slope   the derivative, given the arguments and the value. A function of two arguments has slope_x and slope_y;
//   steep   whether the slope can be infinite at a point where a formula that uses the function is harmless.
// The slopes are run both on numbers and on nodes of the graph, so they call other entries through `apply`.
#pragma once

#include <cmath>
#include <discretum/core/repeat.hpp>
#include <discretum/core/scalar.hpp>

namespace discretum::detail {

// A type that is not a plain number may take over the calls on it, with a static member `call`.
template <class Function, class V, class... Rest>
concept TakesCall = requires { V::template call<Function>(std::declval<V>(), std::declval<Rest>()...); };

template <class Function, class V, class... Rest>
DISCRETUM_KERNEL inline constexpr V apply(const V& x, const Rest&... rest) {
  if constexpr (TakesCall<Function, V, Rest...>) {
    return V::template call<Function>(x, rest...);
  } else {
    return Function::value(x, rest...);
  }
}

// How many derivatives of this order a function of several arguments has.
constexpr int derivative_count(int arity, int order) {
  return order == 0 ? 1 : arity * derivative_count(arity, order - 1);
}

// x^n for n >= 0, by squaring.
template <class V>
DISCRETUM_KERNEL inline V whole_power(V x, int n) {
  V result = n % 2 == 1 ? x : V(1);
  for (n /= 2; n > 0; n /= 2) {
    x = x * x;
    if (n % 2 == 1) result = result * x;
  }
  return result;
}

// Whether x^y is cheaper and as accurate by products and one square root.
template <Real T>
DISCRETUM_KERNEL inline bool is_small_exponent(T y) {
  return magnitude(y) <= 16 && static_cast<T>(static_cast<int>(2 * y)) == 2 * y;
}

template <class V, Real T>
DISCRETUM_KERNEL inline V small_power(const V& x, T y) {
  using std::sqrt;
  const int halves = static_cast<int>(2 * magnitude(y));
  V result = detail::whole_power(x, halves / 2);
  if (halves % 2 == 1) result = result * sqrt(x);
  return y < 0 ? V(1) / result : result;
}

namespace fn {

struct Sin;
struct Cos;
struct Sinh;
struct Cosh;
struct Sqrt;
struct Sign;

#define DISCRETUM_ELEMENTARY(Entry, function, is_steep, derivative)                      \
  struct Entry {                                                                         \
    static constexpr const char* name = #function;                                       \
    static constexpr int arity = 1;                                                      \
    static constexpr bool steep = is_steep;                                              \
    template <class V>                                                                   \
    DISCRETUM_KERNEL static V value(const V& x) {                                        \
      using std::function;                                                               \
      return function(x);                                                                \
    }                                                                                    \
    template <class V>                                                                   \
    static constexpr V slope([[maybe_unused]] const V& x, [[maybe_unused]] const V& y) { \
      return derivative;                                                                 \
    }                                                                                    \
  }

DISCRETUM_ELEMENTARY(Sin, sin, false, apply<Cos>(x));
DISCRETUM_ELEMENTARY(Cos, cos, false, -apply<Sin>(x));
DISCRETUM_ELEMENTARY(Tan, tan, false, 1 + (y * y));
DISCRETUM_ELEMENTARY(Asin, asin, true, 1 / apply<Sqrt>((1 - x) * (1 + x)));
DISCRETUM_ELEMENTARY(Acos, acos, true, -1 / apply<Sqrt>((1 - x) * (1 + x)));
DISCRETUM_ELEMENTARY(Atan, atan, false, 1 / (1 + (x * x)));
DISCRETUM_ELEMENTARY(Sinh, sinh, true, apply<Cosh>(x));
DISCRETUM_ELEMENTARY(Cosh, cosh, true, apply<Sinh>(x));
DISCRETUM_ELEMENTARY(Tanh, tanh, false, 1 - (y * y));
DISCRETUM_ELEMENTARY(Exp, exp, true, y);
DISCRETUM_ELEMENTARY(Log, log, true, 1 / x);
DISCRETUM_ELEMENTARY(Sqrt, sqrt, true, 1 / (2 * y));
DISCRETUM_ELEMENTARY(Cbrt, cbrt, true, 1 / (3 * (y * y)));
DISCRETUM_ELEMENTARY(Abs, abs, false, apply<Sign>(x));
DISCRETUM_ELEMENTARY(Nearest, nearbyint, false, 0 * x);

#undef DISCRETUM_ELEMENTARY

struct Sign {
  static constexpr const char* name = "sign";
  static constexpr int arity = 1;
  static constexpr bool steep = false;
  template <class V>
  DISCRETUM_KERNEL static V value(const V& x) {
    return select(x > V(0), V(1), select(x < V(0), V(-1), x));
  }
  template <class V>
  static constexpr V slope(const V& x, const V& /*y*/) {
    return 0 * x;
  }
};

// What is left of x when its roots have merged, as in sqrt(x)^2: x, with no value below zero.
struct Rooted {
  static constexpr const char* name = "rooted";
  static constexpr int arity = 1;
  static constexpr bool steep = false;

  template <class V>
  DISCRETUM_KERNEL static V value(const V& x) {
    return select(x < V(0), apply<Sqrt>(x), x);
  }

  template <class V>
  static constexpr V slope(const V& /*x*/, const V& y) {
    return 1 + 0 * y;
  }
};

// x, or zero where that is not finite. It stands only for a limit at one point, which is not differentiated again.
struct Finite {
  static constexpr const char* name = "finite";
  static constexpr int arity = 1;
  static constexpr bool steep = false;

  template <class V>
  DISCRETUM_KERNEL static V value(const V& x) {
    return select(x - x == V(0), x, V(0));
  }

  template <class V>
  static constexpr V slope(const V& /*x*/, const V& y) {
    return 0 * y;
  }
};

// x y, but zero where x is zero, even if y is not finite. The chain rule uses it for steep functions, so that
// x sqrt(x) or acos(x)^2 have a finite derivative at the end of their domain.
struct Damped {
  static constexpr const char* name = "*";
  static constexpr int arity = 2;
  static constexpr bool steep = true;
  template <class V>
  DISCRETUM_KERNEL static V value(const V& x, const V& y) {
    return select(x == V(0), x, x * y);
  }
  template <class V>
  static constexpr V slope_x(const V& /*x*/, const V& y, const V& /*value*/) {
    return y;
  }
  template <class V>
  static constexpr V slope_y(const V& x, const V& /*y*/, const V& /*value*/) {
    return x;
  }
};

struct Pow {
  static constexpr const char* name = "pow";
  static constexpr int arity = 2;
  static constexpr bool steep = true;
  template <Real T>
  DISCRETUM_DEVICE static T value(T x, T y) {
    using std::pow;
    return is_small_exponent(y) ? detail::small_power(x, y) : pow(x, y);
  }
  template <class V>
  static constexpr V slope_x(const V& x, const V& y, const V& /*value*/) {
    return apply<Damped>(y, apply<Pow>(x, y - 1));
  }
  template <class V>
  static constexpr V slope_y(const V& x, const V& /*y*/, const V& value) {
    return apply<Damped>(value, apply<Log>(x));
  }
};

// The angle of the point (y, x), in the order of std::atan2.
struct Atan2 {
  static constexpr const char* name = "atan2";
  static constexpr int arity = 2;
  static constexpr bool steep = true;
  template <Real T>
  DISCRETUM_DEVICE static T value(T x, T y) {
    using std::atan2;
    return atan2(x, y);
  }
  template <class V>
  static constexpr V slope_x(const V& x, const V& y, const V& /*value*/) {
    return y / (x * x + y * y);
  }
  template <class V>
  static constexpr V slope_y(const V& x, const V& y, const V& /*value*/) {
    return -x / (x * x + y * y);
  }
};

// x / y^(3/2), the law of an inverse square. Only programs have it, so that lanes can do without a root and a division.
struct OverRootCubed {
  static constexpr const char* name = "over_root_cubed";
  static constexpr int arity = 2;
  static constexpr bool steep = true;

  template <class V>
  DISCRETUM_KERNEL static V value(const V& x, const V& y) {
    return x / (y * apply<Sqrt>(y));
  }

  template <class V>
  static constexpr V slope_x(const V& /*x*/, const V& y, const V& /*value*/) {
    return 1 / (y * apply<Sqrt>(y));
  }

  template <class V>
  static constexpr V slope_y(const V& /*x*/, const V& y, const V& value) {
    return -(3 * value) / (2 * y);
  }
};

// A function whose derivative is given apart from its value is Carry(value, Nudge(slope, x)). The first is its x with
// the derivatives of its y. The second is zero, and moves by x for each unit of y. So neither has a derivative by x.
struct Carry {
  static constexpr const char* name = "carry";
  static constexpr int arity = 2;
  static constexpr bool steep = false;

  template <class V>
  DISCRETUM_KERNEL static V value(const V& x, const V& /*y*/) {
    return x;
  }
  template <class V>
  static constexpr V slope_x(const V& x, const V& /*y*/, const V& /*value*/) {
    return 0 * x;
  }
  template <class V>
  static constexpr V slope_y(const V& /*x*/, const V& y, const V& /*value*/) {
    return 1 + 0 * y;
  }
};

struct Nudge : Carry {
  static constexpr const char* name = "nudge";

  template <class V>
  DISCRETUM_KERNEL static V value(const V& /*x*/, const V& /*y*/) {
    return V(0);
  }
  template <class V>
  static constexpr V slope_y(const V& x, const V& /*y*/, const V& /*value*/) {
    return x;
  }
};

}  // namespace fn

template <class... Entries>
struct FunctionTable {
  static constexpr const char* names[sizeof...(Entries)] = {Entries::name...};
  static constexpr int arities[sizeof...(Entries)] = {Entries::arity...};

  template <class Entry>
  static constexpr int index_of() {
    int index = 0;
    static_cast<void>(((std::is_same_v<Entry, Entries> || (++index, false)) || ...));
    return index;
  }

  // Calls visitor(Entry{}) for the entry with this index.
  template <class Visitor>
  static constexpr void visit(int index, Visitor visitor) {
    static_cast<void>(((index-- == 0 && (visitor(Entries{}), true)) || ...));
  }
};

using Functions = FunctionTable<fn::Sin, fn::Cos, fn::Tan, fn::Asin, fn::Acos, fn::Atan, fn::Sinh, fn::Cosh, fn::Tanh,
                                fn::Exp, fn::Log, fn::Sqrt, fn::Cbrt, fn::Abs, fn::Sign, fn::Damped, fn::Pow, fn::Atan2,
                                fn::OverRootCubed, fn::Rooted, fn::Finite, fn::Carry, fn::Nudge, fn::Nearest>;

template <class Entry>
inline constexpr int function_index = Functions::index_of<Entry>();

template <int Index, class Entry, class... Rest>
constexpr auto entry_at(FunctionTable<Entry, Rest...> /*table*/) {
  if constexpr (Index == 0) {
    return Entry{};
  } else {
    return detail::entry_at<Index - 1>(FunctionTable<Rest...>{});
  }
}

template <int Index>
using FunctionAt = decltype(detail::entry_at<Index>(Functions{}));

}  // namespace discretum::detail
