// `embed`: a model and an embedding make a scheme, and their structure picks its kernel.
#pragma once

#include <discretum/scheme/explicit_kernel.hpp>
#include <discretum/scheme/implicit_kernel.hpp>
#include <discretum/scheme/splitting_kernel.hpp>

namespace discretum {
namespace detail {

enum class KernelKind : std::uint8_t { tableau, splitting, lanes, newton };

template <Embedding E>
constexpr KernelKind choose_kernel(const Structure& structure) {
  if (structure.is_action() || std::same_as<E, Verlet>) {
    return structure.separable && splits(tableau_of<E>) ? KernelKind::splitting : KernelKind::lanes;
  }
  if (is_explicit(tableau_of<E>)) return KernelKind::tableau;
  return is_for_stiff_problems(tableau_of<E>) ? KernelKind::newton : KernelKind::lanes;
}

// An immutable value: the parts with the numbers that they captured.
template <Embedding E, Expression... Parts>
struct Scheme {
  using Tag = E;
  using Model = detail::Model<Parts...>;
  static constexpr KernelKind kernel_kind = choose_kernel<E>(Model::structure);

  hana::tuple<Parts...> parts;

  template <Real T>
  [[nodiscard]] constexpr Row<T, number_count<Parts...>> numbers() const {
    return hana::unpack(parts, [](const Parts&... each) { return detail::numbers_in<T>(each...); });
  }
};

// Stands in for a scheme whose mistake has been reported.
struct BrokenScheme {};

template <class T>
inline constexpr bool is_scheme = std::same_as<T, BrokenScheme>;
template <Embedding E, Expression... Parts>
inline constexpr bool is_scheme<Scheme<E, Parts...>> = true;

template <class T>
concept AnyScheme = is_scheme<T>;

template <class M, Real T, class ActionProgram>
using SystemFor = std::conditional_t<M::structure.form == Form::equations, EquationSystem<M, T>,
                                     std::conditional_t<M::structure.form == Form::constant_mass,
                                                        ConstantMassSystem<M, T>, ActionSystem<M, T, ActionProgram>>>;

template <class S, Real T>
auto make_kernel(const ConstantsOf<typename S::Model, T>& constants, const PointOf<typename S::Model, T>& start) {
  using E = typename S::Tag;
  using M = typename S::Model;
  if constexpr (S::kernel_kind == KernelKind::tableau) {
    return ExplicitKernel<EquationSystem<M, T>, E>(constants, start);
  } else if constexpr (S::kernel_kind == KernelKind::splitting) {
    return SplittingKernel<SystemFor<M, T, RateProgram<M>>, E>(constants, start);
  } else {
    using System = SystemFor<M, T, CanonicalProgram<M, true>>;
    using Equations =
        std::conditional_t<M::structure.second_order, SecondOrderForm<System>,
                           std::conditional_t<M::structure.is_action(), CanonicalForm<System>, FirstOrderForm<System>>>;
    return ImplicitKernel < Equations, stages_of<E>,
           S::kernel_kind == KernelKind::lanes > (stage_weights<E, T, M::structure.is_action()>, constants, start);
  }
}

template <class Part>
constexpr void check_part(Diagnosis& diagnosis, bool alone) {
  if constexpr (is_binding<Part>) {
    diagnosis.report(Fault::assignment_for_equation, tokens_of<typename Part::Symbol>[0].name);
  } else if constexpr (!Expression<Part>) {
    diagnosis.report(Fault::not_a_part);
  } else if (shape_of<Part>.sort == Sort::invalid) {
    diagnosis.report(Fault::reported);
  } else if (Part::Parts::token.syntax == Syntax::integral && alone) {
    if (shape_of<Part>.rows > 0) diagnosis.report(Fault::vector_action);
  } else if (shape_of<Part>.sort != Sort::equation) {
    diagnosis.report(Fault::not_a_part);
  }
}

template <class... Parts>
constexpr Diagnosis check_parts() {
  Diagnosis diagnosis;
  (detail::check_part<Parts>(diagnosis, sizeof...(Parts) == 1), ...);
  if (sizeof...(Parts) == 0) diagnosis.report(Fault::not_a_part);
  return diagnosis;
}

template <Embedding E, class M>
constexpr Diagnosis check_embedding() {
  Diagnosis diagnosis = M::structure.diagnosis;
  if (!diagnosis.ok()) return diagnosis;
  if (M::structure.is_action()) {
    if (!is_variational<E>) diagnosis.report(Collocation<E> ? Fault::zero_weight : Fault::action_needs_nodes);
  } else if (std::same_as<E, Verlet>) {
    for (int k = 0; k < M::structure.unknowns; ++k) {
      const bool reads_velocity = (M::derivation.graph.reads_of(M::derivation.rate[k]) & reads::velocity) != 0;
      if (M::table.owner(k).order != 2 || reads_velocity)
        diagnosis.report(Fault::not_for_verlet, M::table.owner(k).name);
    }
  }
  return diagnosis;
}

}  // namespace detail

// Replaces D and integral in a system of equations, or in an action, by the discrete operators of E.
template <detail::Embedding E, std::copy_constructible... Parts>
constexpr detail::AnyScheme auto embed(const Parts&... parts) {
  if constexpr (constexpr detail::Diagnosis found = detail::check_parts<Parts...>(); !detail::Check<found>::ok) {
    return detail::BrokenScheme{};
  } else if constexpr (constexpr detail::Diagnosis in_model = detail::check_embedding<E, detail::Model<Parts...>>();
                       !detail::Check<in_model>::ok) {
    return detail::BrokenScheme{};
  } else {
    return detail::Scheme<E, Parts...>{boost::hana::tuple<Parts...>(parts...)};
  }
}

}  // namespace discretum
