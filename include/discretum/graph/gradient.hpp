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

class ReversePass {
 public:
  constexpr ReversePass(Algebra& graph, unsigned by) : graph_(graph), by_(by) {}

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
      if constexpr (std::same_as<Function, fn::Abs>) {
        give(x.id, graph_.select(x.id, zero, graph_.multiply(limit_of(adjoint, id), x.id)), guard);
      } else if constexpr (std::same_as<Function, fn::Asin> || std::same_as<Function, fn::Acos>) {
        const Id limit = graph_.multiply(limit_of(adjoint, id), -x.id);
        give(x.id, graph_.select(((1 - x) * (1 + x)).id, zero, limit), guard);
      }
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
      case Op::power: give(v.a, through_power(id, adjoint), guard); break;
      case Op::select:
        if (graph_.is_extremum(v)) return through_extremum(v, adjoint, guard);
        give(v.b, adjoint, graph_.both(guard, v.a));
        give(v.c, adjoint, graph_.both(guard, graph_.opposite(v.a)));
        break;
      case Op::call: Functions::visit(v.c, [&](auto entry) { through_function(entry, id, adjoint, guard); }); break;
      case Op::external: through_external(v, adjoint, guard); break;
      default: break;
    }
  }

  // Where the two sides of a min or a max are equal, each gets half of the adjoint. So max(k, 0) - max(-k, 0) has the
  // slope 1 at 0, as k has. An adjoint that vanishes with a corner, as for square(max(x, 0)), is not halved: the
  // result, 2 max(x, 0), is differentiated again for a stiffness, which would then be halved twice.
  constexpr void through_extremum(const Vertex& v, Id adjoint, Id guard) {
    const Vertex test = graph_.vertex[unsigned_id(v.a)];
    const Id reverse = graph_.less(test.b, test.a);
    const Id half = graph_.ratio({1, 2});
    const Id if_equal = has_cornered_factor(adjoint) ? graph_.select(adjoint, half, one) : half;
    const auto give_side = [&](Id side, Id wins, Id loses) {
      if (!wanted(side)) return;
      give(side, graph_.multiply(adjoint, graph_.select(wins, one, if_equal)),
           graph_.both(guard, graph_.opposite(loses)));
    };
    give_side(v.b, v.a, reverse);
    give_side(v.c, reverse, v.a);
  }

  // Whether x has a min or a max as a factor, as far as its first few products show.
  [[nodiscard]] constexpr bool has_cornered_factor(Id x, int depth = 0) const {
    constexpr int deepest = 4;
    const Vertex v = graph_.vertex[unsigned_id(x)];
    const auto has = [&](Id operand) { return depth < deepest && has_cornered_factor(operand, depth + 1); };
    if (v.op == Op::power) return v.b > 0 && has(v.a);
    if (v.op == Op::add) return has(v.a) && has(v.b);
    return v.op == Op::multiply ? has(v.a) || has(v.b) : graph_.is_extremum(v);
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

  // A root is steep at zero. If its base cannot be negative, as in norm(v), zero is the tip of a cone, and the cone's
  // derivative there is taken as zero, like that of abs.
  //
  // The formula may be smooth all the same, as cos(norm(v)) is. With r the square root, its adjoint A then vanishes at
  // the tip, and the derivative A / (2 r) has the limit (dA / dr) / 2. The same rule serves abs, asin and acos.
  constexpr Id through_power(Id id, Id adjoint) {
    const Vertex v = graph_.vertex[id];
    const Id scaled = graph_.multiply(adjoint, graph_.ratio({v.b, v.c}));
    const Id slope = graph_.power(v.a, {v.b - v.c, v.c});
    const bool is_root = v.b > 0 && v.b < v.c;
    const Id limit = is_root && v.c == 2 ? limit_of(scaled, id) : zero;
    if (is_root && v.a > 0 && graph_.vertex[v.a].nonnegative) {
      if (limit == zero) return graph_.multiply(scaled, graph_.select(v.a, slope, zero));
      return graph_.select(v.a, graph_.multiply(scaled, slope), limit);
    }
    return graph_.add(chain(scaled, slope, is_root), graph_.select(v.a, zero, limit));
  }

  // A limit that is not finite belongs to a cusp, which is taken as flat like a cone.
  constexpr Id limit_of(Id adjoint, Id by) {
    const Id slope = slope_of(adjoint, by);
    return (graph_.reads_of(slope) & reads::varying) == 0 ? slope : graph_.call(function_index<fn::Finite>, slope);
  }

  // The derivative of `root` by the vertex `by`, in forward mode. Parts that lie very deep count as constant.
  constexpr Id slope_of(Id root, Id by, int depth = 0) {
    constexpr int deepest = 24;
    const Id id = unsigned_id(root);
    if (id <= by || depth > deepest) return id == by ? root / id : zero;
    if (sloped_by_[id] != by) {
      slope_[id] = slope_from(id, by, depth);
      sloped_by_[id] = by;
    }
    return root < 0 ? -slope_[id] : slope_[id];
  }

  constexpr Id slope_from(Id id, Id by, int depth) {
    const auto slope = [&](Id operand) { return slope_of(operand, by, depth + 1); };
    const Vertex v = graph_.vertex[id];
    if (v.op == Op::select) return graph_.select(v.a, slope(v.b), slope(v.c));
    if (v.op != Op::add && v.op != Op::multiply && v.op != Op::power && v.op != Op::call) return zero;
    const Id a = slope(v.a);
    const Id b = v.op == Op::power ? zero : slope(v.b);
    if (a == zero && b == zero) return zero;
    if (v.op == Op::add) return graph_.add(a, b);
    if (v.op == Op::power)
      return chain(graph_.multiply(a, graph_.ratio({v.b, v.c})), graph_.power(v.a, {v.b - v.c, v.c}), false);
    Id by_a = v.b;
    Id by_b = v.a;
    Functions::visit(v.op == Op::call ? v.c : -1, [&]<class Function>(Function /*entry*/) {
      const Term x{&graph_, v.a};
      const Term y{&graph_, v.b};
      if constexpr (Function::arity == 1) {
        by_a = Function::slope(x, Term{&graph_, id}).id;
      } else {
        by_a = Function::slope_x(x, y, Term{&graph_, id}).id;
        by_b = Function::slope_y(x, y, Term{&graph_, id}).id;
      }
    });
    return graph_.add(graph_.multiply(a, by_a), graph_.multiply(b, by_b));
  }

  Algebra& graph_;
  unsigned by_;
  int pending_ = 0;
  Ids inputs_;
  Id adjoint_[Graph::capacity]{};
  Id slope_[Graph::capacity]{};
  Id sloped_by_[Graph::capacity]{};
  Id guard_[Graph::capacity]{};  // zero until the vertex is reached
};

// The derivatives of `root` by the inputs that have one of the bits `by`, leaving out those that are zero.
constexpr Partials gradient(Algebra& graph, Id root, unsigned by) { return ReversePass(graph, by).run(root); }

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
