// Building a graph with simplification.
//
// The rules fold exact constants, gather what is fixed for a run into one coefficient, and keep roots and reciprocals
// as rational powers of one base, so that 1 / sqrt(u) differentiates to a single u^(-3/2). They never expand a product
// or regroup varying factors: a quotient such as x / length stays in the range that its author gave it.
#pragma once

#include <discretum/core/elementary.hpp>
#include <discretum/graph/graph.hpp>
#include <limits>
#include <utility>

namespace discretum::detail {

struct Fraction {
  long long p;
  long long q;

  [[nodiscard]] constexpr Fraction reduced() const {
    long long divisor = p < 0 ? -p : p;
    for (long long rest = q < 0 ? -q : q; rest != 0;) rest = std::exchange(divisor, rest) % rest;
    return q < 0 ? Fraction{-p / divisor, -q / divisor} : Fraction{p / divisor, q / divisor};
  }

  [[nodiscard]] constexpr bool fits() const {
    constexpr long long limit = std::numeric_limits<int>::max();
    return p >= -limit && p <= limit && q <= limit;
  }

  friend constexpr Fraction operator+(Fraction x, Fraction y) {
    return Fraction{x.p * y.q + y.p * x.q, x.q * y.q}.reduced();
  }
  friend constexpr Fraction operator*(Fraction x, Fraction y) { return Fraction{x.p * y.p, x.q * y.q}.reduced(); }
};

class Algebra : public Graph {
 public:
  // The fraction must be reduced, and fit.
  constexpr Id ratio(Fraction x) {
    if (x.q == 1 && x.p >= -1 && x.p <= 1) return static_cast<Id>(x.p);
    const Id id = intern(Op::ratio, static_cast<int>(x.p < 0 ? -x.p : x.p), static_cast<int>(x.q), 0, 0, true);
    return x.p < 0 ? -id : id;
  }

  constexpr Id whole(int n) { return ratio({n, 1}); }

  [[nodiscard]] constexpr bool is_ratio(Id x) const { return vertex[x < 0 ? -x : x].op == Op::ratio; }

  [[nodiscard]] constexpr Fraction fraction(Id x) const {
    return x < 0 ? Fraction{-vertex[-x].a, vertex[-x].b} : Fraction{vertex[x].a, vertex[x].b};
  }

  constexpr Id add(Id x, Id y) {
    if (x == zero || y == zero || x == -y) return x + y;
    if (x == y) return multiply(whole(2), x);
    if ((x < 0 ? -x : x) > (y < 0 ? -y : y)) return add(y, x);
    if (x < 0) return -add(-x, -y);
    if (vertex[x].op == Op::ratio && is_ratio(y) && (fraction(x) + fraction(y)).fits()) {
      return ratio(fraction(x) + fraction(y));
    }
    return raw(Op::add, x, y, 0, y > 0 && vertex[x].nonnegative && vertex[y].nonnegative);
  }

  constexpr Id multiply(Id x, Id y) {
    if (x <= one || y <= one) {
      if (x >= -one && x <= one) return x * y;
      if (y >= -one && y <= one) return x * y;
      return x < 0 ? -multiply(-x, y) : -multiply(x, -y);
    }
    const int level_x = level(x);
    const int level_y = level(y);
    if (level_x != level_y) return level_x < level_y ? scale(x, y) : scale(y, x);
    if (level_x == 0) return (fraction(x) * fraction(y)).fits() ? ratio(fraction(x) * fraction(y)) : product(x, y);
    if (x == y) return power(x, {2, 1});
    return multiply_alike(x, y);
  }

  // As multiply, but two numbers that the user has kept apart stay so. Their product may leave the range where
  // a * (b * x) does not.
  constexpr Id multiply_as_written(Id x, Id y) {
    if (x < 0 || y < 0) return x < 0 ? -multiply_as_written(-x, y) : -multiply_as_written(x, -y);
    if (level(x) == 2 && level(y) == 1) return multiply_as_written(y, x);
    return level(x) == 1 && level(y) == 2 && is_scaled(y) && level(vertex[y].a) == 1 ? product(x, y) : multiply(x, y);
  }

  constexpr Id divide_as_written(Id x, Id y) { return multiply_as_written(x, power(y, {-1, 1})); }

  constexpr Id divide(Id x, Id y) { return multiply(x, power(y, {-1, 1})); }

