// The user picks the embedding. The structure of the model picks the kernel.
#pragma once

#include <discretum/scheme/canonical_form.hpp>
#include <discretum/scheme/composed_kernel.hpp>
#include <discretum/scheme/controlled_kernel.hpp>
#include <discretum/scheme/either_kernel.hpp>
#include <discretum/scheme/explicit_forms.hpp>
#include <discretum/scheme/explicit_kernel.hpp>
#include <discretum/scheme/implicit_kernel.hpp>
#include <discretum/scheme/newton_form.hpp>
#include <discretum/scheme/packed_kernel.hpp>
#include <discretum/scheme/splitting_kernel.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

enum class KernelKind : std::uint8_t { tableau, splitting, lanes, newton };

template <Embedding E>
constexpr KernelKind choose_kernel(const Structure& structure) {
  if (structure.is_variational() || std::same_as<InnerOf<E>, Verlet>) {
    const bool can_land = structure.constraints == 0 || structure.autonomous_velocity;
    return structure.separable && can_land && splits(tableau_of<E>) ? KernelKind::splitting : KernelKind::lanes;
  }
  if (is_explicit(tableau_of<E>)) return KernelKind::tableau;
  return is_for_stiff_problems(tableau_of<E>) || structure.form == Form::implicit ? KernelKind::newton
                                                                                  : KernelKind::lanes;
}

template <class M, Real T, Embedding E>
constexpr auto choose_form() {
  if constexpr (choose_kernel<E>(M::structure) == KernelKind::newton) {
    return std::type_identity<NewtonForm<M, T, E>>{};
  } else if constexpr (M::structure.second_order) {
    return std::type_identity<SecondOrderForm<M, T>>{};
  } else if constexpr (M::structure.is_action()) {
    return std::type_identity<CanonicalForm<M, T>>{};
  } else {
    return std::type_identity<FirstOrderForm<M, T>>{};
  }
}

template <class M, Real T, Embedding E>
using FormFor = typename decltype(choose_form<M, T, E>())::type;

// `Implicit` is the kernel that serves if the step is implicit.
template <class M, Real T, Embedding E, template <class, class> class Implicit>
constexpr auto kernel_type() {
  constexpr KernelKind kind = choose_kernel<E>(M::structure);
  if constexpr (!std::same_as<E, InnerOf<E>>) {
    using Inner = typename decltype(kernel_type<M, T, InnerOf<E>, Implicit>())::type;
    return std::type_identity<ComposedKernel<Inner, E, BaseOf<T>>>{};
  } else if constexpr (kind == KernelKind::tableau) {
    return std::type_identity<ExplicitKernel<M, T, E>>{};
  } else if constexpr (kind == KernelKind::splitting) {
    return std::type_identity<
        std::conditional_t<packs_forces<M, T, E>(), PackedKernel<M, T>, SplittingKernel<M, T, E>>>{};
  } else {
    return std::type_identity<Implicit<FormFor<M, T, E>, E>>{};
  }
}

template <class M, Real T, Embedding E, template <class, class> class Implicit>
constexpr auto kernel_with_hunches() {
  using General = typename decltype(kernel_type<M, T, E, Implicit>())::type;
  if constexpr (M::hunch_count == 0 || !std::same_as<T, BaseOf<T>>) {
    return std::type_identity<General>{};
  } else if constexpr (!agree_in_layout(M::derivation, M::WithHunches::derivation)) {
    return std::type_identity<General>{};
  } else {
    return std::type_identity<
        EitherKernel<M, T, typename decltype(kernel_type<typename M::WithHunches, T, E, Implicit>())::type, General>>{};
  }
}

template <class Form, class E>
using ForGrid = ImplicitKernel<Form, E>;
template <class Form, class E>
using ForTolerance = ControlledKernel<Form, E>;

template <class M, Real T, Embedding E>
struct Kernels {
  using Fixed = typename decltype(kernel_with_hunches<M, T, E, ForGrid>())::type;
  using Controlled = typename decltype(kernel_with_hunches<M, T, E, ForTolerance>())::type;
};

template <class E>
inline constexpr bool controls_error = requires { Definition<E>::error; };
template <int S>
inline constexpr bool controls_error<Gauss<S>> = true;
template <int S>
inline constexpr bool controls_error<Radau<S>> = true;

}  // namespace discretum::detail::inline DISCRETUM_TARGET
