// The momenta of a point, in any layout, and a point that is made to have given ones.
#pragma once

#include <discretum/adjoint/cotangent.hpp>
#include <discretum/tree/link_setup.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET::adjoint {

// For each variable, whether the momenta or the constraints of an action may read it.
template <class M>
inline constexpr Row<bool, M::table.size()> shapes_momenta = [] {
  Row<bool, M::table.size()> found{};
  const Derivation& model = M::derivation;
  Dependencies used(model.graph);
  if constexpr (M::structure.on_tree) {
    for (const LinkGraph::Carry& carry : M::tree.carries) used.add(carry.formula);
    for (const Id summand : M::tree.summands) used.add(summand);
    used.add(model.lagrangian);
  } else if (M::structure.is_action()) {
    for (const Id id : model.momentum) used.add(id);
    for (const Equation& constraint : model.constraints) used.add(constraint.left).add(constraint.right);
  }
  for (int v = 0; v < M::table.size(); ++v) {
    const Variable& variable = M::table[v];
    found[v] = M::structure.is_action() && M::structure.is_deferred;
    for (const Id* id = used.begin(); id != used.end() && !variable.is_unknown(); ++id) {
      const Vertex read = model.graph.vertex[*id];
      if (read.op != Op::input) continue;
      found[v] =
          found[v] || (read.a == input::field && read.c == v) ||
          (read.a == input::constant && read.b >= variable.first && read.b < variable.first + variable.shape.size());
    }
  }
  return found;
}();

template <class M, Real T>
std::vector<T> momenta_at(const ConsistentPoint<M, T>& now) {
  constexpr int n = M::structure.unknowns;
  const Extent<M> extent(now.constants);
  std::vector<T> p(extent.of(n));
  if constexpr (M::structure.on_tree) {
    const Linkage<M, T> walks(now.constants);
    LinkPoint<M, T>(walks, T(now.point.time), now.point.values->data()).copy(Linkage<M, T>::momentum, p.data());
  } else if constexpr (M::on_sites) {
    const SiteMomenta<M, T> transform(now.constants, now.point.time, now.point.values->data());
    for (std::size_t site = 0; site < extent.of(1); ++site) {
      const Row<T, 2 * n> own = transform.at(site, {});
      for (int k = 0; k < n; ++k) p[extent.of(k) + site] = own[k];
    }
  } else {
    std::copy_n(&now.point.values[2 * n], n, p.begin());
  }
  return p;
}

// Makes the point consistent. The scalar unknowns that are `chosen` get the momenta p, and the others keep their
// velocities.
template <class M, Real T>
void settle_with_momenta(ConsistentPoint<M, T>& now, const T* p, const bool* chosen) {
  const Extent<M> extent(now.constants);
  Setup<M, T> setup(now);
  for (const Variable& unknown : M::table) {
    for (int e = 0; unknown.is_unknown() && e < unknown.shape.size(); ++e) {
      const Token symbol{unknown.role, M::on_sites ? 1 : 0, 0, 0, unknown.shape, unknown.name};
      if (chosen[unknown.first + e])
        setup.put({symbol, {}, e, 0, true, true}, std::span(p + extent.of(unknown.first + e), extent.of(1)));
    }
  }
  setup.template finish<true>();
}

}  // namespace discretum::detail::inline DISCRETUM_TARGET::adjoint
