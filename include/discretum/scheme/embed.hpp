// `embed`: a model and an embedding make a scheme.
#pragma once

#include <discretum/scheme/kernel_choice.hpp>

namespace discretum {
namespace detail {

template <class... Parts>
struct ModelChoice : std::type_identity<ModelOf<false, Parts...>> {};

// An immutable value: the parts with the numbers and callables that they captured.
template <Embedding E, Expression... Parts>
struct Scheme {
  using Tag = E;
  using Model = typename ModelChoice<Parts...>::type;
  static constexpr KernelKind kernel_kind = choose_kernel<E>(Model::structure);

  hana::basic_tuple<Parts...> parts;
};

template <Real T, Embedding E, Expression... Parts>
constexpr Constants<T, number_count<Parts...>, ExternalsOf<Parts...>> captured_by(const Scheme<E, Parts...>& scheme) {
  return hana::unpack(scheme.parts,
                      [](const Parts&... each) -> Constants<T, number_count<Parts...>, ExternalsOf<Parts...>> {
                        return {detail::numbers_in<T>(each...), detail::externals_in(each...)};
                      });
}

// Stands in for a scheme whose mistake has been reported.
struct BrokenScheme {};

// As the result of a call, it reports without listing the call's parts, which may fill megabytes.
template <class E>
struct TooManyParts : BrokenScheme {
  static_assert(never<E>, "discretum: a model has at most 1000 scalar unknowns; write a larger one with field");
};

template <class T>
inline constexpr bool is_scheme = std::derived_from<T, BrokenScheme>;
template <Embedding E, Expression... Parts>
inline constexpr bool is_scheme<Scheme<E, Parts...>> = true;

template <class T>
concept SchemeType = is_scheme<T>;

// The parts are equations, or else one principle with any forces and constraints.
class PartCheck {
 public:
  template <class Part>
  constexpr void add() {
    if constexpr (is_binding<Part>) {
      diagnosis_.report(Fault::assignment_for_equation, tokens_of<typename Part::Symbol>[0].name);
    } else if constexpr (Expression<Part>) {
      constexpr Token root = Part::Parts::token;
      if constexpr (root.syntax == Syntax::euler_lagrange)
        add(root, tokens_of<Part>.end()[-2]);
      else
        add(root, root);
    } else {
      diagnosis_.report(Fault::not_a_part);
    }
  }

  constexpr Diagnosis finish() {
    if (principles_ + (equations_ > 0 ? 1 : 0) != 1) diagnosis_.report(Fault::not_a_part);
    if (equations_ > 0 && additions_ > 0) diagnosis_.report(Fault::clause_needs_action);
    return diagnosis_;
  }

 private:
  constexpr void add(const Token& root, const Token& inner) {
    if (root.shape.sort == Sort::invalid) return diagnosis_.report(Fault::reported);
    if (root.syntax == Syntax::equation) {
      ++equations_;
    } else if (root.syntax == Syntax::force || root.syntax == Syntax::constraint) {
      ++additions_;
    } else if (root.syntax == Syntax::hamiltonian || (inner.syntax == Syntax::integral && inner.a == 0)) {
      ++principles_;
      if (inner.syntax == Syntax::integral && inner.shape.rows > 0) diagnosis_.report(Fault::vector_action);
      if (inner.syntax == Syntax::integral && inner.shape.is_complex) diagnosis_.report(Fault::complex_action);
    } else {
      diagnosis_.report(Fault::not_a_part);
    }
  }

  Diagnosis diagnosis_;
  int equations_ = 0;
  int principles_ = 0;
  int additions_ = 0;
};

template <Embedding E>
constexpr Diagnosis check_embedding(const Structure& structure) {
  Diagnosis diagnosis = structure.diagnosis;
  if (structure.is_variational()) {
    if (!is_variational<E>) diagnosis.report(Collocation<E> ? Fault::zero_weight : Fault::action_needs_nodes);
    if (structure.constraints > 0 && Definition<E>::block > 1) diagnosis.report(Fault::constraint_in_block);
  } else if (std::same_as<InnerOf<E>, Verlet> && !structure.separable && !structure.is_degenerate) {
    diagnosis.report(Fault::not_for_verlet, structure.inseparable);
  }
  return diagnosis;
}

// <discretum/sparse.hpp> sets it.
template <Embedding E, class = void>
inline constexpr bool has_sparse_solver = false;

template <Embedding E, class... Parts>
constexpr Diagnosis check_scheme() {
  constexpr Diagnosis in_parts = [] {
    PartCheck check;
    [[maybe_unused]] const bool done[] = {true, (check.add<Parts>(), true)...};
    return check.finish();
  }();
  if constexpr (in_parts.ok()) {
    using M = typename ModelChoice<Parts...>::type;
    Diagnosis diagnosis = check_embedding<E>(M::structure);
    if (M::on_sites && choose_kernel<E>(M::structure) == KernelKind::newton && !has_sparse_solver<E>)
      diagnosis.report(Fault::needs_sparse);
    return diagnosis;
  } else {
    return in_parts;
  }
}

}  // namespace detail

// Replaces D and integral in a system of equations, or in an action, by the discrete operators of E.
template <detail::Embedding E, class... Parts>
  requires(sizeof...(Parts) <= detail::Declarations::most_deferred) && (std::copy_constructible<Parts> && ...)
constexpr detail::SchemeType auto embed(const Parts&... parts) {
  if constexpr (constexpr detail::Diagnosis found = detail::check_scheme<E, Parts...>(); detail::Check<found>::ok) {
    return detail::Scheme<E, Parts...>{boost::hana::basic_tuple<Parts...>(parts...)};
  } else {
    return detail::BrokenScheme{};
  }
}

template <detail::Embedding E, class... Parts>
  requires(sizeof...(Parts) > detail::Declarations::most_deferred)
detail::TooManyParts<E> embed(const Parts&... parts);

}  // namespace discretum
