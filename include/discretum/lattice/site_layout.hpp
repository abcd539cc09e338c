// What a lattice brings to the methods.
#pragma once

#include <discretum/lattice/site_jacobian.hpp>
#include <discretum/lattice/site_points.hpp>
#include <discretum/lattice/tiled_kernel.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <OnSites M, Real T>
struct Layout<M, T> {
  using Space = SiteSpace<M, T>;

  template <Embedding E>
  static constexpr auto explicit_kernel() {
    using Steps = std::conditional_t<choose_kernel<E>(M::structure) == KernelKind::tableau, PatchTableau<M, T, E>,
                                     PatchPhases<M, T, E>>;
    return std::type_identity<TiledKernel<M, T, E, Steps>>{};
  }
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
