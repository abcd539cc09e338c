// The vertices that some roots depend on, and the same formulas with other inputs.
#pragma once

#include <discretum/graph/algebra.hpp>

namespace discretum::detail {

// Lists each vertex after its operands.
class Dependencies {
 public:
  constexpr explicit Dependencies(const Graph& graph) : graph_(graph) {}

  constexpr Dependencies(const Graph& graph, const Ids& roots) : graph_(graph) {
    for (const Id root : roots) add(root);
  }

  constexpr Dependencies& add(Id root) {
    open(root);
    while (stack_.size > 0) {
      const Id id = stack_.item[--stack_.size];
      if (id < 0) {
        order_.item[order_.size++] = -id;
      } else if (seen_[id] != round_) {
        seen_[id] = round_;
        stack_.item[stack_.size++] = -id;
        const Vertex v = graph_.vertex[id];
        if (v.op == Op::select) open(v.c);
        if (v.op > Op::negate) open(v.b);
        if (v.op > Op::input) open(v.a);
      }
    }
    return *this;
  }

  // Starts afresh.
  constexpr Dependencies& of(Id root) {
    ++round_;
    order_.size = 0;
    return add(root);
  }

  [[nodiscard]] constexpr bool has(Id id) const { return seen_[id] == round_; }
  [[nodiscard]] constexpr const Id* begin() const { return order_.item; }
  [[nodiscard]] constexpr const Id* end() const { return order_.item + order_.size; }

 private:
  constexpr void open(Id x) {
    if ((x > one || x < -one) && seen_[x < 0 ? -x : x] != round_) stack_.item[stack_.size++] = x < 0 ? -x : x;
  }

  const Graph& graph_;
  List<Id, Graph::capacity> order_;
  List<Id, 3 * Graph::capacity> stack_;  // negative once the operands are on it
  int seen_[Graph::capacity]{};
  int round_ = 1;
};

// An operation like v on other operands, simplified anew.
constexpr Id rebuild(Algebra& graph, const Vertex& v, Id a, Id b, Id c) {
  switch (v.op) {
    case Op::add: return graph.add(a, b);
    case Op::multiply: return graph.multiply_as_written(a, b);
    case Op::power: return graph.power(a, {v.b, v.c});
    case Op::call: return graph.call(v.c, a, b);
    case Op::select: return graph.select(a, b, c);
    default: return graph.raw(v.op, a, b, v.c);
  }
}

// Replaces each vertex under the roots for which replacement(vertex) is not zero, or which is an input if `Inputs` is
// set.
template <bool Inputs = false, class Replacement>
constexpr void replace_parts(Algebra& graph, Ids& roots, const Replacement& replacement) {
  Id image[Graph::capacity]{zero, one};
  const auto signed_image = [&](Id x) { return x < 0 ? -image[-x] : image[x]; };
  for (const Id id : Dependencies(graph, roots)) {
    const Vertex v = graph.vertex[id];
    if (Inputs ? v.op == Op::input : replacement(id) != zero) {
      image[id] = replacement(id);
    } else if (v.op <= Op::input) {
      image[id] = id;
    } else {
      const Id a = signed_image(v.a);
      const Id b = v.op == Op::power ? v.b : signed_image(v.b);
      const Id c = v.op == Op::select ? signed_image(v.c) : v.c;
      image[id] = a == v.a && b == v.b && c == v.c ? id : rebuild(graph, v, a, b, c);
    }
  }
  for (int k = 0; k < roots.size; ++k) roots[k] = signed_image(roots[k]);
}

// Replaces each input under the roots by replacement(input).
template <class Replacement>
constexpr void substitute(Algebra& graph, Ids& roots, Replacement replacement) {
  detail::replace_parts<true>(graph, roots, replacement);
}

template <class Replacement>
constexpr Id substituted(Algebra& graph, Id root, Replacement replacement) {
  Ids roots;
  roots.push(root);
  detail::substitute(graph, roots, replacement);
  return roots[0];
}

}  // namespace discretum::detail
