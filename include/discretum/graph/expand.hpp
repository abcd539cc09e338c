// From the operations of algebra to those of a processor: powers become products, roots and as few divisions as
// possible, and signs are absorbed by subtractions and constants.
#pragma once

#include <discretum/graph/algebra.hpp>

namespace discretum::detail {

// When a vertex is computed: once for a run, once for a step, in each iteration, or after the caller has set the late
// inputs.
enum class Phase : std::uint8_t { run, step, iteration, late };

constexpr Phase phase_of(unsigned depends_on) {
  if ((depends_on & reads::late) != 0) return Phase::late;
  if ((depends_on & (reads::position | reads::velocity)) != 0) return Phase::iteration;
  return (depends_on & reads::time) != 0 ? Phase::step : Phase::run;
}

// Adds the expanded vertices to the same graph.
class Expansion {
 public:
  constexpr Expansion(Algebra& graph, const Ids& outputs, bool as_written) : graph_(graph) {
    const int size = graph.size;
    for (const Id output : outputs) use(output, as_written);
    for (Id id = size - 1; id > one; --id) {
      if (uses_[id] > 0) survey(id);
    }
    image_[one] = one;
    for (Id id = 2; id < size; ++id) {
      if (uses_[id] > 0) image_[id] = expand(id);
    }
  }

  // The vertex that computes x, sign and all.
  constexpr Id value(Id x) {
    const Id id = image(x);
    if (id >= 0) return id;
    const Vertex v = graph_.vertex[-id];
    if (v.op == Op::subtract) return graph_.raw(Op::subtract, v.b, v.a);
    if ((v.op == Op::multiply || v.op == Op::divide) && phase(v.a) < phase(-id)) {
      return graph_.raw(v.op, graph_.raw(Op::negate, v.a), v.b);
    }
    return graph_.raw(Op::negate, -id);
  }

 private:
  [[nodiscard]] constexpr Phase phase(Id x) const { return phase_of(graph_.reads_of(x)); }
  [[nodiscard]] constexpr Id image(Id x) const { return x < 0 ? -image_[-x] : image_[x]; }

  constexpr void use(Id x, bool exact) {
    ++uses_[x < 0 ? -x : x];
    if (exact) exact_[x < 0 ? -x : x] = true;
  }

  // x * (1 / l) may exceed 1 at x = l. So what feeds a root, a comparison or a function with an edge to its domain
  // keeps its divisions, and elsewhere the reciprocal of a constant is hoisted.
  constexpr void survey(Id id) {
    const Vertex v = graph_.vertex[id];
    if (v.op <= Op::input) return;
    const bool exact =
        exact_[id] || v.op == Op::less || v.op == Op::argument || (v.op == Op::power && v.c > 1) ||
        (v.op == Op::call && v.c != function_index<fn::Sin> && v.c != function_index<fn::Cos> &&
         v.c != function_index<fn::Exp> && v.c != function_index<fn::Damped> && v.c != function_index<fn::Abs>);
    use(v.a, exact);
    if (v.op != Op::power) use(v.b, exact);
    if (v.op == Op::select) use(v.c, exact);
    if (v.op == Op::power && v.b < 0) ++reciprocals_[unsigned_id(v.a)];
  }

  constexpr Id expand(Id id) {
    const Vertex v = graph_.vertex[id];
    switch (v.op) {
      case Op::add: return add(image(v.a), image(v.b));
      case Op::multiply:
        if (is_divisor(v.b, id)) return quotient(image(v.a), v.b);
        if (is_divisor(v.a, id)) return quotient(image(v.b), v.a);
        return signed_operation(Op::multiply, image(v.a), image(v.b));
      case Op::power: return power(id);
      case Op::less:
      case Op::shuffle:
      case Op::argument:
      case Op::external:
      case Op::call: return graph_.raw(v.op, value(v.a), value(v.b), v.c);
      case Op::select: return graph_.raw(v.op, value(v.a), value(v.b), value(v.c));
      default: return id;
    }
  }

  constexpr Id add(Id x, Id y) {
    if (x < 0) return y < 0 ? -graph_.raw(Op::add, -x, -y) : graph_.raw(Op::subtract, y, -x);
    return y < 0 ? graph_.raw(Op::subtract, x, -y) : graph_.raw(Op::add, x, y);
  }

  constexpr Id signed_operation(Op op, Id x, Id y) {
    const Id id = graph_.raw(op, x < 0 ? -x : x, y < 0 ? -y : y);
    return (x < 0) == (y < 0) ? id : -id;
  }

  constexpr Id times(Id x, Id y) { return x == one || y == one ? x * y : signed_operation(Op::multiply, x, y); }

  // Whether this factor of `product` is a negative power that is best divided by.
  [[nodiscard]] constexpr bool is_divisor(Id factor, Id product) const {
    if (graph_.vertex[factor].op != Op::power || graph_.vertex[factor].b > 0) return false;
    if (phase(factor) != phase(product)) return exact_[product];
    return uses_[factor] == 1 && reciprocals_[unsigned_id(graph_.vertex[factor].a)] == 1;
  }

  constexpr Id quotient(Id numerator, Id factor) {
    const Vertex v = graph_.vertex[factor];
    if (v.b != -3 || v.c != 2) return signed_operation(Op::divide, numerator, positive_power(v.a, -v.b, v.c));
    const Id id = graph_.raw(Op::call, unsigned_id(numerator), value(v.a), function_index<fn::OverRootCubed>);
    return numerator < 0 ? -id : id;
  }

  // Several negative powers of one base share one division.
  constexpr Id power(Id id) {
    const Vertex v = graph_.vertex[id];
    if (v.b > 0) return positive_power(v.a, v.b, v.c);
    if (reciprocals_[unsigned_id(v.a)] == 1) return quotient(one, id);
    return whole_power(signed_operation(Op::divide, one, root(v.a, v.c)), -v.b);
  }

  constexpr Id positive_power(Id base, int p, int q) {
    const Id whole = whole_power(image(base), p / q);
    return p % q == 0 ? whole : times(whole, whole_power(root(base, q), p % q));
  }

  constexpr Id whole_power(Id x, int n) {
    if (n < 2) return n == 0 ? one : x;
    const Id half = whole_power(x, n / 2);
    return n % 2 == 0 ? times(half, half) : times(times(half, half), x);
  }

  constexpr Id root(Id base, int q) { return q == 1 ? image(base) : root_of_value(value(base), q); }

  constexpr Id root_of_value(Id x, int q) {
    if (q == 1) return x;
    if (q % 2 == 0) return root_of_value(graph_.raw(Op::call, x, zero, function_index<fn::Sqrt>), q / 2);
    if (q % 3 == 0) return root_of_value(graph_.raw(Op::call, x, zero, function_index<fn::Cbrt>), q / 3);
    const Id size = graph_.raw(Op::call, x, zero, function_index<fn::Abs>);
    const Id sign = graph_.raw(Op::call, x, zero, function_index<fn::Sign>);
    return times(sign, graph_.raw(Op::call, size, graph_.ratio({1, q}), function_index<fn::Pow>));
  }

  Algebra& graph_;
  int uses_[Graph::capacity]{};
  int reciprocals_[Graph::capacity]{};  // how many negative powers of the vertex are used
  bool exact_[Graph::capacity]{};
  Id image_[Graph::capacity]{};
};

}  // namespace discretum::detail
