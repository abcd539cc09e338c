// A complex number as two vertices, with the functions that have a complex argument. Each is the principal branch.
#pragma once

#include <discretum/graph/algebra.hpp>

namespace discretum::detail {

struct ComplexTerm {
  Term re;
  Term im;

  [[nodiscard]] constexpr Term squared_size() const { return re * re + im * im; }
  [[nodiscard]] constexpr Term angle() const { return Term::call<fn::Atan2>(im, re); }

  [[nodiscard]] constexpr ComplexTerm times(const ComplexTerm& z) const {
    return {re * z.re + -(im * z.im), re * z.im + im * z.re};
  }

  [[nodiscard]] constexpr ComplexTerm over(const ComplexTerm& z) const {
    return times({z.re / z.squared_size(), -z.im / z.squared_size()});
  }

  // A whole exponent is multiplied out, which is smooth at zero.
  [[nodiscard]] constexpr ComplexTerm power(Fraction e) const {
    const ComplexTerm unit{re.whole(1), re.whole(0)};
    if (e.q > 1) {
      return polar({re.graph, re.graph->power(squared_size().id, Fraction{e.p, 2 * e.q}.reduced())},
                   Term{re.graph, re.graph->ratio(e)} * angle());
    }
    if (e.p <= 0) return e.p == 0 ? unit : unit.over(power({-e.p, 1}));
    const ComplexTerm half = power({e.p / 2, 1});
    return half.times(half).times(e.p % 2 == 1 ? *this : unit);
  }

  // Entry `function` of the table of functions. `w` is its second argument.
  [[nodiscard]] constexpr ComplexTerm call(int function, const ComplexTerm& w) const {
    switch (function) {
      case function_index<fn::Abs>: return {Term::call<fn::Sqrt>(squared_size()), re.whole(0)};
      case function_index<fn::Sqrt>: return power({1, 2});
      case function_index<fn::Exp>: return polar(Term::call<fn::Exp>(re), im);
      case function_index<fn::Log>: return {Term::call<fn::Log>(squared_size()) / re.whole(2), angle()};
      case function_index<fn::Pow>:
        if (w.im.id == zero) return polar(Term::call<fn::Pow>(squared_size(), w.re / re.whole(2)), w.re * angle());
        return call(function_index<fn::Log>, w).times(w).call(function_index<fn::Exp>, w);
      case function_index<fn::Sinh>:
        return {Term::call<fn::Sinh>(re) * Term::call<fn::Cos>(im), Term::call<fn::Cosh>(re) * Term::call<fn::Sin>(im)};
      case function_index<fn::Cosh>:
        return {Term::call<fn::Cosh>(re) * Term::call<fn::Cos>(im), Term::call<fn::Sinh>(re) * Term::call<fn::Sin>(im)};
      case function_index<fn::Tanh>: {
        // This form does not overflow.
        const ComplexTerm parts{Term::call<fn::Tanh>(re), Term::call<fn::Tan>(im)};
        return parts.over({re.whole(1), parts.re * parts.im});
      }
      case function_index<fn::Cos>: return turned(1).call(function_index<fn::Cosh>, w);
      case function_index<fn::Sin>: return turned(1).call(function_index<fn::Sinh>, w).turned(-1);
      default: return turned(1).call(function_index<fn::Tanh>, w).turned(-1);
    }
  }

 private:
  static constexpr ComplexTerm polar(Term size, Term angle) {
    return {size * Term::call<fn::Cos>(angle), size * Term::call<fn::Sin>(angle)};
  }

  // Times i or -i.
  [[nodiscard]] constexpr ComplexTerm turned(int sign) const { return {-sign * im, sign * re}; }
};

}  // namespace discretum::detail
