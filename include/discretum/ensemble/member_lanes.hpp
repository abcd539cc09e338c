// Which schemes can have the members of an ensemble in their lanes.
#pragma once

#include <discretum/numeric/lanes.hpp>
#include <discretum/scheme/kernel_choice.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

// A scheme whose steps need no solver that branches can have its members in lanes. So can Newton's method on a small
// model, as long as it need not pivot.
template <class S, Real T>
struct MemberLanes {
  using M = typename S::Model;
  using E = typename S::Tag;
  static constexpr Structure structure = M::structure;
  static constexpr KernelKind kind = S::kernel_kind;

  // Whether its kernels can run with masks in place of branches.
  static constexpr bool is_maskable = [] {
    if constexpr (M::on_sites || structure.is_deferred || Definition<E>::block > 1 || structure.constraints > 0 ||
                  structure.form == Form::implicit) {
      return false;
    } else if constexpr (kind == KernelKind::newton) {
      constexpr int most_carried = 32;  // beyond which the matrices of a pack of members leave the cache
      return structure.carried <= most_carried && JacobianSource<M>::plan.fits && order_of<E> > 1;
    } else {
      return (!M::table.has_orientation() || is_symmetric<E>) && !is_lifted<M, E> &&
             !(kind == KernelKind::splitting && structure.form == Form::action);
    }
  }();
  static constexpr bool possible = is_maskable && Batch<PackFor<T, 64>>;

  // Lanes take the general kernel, which for a velocity in `pow` needs several times the steps of the specialised one.
  static constexpr bool loses_form = [] {
    if constexpr (possible) {
      if constexpr (M::specialisation_count > 0) return M::Specialised::structure.form != structure.form;
    }
    return false;
  }();

  // Stages are work enough to fill the processor, and so is a large model. A value is held three times during a step,
  // so more than nine packs of them leave the registers.
  static constexpr int packs = kind == KernelKind::lanes || structure.carried > 8 ? 1
                               : structure.carried > 3                            ? 2
                               : structure.carried == 3                           ? 3
                                                                                  : 4;
  using Number = FullLanes<T, packs>;
};

// The kernel for members in the lanes of N: on one grid, or under error control.
template <class S, InLanes N, bool IsAdaptive = false>
struct MemberKernelChoice : decltype(kernel_type<typename S::Model, N, typename S::Tag, ImplicitKernel>()) {};

template <class S, InLanes N>
  requires(S::kernel_kind == KernelKind::tableau)
struct MemberKernelChoice<S, N, true>
    : std::type_identity<ExplicitKernel<typename S::Model, N, typename S::Tag, MemberSpace<typename S::Model, N>>> {};

template <class S, InLanes N>
  requires(S::kernel_kind != KernelKind::tableau)
struct MemberKernelChoice<S, N, true>
    : std::type_identity<
          ControlledKernel<FormFor<MemberSpace<typename S::Model, N>, typename S::Tag>, typename S::Tag>> {};

template <class S, InLanes N, bool IsAdaptive = false>
using MemberKernelOf = typename MemberKernelChoice<S, N, IsAdaptive>::type;

}  // namespace discretum::detail::inline DISCRETUM_TARGET
