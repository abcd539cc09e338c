// Reverse-mode differentiation of a graph.
//
// The adjoint of a vertex is the derivative of the root by it. One pass from the root down hands each adjoint on to the
// operands. Under a `where`, an adjoint travels with a guard: the condition under which it counts. The guard is applied
// only where it meets another, or an input, so a NaN from the branch not taken is never multiplied by a zero.
#pragma once

#include <discretum/graph/algebra.hpp>

namespace discretum::detail {

struct Partial {
  Id input;
  Id derivative;
};

using Partials = List<Partial, most_scalars>;

class ReverseSweep {
 public:
  constexpr ReverseSweep(Algebra& graph, unsigned by) : graph_(graph), by_(by) {}

  constexpr Partials run(Id root) {
    give(root, one, one);
    for (Id id = unsigned_id(root); pending_ > 0; --id) {
      if (guard_[id] == zero || graph_.vertex[id].op == Op::input) continue;
      --pending_;
      if (adjoint_[id] != zero) hand_down(id, adjoint_[id], guard_[id]);
    }
    Partials partials;
    for (const Id input : inputs_) {
      const Id derivative = graph_.select(guard_[input], adjoint_[input], zero);
      if (derivative != zero) partials.push({input, derivative});
    }
    return partials;
  }

 private:
  [[nodiscard]] constexpr bool wanted(Id x) const { return (graph_.vertex[x < 0 ? -x : x].reads & by_) != 0; }

  constexpr void give(Id x, Id adjoint, Id guard) {
    if (adjoint == zero || guard == zero || !wanted(x)) return;
    if (x < 0) {
      x = -x;
      adjoint = -adjoint;
    }
    if (guard_[x] == zero) {
      if (graph_.vertex[x].op == Op::input) {
        inputs_.push(x);
      } else {
        ++pending_;
      }
      adjoint_[x] = adjoint;
      guard_[x] = guard;
    } else if (guard_[x] == guard) {
      adjoint_[x] = graph_.add(adjoint_[x], adjoint);
    } else {
      adjoint_[x] = graph_.add(graph_.select(guard_[x], adjoint_[x], zero), graph_.select(guard, adjoint, zero));
      guard_[x] = guard == one || guard == graph_.opposite(guard_[x]) ? one : graph_.either(guard_[x], guard);
    }
  }

  constexpr Id chain(Id adjoint, Id slope, bool steep) {
    const bool may_vanish = (graph_.reads_of(adjoint) & reads::varying) != 0;
    return steep && may_vanish ? graph_.call(function_index<fn::Damped>, adjoint, slope)
                               : graph_.multiply(adjoint, slope);
  }

  template <class Function>
  constexpr void through_function(Function /*entry*/, Id id, Id adjoint, Id guard) {
    const Term x{&graph_, graph_.vertex[id].a};
    const Term y{&graph_, graph_.vertex[id].b};
    const Term value{&graph_, id};
    if constexpr (Function::arity == 1) {
      give(x.id, chain(adjoint, Function::slope(x, value).id, Function::steep), guard);
    } else {
      if (wanted(x.id)) give(x.id, chain(adjoint, Function::slope_x(x, y, value).id, Function::steep), guard);
      if (!wanted(y.id)) return;
      if constexpr (std::same_as<Function, fn::Damped>) guard = graph_.both(guard, x.id);
      give(y.id, chain(adjoint, Function::slope_y(x, y, value).id, Function::steep), guard);
    }
  }

  constexpr void hand_down(Id id, Id adjoint, Id guard) {
    const Vertex v = graph_.vertex[id];
    switch (v.op) {
      case Op::add:
        give(v.a, adjoint, guard);
        give(v.b, adjoint, guard);
        break;
      case Op::multiply:
        if (wanted(v.a)) give(v.a, graph_.multiply(adjoint, v.b), guard);
        if (wanted(v.b)) give(v.b, graph_.multiply(adjoint, v.a), guard);
        break;
      case Op::power: give(v.a, through_power(v, adjoint), guard); break;
      case Op::select:
        give(v.b, adjoint, graph_.both(guard, v.a));
        give(v.c, adjoint, graph_.both(guard, graph_.opposite(v.a)));
        break;
      case Op::call: Functions::visit(v.c, [&](auto entry) { through_function(entry, id, adjoint, guard); }); break;
      case Op::external: through_external(v, adjoint, guard); break;
      default: break;
    }
  }

  constexpr void through_external(const Vertex& v, Id adjoint, Id guard) {
    const ExternalCode code = ExternalCode::unpack(v.c);
    ExternalCode next{code.slot, smaller(code.order + 1, 3),
                      code.order < 2 ? code.index * graph_.argument_count(v.a) : 0};
    for (Id list = v.a; list != zero; list = graph_.vertex[list].b, ++next.index) {
      const Id x = graph_.vertex[list].a;
      if (wanted(x)) give(x, graph_.multiply(adjoint, graph_.raw(Op::external, v.a, zero, next.packed())), guard);
    }
  }

  // A root is steep at zero. If its base cannot be negative, as in norm(v), zero is the tip of a cone, and the
  // derivative there is taken as zero, like that of abs.
  constexpr Id through_power(const Vertex& v, Id adjoint) {
    const Id scaled = graph_.multiply(adjoint, graph_.ratio({v.b, v.c}));
    const Id slope = graph_.power(v.a, {v.b - v.c, v.c});
    const bool is_root = v.b > 0 && v.b < v.c;
    if (is_root && v.a > 0 && graph_.vertex[v.a].nonnegative) {
      return graph_.multiply(scaled, graph_.select(v.a, slope, zero));
    }
    return chain(scaled, slope, is_root);
  }

  Algebra& graph_;
  unsigned by_;
  int pending_ = 0;
  Ids inputs_;
  Id adjoint_[Graph::capacity]{};
  Id guard_[Graph::capacity]{};  // zero until the vertex is reached
};

// The derivatives of `root` by the inputs that have one of the bits `by`, leaving out those that are zero.
constexpr Partials gradient(Algebra& graph, Id root, unsigned by) { return ReverseSweep(graph, by).run(root); }

// The derivative of `root` by one input.
constexpr Id derivative_by(Algebra& graph, Id root, Id input) {
  for (const Partial partial : gradient(graph, root, graph.reads_of(input))) {
    if (partial.input == input) return partial.derivative;
  }
  return zero;
}

// The derivative of `root` when each varying input moves at rate(input).
template <class Rate>
constexpr Id directional_derivative(Algebra& graph, Id root, Rate rate) {
  if (graph.vertex[unsigned_id(root)].op == Op::input && (graph.reads_of(root) & reads::varying) != 0) {
    return root < 0 ? -rate(-root) : rate(root);
  }
  Id sum = zero;
  for (const Partial partial : gradient(graph, root, reads::varying)) {
    sum = graph.add(sum, graph.multiply(partial.derivative, rate(partial.input)));
  }
  return sum;
}

}  // namespace discretum::detail