  // An odd denominator means the real root.
  constexpr Id power(Id x, Fraction e) {
    if (e.p == 0 || x == one) return one;
    if ((e.p == 1 && e.q == 1) || (x == zero && e.p > 0)) return x;
    if (x < 0 && e.q % 2 == 1) return e.p % 2 == 0 ? power(-x, e) : -power(-x, e);
    if (x > 0) {
      if (const Id simpler = simplify_power(x, e); simpler != zero) return simpler;
    }
    const bool nonnegative = e.p % 2 == 0 || e.q % 2 == 0 || (x > 0 && vertex[x].nonnegative);
    return raw(Op::power, x, static_cast<int>(e.p), static_cast<int>(e.q), nonnegative);
  }

  // Entry `function` of the table of functions.
  constexpr Id call(int function, Id x, Id y = zero) {
    switch (function) {
      case function_index<fn::Sqrt>: return power(x, {1, 2});
      case function_index<fn::Cbrt>: return power(x, {1, 3});
      case function_index<fn::Abs>:
        if (vertex[unsigned_id(x)].op == Op::ratio) return unsigned_id(x);
        return raw(Op::call, unsigned_id(x), zero, function, true);
      case function_index<fn::Rooted>: return raw(Op::call, x, zero, function, true);
      case function_index<fn::Cosh>:
      case function_index<fn::Cos>: return raw(Op::call, unsigned_id(without_abs(x)), zero, function);
      case function_index<fn::Nearest>:
      case function_index<fn::Sin>: return x < 0 ? -call(function, -x) : raw(Op::call, x, zero, function);
      case function_index<fn::Pow>: return general_power(x, y);
      case function_index<fn::Damped>:
        if (is_ratio(x) || is_ratio(y)) return multiply(x, y);
        [[fallthrough]];
      default: return raw(Op::call, x, y, function);
    }
  }

  constexpr Id less(Id x, Id y) { return raw(Op::less, x, y); }

  constexpr Id select(Id condition, Id yes, Id no) {
    if (is_ratio(condition)) return condition == zero ? no : yes;
    if (yes == zero && no == zero) return zero;
    const Vertex test = vertex[unsigned_id(condition)];
    if (test.op == Op::select && test.b == zero && test.c == one) return select(test.a, no, yes);
    if (test.op == Op::less && yes == one && no == zero) return condition;
    return raw(Op::select, condition, yes, no);
  }

  // As in C++, the second condition does not count if the first decides.
  constexpr Id both(Id x, Id y) { return x == y ? x : select(x, y, zero); }
  constexpr Id either(Id x, Id y) { return x == y ? x : select(x, one, y); }
  constexpr Id opposite(Id x) { return select(x, zero, one); }

 private:
  // 0 for an exact constant, 1 for a value that is fixed for a run, 2 for one that varies.
  [[nodiscard]] constexpr int level(Id x) const {
    return (vertex[x].reads & reads::varying) != 0 ? 2 : static_cast<int>(vertex[x].op != Op::ratio);
  }

  // Whether x is a coefficient `a` times a factor `b` of a higher level.
  [[nodiscard]] constexpr bool is_scaled(Id x) const {
    return vertex[x].op == Op::multiply && level(vertex[x].a) < level(vertex[x].b);
  }

  constexpr Id product(Id x, Id y) {
    return raw(Op::multiply, x, y, 0, vertex[x].nonnegative && vertex[y].nonnegative);
  }

  constexpr Id scale(Id coefficient, Id x) {
    if (!is_scaled(x)) return product(coefficient, x);
    const Id factor = vertex[x].b;
    const Id merged = multiply(coefficient, vertex[x].a);
    return merged == one ? factor : product(merged, factor);
  }

  [[nodiscard]] constexpr Id base_of(Id x) const { return vertex[x].op == Op::power ? vertex[x].a : x; }

  [[nodiscard]] constexpr Fraction exponent_of(Id x) const {
    return vertex[x].op == Op::power ? Fraction{vertex[x].b, vertex[x].c} : Fraction{1, 1};
  }

  // The base for the power `merged`. If that has lost an even root, the base still must not be negative.
  constexpr Id in_domain(Id base, bool had_even_root, Fraction merged) {
    const bool is_kept = !had_even_root || merged.q % 2 == 0 || (base > 0 && vertex[base].nonnegative);
    return is_kept ? base : call(function_index<fn::Rooted>, base);
  }

