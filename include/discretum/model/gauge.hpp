// An orientation is a quaternion q, which a model reads only through q / |q|. So a Lagrangian says nothing of its
// length, and gets the term k s^2 with s = D(log |q|). It is then regular, and s is zero for ever, since its momentum
// is that of a symmetry. Rotations act linearly on q, so every variational step keeps their momenta too.
//
// Any k would do. The mean moment of inertia keeps the mass matrix well conditioned.
#pragma once

#include <discretum/graph/lower.hpp>
#include <discretum/model/derivation.hpp>

namespace discretum::detail::gauge {

// D(q) = q (s, u), where u is half the angular velocity. In these velocities the mass of a body is constant.
class BodyFrames {
 public:
  Ids velocities;  // s and u, and those of other unknowns

  // Calls f(first scalar, q). clang needs it defined before its uses.
  template <class F>
  constexpr void each_body(F f) const {
    for (const Variable& variable : model_.table()) {
      Row<Term, 4> q{};
      for (int e = 0; variable.is_orientation && e < 4; ++e)
        q[e] = {&model_.graph, model_.unknown(variable.first + e, 0)};
      if (variable.is_orientation) f(variable.first, q);
    }
  }

  constexpr explicit BodyFrames(Derivation& model) : model_(model) {
    for (int k = 0; k < model.structure.unknowns; ++k) velocities.push(model.unknown(k, 1));
    rates_ = velocities;
    from_body(rates_);
    each_body([&](int first, const Row<Term, 4>& q) {
      const Row<Term, 4> v = four(velocities, first);
      for (int e = 0; e < 4; ++e) velocities[first + e] = (projected(q, v, e) / quaternions::dot(q, q)).id;
    });
  }

  // The formula with each velocity standing for one of those.
  [[nodiscard]] constexpr Id entered(Id root) const {
    Ids roots{{root}, 1};
    detail::replace_parts(model_.graph, roots, [&](Id id) {
      if (is_velocity(id)) return rates_[model_.graph.vertex[id].b];
      for (int k = 0; model_.graph.vertex[id].op == Op::multiply && k < velocities.size; ++k) {
        if (id == unsigned_id(velocities[k])) return velocities[k] / id * model_.unknown(k, 1);
      }
      return zero;
    });
    return roots[0];
  }

  // The way back.
  constexpr void leave(Ids& roots) const {
    substitute(model_.graph, roots,
               [&](Id id) { return is_velocity(id) ? velocities[model_.graph.vertex[id].b] : id; });
  }

  // The momenta that go with these velocities.
  constexpr void to_body(Ids& p) const {
    each_body([&](int first, const Row<Term, 4>& q) {
      const Row<Term, 4> own = four(p, first);
      for (int e = 0; e < 4; ++e) p[first + e] = projected(q, own, e).id;
    });
  }

  // The D(q) that these velocities stand for.
  constexpr void from_body(Ids& v) const {
    each_body([&](int first, const Row<Term, 4>& q) {
      const Row<Term, 4> own = four(v, first);
      for (int e = 0; e < 4; ++e)
        v[first + e] = (q[e] * own[0] + quaternions::from_body(q, Row<Term, 3>{own[1], own[2], own[3]}, e)).id;
    });
  }

  // From the sizes of the terms of those momenta, to those of the quaternion's.
  constexpr void spread(Id* sizes) const {
    each_body([&](int first, const Row<Term, 4>& q) {
      Term sum{&model_.graph, zero};
      for (int e = 0; e < 4; ++e) sum = sum + Term{&model_.graph, sizes[first + e]};
      for (int e = 0; e < 4; ++e) sizes[first + e] = (sum / Term::call<fn::Sqrt>(quaternions::dot(q, q))).id;
    });
  }

  // Makes the model's mass matrix that for these velocities.
  constexpr void turn_mass() const {
    Ids momenta;
    for (const Partial partial : gradient(model_.graph, entered(model_.lagrangian), reads::velocity))
      momenta[model_.graph.vertex[partial.input].b] = partial.derivative;
    Ids values;
    model_.mass.size = 0;
    for (int k = 0; k < velocities.size; ++k) {
      for (const Partial partial : gradient(model_.graph, momenta[k], reads::velocity)) {
        model_.mass.push({k, model_.graph.vertex[partial.input].b, zero});
        values.push(partial.derivative);
      }
    }
    leave(values);
    for (int e = 0; e < values.size; ++e) model_.mass[e].value = values[e];
  }

 private:
  [[nodiscard]] constexpr bool is_velocity(Id id) const {
    return model_.is_unknown(id) && model_.graph.vertex[id].c == 1;
  }

  [[nodiscard]] constexpr Row<Term, 4> four(const Ids& list, int first) const {
    Row<Term, 4> terms{};
    for (int e = 0; e < 4; ++e) terms[e] = {&model_.graph, list[first + e]};
    return terms;
  }

  // Element e of conj(q) v.
  static constexpr Term projected(const Row<Term, 4>& q, const Row<Term, 4>& v, int e) {
    return e == 0 ? quaternions::dot(q, v) : quaternions::in_body(q, v, e - 1);
  }

  Derivation& model_;
  Ids rates_;
};

// The sum of those terms, for a Lagrangian or for its term at one site. `simplified` may change each k.
template <class Simplify>
constexpr Id terms_for(Derivation& model, Id lagrangian, Simplify simplified) {
  Algebra& graph = model.graph;
  const BodyFrames frames(model);
  const Id turned = frames.entered(lagrangian);
  Id sum = zero;
  frames.each_body([&](int first, const Row<Term, 4>& /*q*/) {
    Ids trace{{zero}, 1};
    for (int e = 1; e < 4; ++e) {
      const Id u = model.unknown(first + e, 1);
      trace[0] = graph.add(trace[0], derivative_by(graph, derivative_by(graph, turned, u), u));
    }
    frames.leave(trace);
    const Id k = graph.divide(simplified(trace[0]), graph.whole(6));
    sum = graph.add(sum, graph.multiply(k, graph.power(frames.velocities[first], {2, 1})));
  });
  return sum;
}

constexpr Id added_to(Derivation& model, Id lagrangian) {
  if (!model.table().has_orientation()) return lagrangian;
  return model.graph.add(lagrangian, gauge::terms_for(model, lagrangian, [](Id inertia) { return inertia; }));
}

}  // namespace discretum::detail::gauge
