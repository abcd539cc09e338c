// Rewrites a constant times a sum with fewer products: the constant goes into the coefficients of the terms, and whole
// powers of one base go into Horner's form. That pays where the same formula runs on every site of a lattice.
#pragma once

#include <discretum/graph/algebra.hpp>

namespace discretum::detail {

class Tightening {
 public:
  constexpr explicit Tightening(Algebra& graph) : graph_(graph) {}

  constexpr Id of(Id root) {
    terms_.size = 0;
    take_apart(root, one, 0);
    int products = 0;
    for (const Power& term : terms_) products += term.inner ? 0 : 1;
    if (terms_.size > 60 || products > 1) return root;
    Id sum = zero;
    for (int i = 0; i < terms_.size; ++i) {
      if (terms_[i].coefficient != zero) sum = graph_.add(sum, horner(terms_[i].base, 0));
    }
    return sum;
  }

 private:
  struct Power {
    Id coefficient;
    Id base;
    int exponent;
    bool inner;  // it had a coefficient of its own, so the outer one costs no product
  };

  constexpr void take_apart(Id x, Id coefficient, int depth, bool inner = false) {
    if (x < 0) return take_apart(-x, -coefficient, depth, inner);
    const Vertex v = graph_.vertex[x];
    const bool opens = depth < 40 && terms_.size <= 60 && (v.reads & reads::varying) != 0;
    if (opens && v.op == Op::add && !inner) {
      take_apart(v.a, coefficient, depth + 1);
      take_apart(v.b, coefficient, depth + 1);
    } else if (opens && v.op == Op::multiply && (graph_.reads_of(v.a) & reads::varying) == 0) {
      take_apart(v.b, graph_.multiply(coefficient, v.a), depth + 1, depth > 0);
    } else {
      const bool is_whole = v.op == Op::power && v.b > 0 && v.c == 1;
      terms_.push({coefficient, is_whole ? v.a : x, is_whole ? v.b : 1, inner});
    }
  }

  // The remaining terms with this base, divided by its power `done`.
  constexpr Id horner(Id base, int done) {
    int lowest = 0;
    for (const Power& term : terms_)
      lowest = term.base == base && term.coefficient != zero && (lowest == 0 || term.exponent < lowest) ? term.exponent
                                                                                                        : lowest;
    if (lowest == 0) return zero;
    Id coefficient = zero;
    for (int i = 0; i < terms_.size; ++i) {
      if (terms_[i].base == base && terms_[i].exponent == lowest)
        coefficient = graph_.add(coefficient, std::exchange(terms_[i].coefficient, zero));
    }
    const Id rest = graph_.add(coefficient, horner(base, lowest));
    return graph_.multiply(rest, graph_.power(base, {lowest - done, 1}));
  }

  Algebra& graph_;
  List<Power, 128> terms_;
};

}  // namespace discretum::detail