  // An even function does not see abs, and is smooth without it.
  [[nodiscard]] constexpr Id without_abs(Id x) const {
    const Vertex v = vertex[unsigned_id(x)];
    return v.op == Op::call && v.c == function_index<fn::Abs> ? v.a : x;
  }

  // Two factors of one level. Powers of one base merge. Coefficients step aside for that if a root is involved, as
  // in k x sqrt(x), or if all is fixed.
  constexpr Id multiply_alike(Id x, Id y) {
    const Id core_x = is_scaled(x) ? vertex[x].b : x;
    const Id core_y = is_scaled(y) ? vertex[y].b : y;
    const bool plain = core_x == x && core_y == y;
    if (base_of(core_x) == base_of(core_y)) {
      const Fraction e = exponent_of(core_x);
      const Fraction f = exponent_of(core_y);
      const bool has_root = e.q * f.q > 1;
      if ((plain || has_root) && (e + f).fits() &&
          (e.q * f.q % 2 == 1 || (e + f).p != 0 || in_domain(base_of(core_x), true, e + f) == base_of(core_x))) {
        const Id coefficient = multiply(core_x == x ? one : vertex[x].a, core_y == y ? one : vertex[y].a);
        return multiply(coefficient, power(in_domain(base_of(core_x), e.q * f.q % 2 == 0, e + f), e + f));
      }
    }
    return x < y ? product(x, y) : product(y, x);
  }

  // Zero if no rule applies.
  constexpr Id simplify_power(Id x, Fraction e) {
    const Vertex inner = vertex[x];
    if (inner.op == Op::power) {
      const Fraction merged = exponent_of(x) * e;
      const bool loses_sign = inner.b % 2 == 0 && e.q % 2 == 0;
      const bool nonnegative = inner.a > 0 && vertex[inner.a].nonnegative;
      if ((nonnegative || !loses_sign) && merged.fits())
        return power(in_domain(inner.a, inner.c % 2 == 0, merged), merged);
    }
    if (e.p % 2 == 0 && without_abs(x) != x) return power(inner.a, e);
    if (e.p == -1 && e.q == 1) {
      if (inner.op == Op::ratio) return ratio({inner.b, inner.a});
      if (is_scaled(x)) return multiply_as_written(power(inner.a, e), power(inner.b, e));
    }
    return zero;
  }

  // pow(norm(v), y) is taken as (v . v)^(y / 2), which is smooth at v = 0 for y = 2.
  constexpr Id general_power(Id x, Id y) {
    if (is_ratio(y)) return power(x, fraction(y));
    if (x > 0 && vertex[x].op == Op::power && vertex[x].c > 1 && vertex[x].a > 0 && vertex[vertex[x].a].nonnegative) {
      return raw(Op::call, vertex[x].a, multiply(ratio(exponent_of(x)), y), function_index<fn::Pow>);
    }
    return raw(Op::call, x, y, function_index<fn::Pow>);
  }
};

// A vertex with the operators of a number, on which the slopes in the table of functions run.
struct Term {
  Algebra* graph;
  Id id;

  template <class Function>
  static constexpr Term call(Term x, Term y = {}) {
    return {x.graph, x.graph->call(function_index<Function>, x.id, y.id)};
  }

  [[nodiscard]] constexpr Term whole(int n) const { return {graph, graph->whole(n)}; }

  friend constexpr Term operator-(Term x) { return {x.graph, -x.id}; }
  friend constexpr Term operator+(Term x, Term y) { return {x.graph, x.graph->add(x.id, y.id)}; }
  friend constexpr Term operator*(Term x, Term y) { return {x.graph, x.graph->multiply(x.id, y.id)}; }
  friend constexpr Term operator/(Term x, Term y) { return {x.graph, x.graph->divide(x.id, y.id)}; }
  friend constexpr Term operator+(int n, Term x) { return x.whole(n) + x; }
  friend constexpr Term operator-(int n, Term x) { return x.whole(n) + -x; }
  friend constexpr Term operator-(Term x, int n) { return x + x.whole(-n); }
  friend constexpr Term operator*(int n, Term x) { return x.whole(n) * x; }
  friend constexpr Term operator/(int n, Term x) { return x.whole(n) / x; }
};

}  // namespace discretum::detail
