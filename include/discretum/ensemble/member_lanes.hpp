// Which schemes can have the members of an ensemble in their lanes.
#pragma once

#include <discretum/numeric/lanes.hpp>
#include <discretum/scheme/kernel_choice.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

// A scheme whose steps need no solver that branches can have its members in lanes.
template <class S, Real T>
struct MemberLanes {
  static constexpr Structure structure = S::Model::structure;
  static constexpr KernelKind kind = S::kernel_kind;
  static constexpr bool possible = Batch<PackFor<T, 64>> && !S::Model::on_sites && !structure.is_deferred &&
                                   Definition<typename S::Tag>::block == 1 && structure.constraints == 0 &&
                                   (S::Model::table.an_orientation() == nullptr || is_symmetric<typename S::Tag>) &&
                                   !is_lifted<typename S::Model, typename S::Tag> && structure.form != Form::implicit &&
                                   kind != KernelKind::newton &&
                                   !(kind == KernelKind::splitting && structure.form == Form::action);

  // Stages are work enough to fill the processor, and so is a large model. Only AVX-512 has the registers for twelve
  // packs of values and their rates.
  static constexpr int packs = kind == KernelKind::lanes || structure.carried > 8      ? 1
                               : structure.carried > 3                                 ? 2
                               : structure.carried == 3 && sizeof(PackFor<T, 64>) < 64 ? 3
                                                                                       : 4;
  using Number = FullLanes<T, packs>;
};

template <class S, Real T>
using MemberKernelOf = typename decltype(kernel_type<typename S::Model, typename MemberLanes<S, T>::Number,
                                                     typename S::Tag, ImplicitKernel>())::type;

}  // namespace discretum::detail::inline DISCRETUM_TARGET
