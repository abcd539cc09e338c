// More functions of one or two numbers. Each acts on vectors element by element.
#pragma once

#include <cmath>
#include <discretum/expression/sums.hpp>
#include <discretum/expression/symbols.hpp>
#include <discretum/extend/elementary.hpp>

namespace discretum {

namespace detail::entry {

// In the scalar of the run, and worked out once.
constexpr auto pi(auto x) { return acos(0_c * x - 1_c); }

// A function of <cmath>, or its twin in Boost.Multiprecision.
#define DISCRETUM_ENTRY(Entry, function, slope)                                 \
  struct Entry {                                                                \
    static constexpr const char* name = #function;                              \
    template <Real T>                                                           \
    static T evaluate(const T& x) {                                             \
      using std::function;                                                      \
      return function(x);                                                       \
    }                                                                           \
    static constexpr auto derivative([[maybe_unused]] auto x) { return slope; } \
  }

DISCRETUM_ENTRY(Erf, erf, 2_c / sqrt(pi(x)) * exp(-x * x));
DISCRETUM_ENTRY(Erfc, erfc, -2_c / sqrt(pi(x)) * exp(-x * x));
DISCRETUM_ENTRY(Expm1, expm1, exp(x));
DISCRETUM_ENTRY(Log1p, log1p, 1_c / (1_c + x));
DISCRETUM_ENTRY(Asinh, asinh, 1_c / sqrt(1_c + x * x));
DISCRETUM_ENTRY(Acosh, acosh, 1_c / sqrt(x - 1_c) / sqrt(x + 1_c));
DISCRETUM_ENTRY(Atanh, atanh, 1_c / ((1_c - x) * (1_c + x)));
DISCRETUM_ENTRY(Stair, floor, 0_c);
#undef DISCRETUM_ENTRY

// x / hypot(x, y). At the origin it is zero, like the derivative of norm.
struct Direction {
  static constexpr const char* name = "direction";

  template <Real T>
  static T evaluate(const T& x, const T& y) {
    using std::hypot;
    return x == 0 ? x : T(x / hypot(x, y));
  }
  static constexpr auto derivative(auto x, auto y) {
    return vec(y * y * pow<-3, 2>(x * x + y * y), -x * y * pow<-3, 2>(x * x + y * y));
  }
};

struct Hypot {
  static constexpr const char* name = "hypot";

  template <Real T>
  static T evaluate(const T& x, const T& y) {
    using std::hypot;
    return hypot(x, y);
  }
  static constexpr auto derivative(auto x, auto y) {
    return vec(elementary<Direction>(x, y), elementary<Direction>(y, x));
  }
};

// sin(pi x), with its zeros exactly on the whole numbers.
struct Parity {
  static constexpr const char* name = "sinpi";

  template <Real T>
  static T evaluate(const T& x) {
    using std::acos, std::round, std::sin;
    const T nearest = round(x);
    const T sine = sin(acos(T(-1)) * (x - nearest));
    return 2 * round(nearest / 2) == nearest ? sine : T(-sine);
  }
  static constexpr auto derivative(auto x) { return pi(x) * cos(pi(x) * x); }
};

// A switch has two sides, so floor is a choice between an even and an odd value. Each stays what it is for half a unit
// beyond its own.
struct Floor {
  static constexpr const char* name = "floor";

  static constexpr auto value(auto x) {
    const auto parity = elementary<Parity>(x);
    const auto stair = elementary<Stair>;
    return where(parity > 0_c, 2_c * stair((2_c * x + 1_c) / 4_c),
                 where(parity < 0_c, 2_c * stair((2_c * x - 1_c) / 4_c) + 1_c, stair(x)));
  }
};

// Terms that fall like x^k / k! are below any rounding long before this many.
inline constexpr int most_terms = 10000;

// The n-th derivative of exprel is I_n, the integral of s^n exp(x s) from 0 to 1. By parts, x I_n = exp(x) - n I_(n-1),
// which loses no digits beyond |x| = n. Nearer to 0 there is a series with positive terms on either side.
template <int N>
struct Exprel {
  static constexpr const char* names[] = {"exprel", "exprel_1", "exprel_2", "exprel_3", "exprel_4", "exprel_5"};
  static constexpr const char* name = names[N];

