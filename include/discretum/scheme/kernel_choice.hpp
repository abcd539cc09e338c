// The user picks the embedding. The structure of the model picks the kernel.
#pragma once

#include <discretum/array/explicit_kernel.hpp>
#include <discretum/array/packed_phases.hpp>
#include <discretum/array/splitting_kernel.hpp>
#include <discretum/method/composition.hpp>
#include <discretum/method/constrained_kernel.hpp>
#include <discretum/method/lifted_kernel.hpp>
#include <discretum/scheme/specialised_kernel.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

enum class KernelKind : std::uint8_t { tableau, splitting, lanes, newton };

namespace impulses {

// On Lobatto's nodes, constraints on positions hold at the stages. All others take a ConstrainedKernel.
template <Embedding E>
constexpr bool are_needed(const Structure& structure) {
  constexpr auto& w = tableau_of<E>;
  constexpr bool is_lobatto = w.c[0] == 0 && w.c[stages_of<E> - 1] == 1 && quadrature_order(w) == 2 * stages_of<E> - 2;
  return structure.constraints > 0 && (structure.rolls || !is_lobatto);
}

}  // namespace impulses

template <Embedding E>
constexpr KernelKind choose_kernel(const Structure& structure) {
  if (structure.is_variational() || (std::same_as<InnerOf<E>, Verlet> && !structure.is_degenerate)) {
    const bool can_land =
        structure.constraints == 0 || (structure.autonomous_velocity && !impulses::are_needed<E>(structure));
    return structure.separable && can_land && splits(tableau_of<E>) ? KernelKind::splitting : KernelKind::lanes;
  }
  if (is_explicit(tableau_of<E>)) return KernelKind::tableau;
  // An implicit tableau that is not symplectic is chosen for its stability.
  const bool is_stiff = Collocation<E> ? is_for_stiff_problems(tableau_of<E>) : !is_coherent<E>;
  return is_stiff || structure.form == Form::implicit ? KernelKind::newton : KernelKind::lanes;
}

// What a model's layout brings: a Space for implicit steps, and kernels that hold the state of explicit ones.
template <class M, Real T>
struct Layout {
  using Space = ArraySpace<M, T>;

  template <Embedding E>
  static constexpr auto explicit_kernel() {
    if constexpr (!std::same_as<E, InnerOf<E>>) {
      return std::type_identity<ComposedKernel<typename decltype(explicit_kernel<InnerOf<E>>())::type, E, BaseOf<T>>>{};
    } else if constexpr (choose_kernel<E>(M::structure) == KernelKind::tableau) {
      return std::type_identity<ExplicitKernel<M, T, E>>{};
    } else {
      return std::type_identity<
          SplittingKernel<std::conditional_t<packs_forces<M, T, E>(), PackedPhases<M, T>, ArrayPhases<M, T>>, E>>{};
    }
  }
};

template <SpaceOfStages X, Embedding E>
using FormFor = std::conditional_t<
    choose_kernel<E>(X::Model::structure) == KernelKind::newton, ResidualForm<X>,
    std::conditional_t<X::Model::structure.second_order, SecondOrderForm<X>,
                       std::conditional_t<X::Model::structure.is_action(), CanonicalForm<X>, FirstOrderForm<X>>>>;

template <class M, Real T, Embedding E, template <class, class> class Implicit>
struct ImplicitChoice : std::type_identity<Implicit<FormFor<typename Layout<M, T>::Space, E>, E>> {};

template <class M, Real T, Embedding E, template <class, class> class Implicit>
  requires(impulses::are_needed<E>(M::structure))
struct ImplicitChoice<M, T, E, Implicit> {
  using Free = FormFor<ArraySpace<FreedModel<M>, T>, E>;
  using type = ConstrainedKernel<M, Free, E, Implicit<Free, E>>;
};

// The lift serves only the symplectic structure, which error control and its switches give up.
template <class M, Embedding E>
inline constexpr bool is_lifted = M::structure.is_curved && is_coherent<InnerOf<E>> && Collocation<InnerOf<E>> &&
                                  std::same_as<M, typename NaturalChoice<M>::type>;

template <class M, Real T, Embedding E>
  requires is_lifted<M, E>
struct ImplicitChoice<M, T, E, ImplicitKernel> {
  using Lifted = FormFor<ArraySpace<LiftedModel<M>, T>, E>;
  using type = LiftedKernel<M, Lifted, E, ImplicitKernel<Lifted, E>>;
};

// `Implicit` is the kernel that serves if the step is implicit.
template <class M, Real T, Embedding E, template <class, class> class Implicit>
constexpr auto kernel_type() {
  if constexpr (choose_kernel<E>(M::structure) <= KernelKind::splitting) {
    return Layout<M, T>::template explicit_kernel<E>();
  } else {
    using Inner = typename ImplicitChoice<M, T, InnerOf<E>, Implicit>::type;
    return std::type_identity<
        std::conditional_t<std::same_as<E, InnerOf<E>>, Inner, ComposedKernel<Inner, E, BaseOf<T>>>>{};
  }
}

template <class M, Real T, Embedding E>
class Kernels {
  template <template <class, class> class Implicit>
  static constexpr auto specialised() {
    using General = typename decltype(kernel_type<M, T, E, Implicit>())::type;
    if constexpr (M::specialisation_count == 0 || !std::same_as<T, BaseOf<T>>) {
      return std::type_identity<General>{};
    } else if constexpr (!agree_in_layout(M::derivation, M::Specialised::derivation)) {
      return std::type_identity<General>{};
    } else {
      return std::type_identity<SpecialisedKernel<
          M, T, typename decltype(kernel_type<typename M::Specialised, T, E, Implicit>())::type, General>>{};
    }
  }

 public:
  using Fixed = typename decltype(specialised<ImplicitKernel>())::type;
  using Controlled = typename decltype(specialised<ControlledKernel>())::type;
};

template <class E>
inline constexpr bool controls_error = std::same_as<E, InnerOf<E>> && requires { Definition<E>::error; };
template <int S>
inline constexpr bool controls_error<Gauss<S>> = true;
template <int S>
inline constexpr bool controls_error<Radau<S>> = true;

}  // namespace discretum::detail::inline DISCRETUM_TARGET