  template <Real T>
  static T evaluate(const T& x) {
    using std::exp, std::expm1;
    if (x > 1 + N) {
      // In two halves, since exp(x) overflows first.
      const T half = exp(x / 2);
      T scaled = -expm1(-x) / x;
      for (int n = 1; n <= N; ++n) scaled = (1 - n * scaled) / x;
      return half * scaled * half;
    }
    if (x < -1 - N || (N == 0 && x != 0)) {
      T value = expm1(x) / x;
      for (int n = 1; n <= N; ++n) value = (exp(x) - n * value) / x;
      return value;
    }
    T term = T(1) / (N + 1);
    T sum = term;
    for (int k = 1; k < most_terms && term > epsilon<T>() * sum; ++k) {
      term *= x < 0 ? T(-x / (N + k + 1)) : T(x * (N + k) / (k * (N + k + 1)));
      sum += term;
    }
    return x < 0 ? T(exp(x) * sum) : sum;
  }
  static constexpr auto derivative(auto x) { return elementary<Exprel<N + 1>>(x); }
};

// From x f = sin(x), the n-th derivatives have x f_n = sin_n(x) - n f_(n-1). Near 0 that cancels, and the series
// serves.
template <int N>
struct Sinc {
  static constexpr const char* names[] = {"sinc", "sinc_1", "sinc_2", "sinc_3", "sinc_4", "sinc_5"};
  static constexpr const char* name = names[N];

  template <Real T>
  static T evaluate(const T& x) {
    using std::cos, std::sin;
    if (magnitude(x) > T(N) / 2) {
      T value = sin(x) / x;
      for (int n = 1; n <= N; ++n)
        value = ((n % 4 < 2 ? 1 : -1) * (n % 2 == 0 ? T(sin(x)) : T(cos(x))) - n * value) / x;
      return value;
    }
    T power = ((N + 1) / 2 % 2 == 0 ? 1 : -1) * (N % 2 == 0 ? T(1) : x);
    T sum = 0;
    for (int k = N % 2; k < most_terms && magnitude(power) > epsilon<T>() * magnitude(sum); k += 2) {
      sum += power / (N + k + 1);
      power *= -x * x / ((k + 1) * (k + 2));
    }
    return sum;
  }
  static constexpr auto derivative(auto x) { return elementary<Sinc<N + 1>>(x); }
};

// The derivative of the logistic function. Neither has a formula whose derivatives stay finite where exp overflows.
struct Bell {
  static constexpr const char* name = "logistic_1";

  static constexpr auto value(auto x) { return 1_c / (2_c + 2_c * cosh(x)); }
  static constexpr auto derivative(auto x) { return -tanh(x / 2_c) * elementary<Bell>(x); }
};

struct Logistic {
  static constexpr const char* name = "logistic";

  static constexpr auto value(auto x) { return 1_c / (1_c + exp(-x)); }
  static constexpr auto derivative(auto x) { return elementary<Bell>(x); }
};

}  // namespace detail::entry

// These are functions of expressions alone, so that those of <cmath> keep plain numbers.
#define DISCRETUM_FUNCTION(function, Entry)                \
  template <detail::Expression E>                          \
  constexpr detail::Expression auto function(const E& x) { \
    return elementary<detail::entry::Entry>(x);            \
  }

DISCRETUM_FUNCTION(erf, Erf)
DISCRETUM_FUNCTION(erfc, Erfc)
DISCRETUM_FUNCTION(expm1, Expm1)
DISCRETUM_FUNCTION(log1p, Log1p)
DISCRETUM_FUNCTION(asinh, Asinh)
DISCRETUM_FUNCTION(acosh, Acosh)
DISCRETUM_FUNCTION(atanh, Atanh)
DISCRETUM_FUNCTION(floor, Floor)
DISCRETUM_FUNCTION(exprel, Exprel<0>)   // (exp(x) - 1) / x
DISCRETUM_FUNCTION(sinc, Sinc<0>)       // sin(x) / x
DISCRETUM_FUNCTION(logistic, Logistic)  // 1 / (1 + exp(-x))
#undef DISCRETUM_FUNCTION

template <class A, class B>
  requires detail::Operands<A, B>
constexpr detail::Expression auto hypot(const A& x, const B& y) {
  return elementary<detail::entry::Hypot>(x, y);
}

template <class A, class B, class C>
  requires detail::Operands<A, B, C>
constexpr detail::Expression auto hypot(const A& x, const B& y, const C& z) {
  return discretum::hypot(elementary<detail::entry::Hypot>(x, y), z);
}

}  // namespace discretum
