// The kernels of an ensemble, with its members in the lanes.
#pragma once

#include <discretum/numeric/members.hpp>
#include <discretum/scheme/kernel_choice.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

// Fixed-point iteration with a loop over the stages. A member that has converged stands still while the others go on,
// so that they cannot change its result. One that does not converge becomes NaN, and is run again by itself.
template <class Form, Collocation E>
class MemberKernel : public StageIteration<Form, E> {
  using Base = StageIteration<Form, E>;
  using typename Base::Fast, typename Base::R, typename Base::Rates, typename Base::T;
  using Pack = typename T::Pack;

 public:
  using Base::Base;

  [[gnu::noinline]] Outcome step(const Interval<R>& interval) {
    Fast frame(this->form_, Base::weights(), this->y_.value, interval);
    Rates rates;
    this->predict(rates, interval.length);
    Rates gauges = rates;
    const Pack level(Base::rounding_level());
    auto going = level > Pack(0);
    Pack last(infinity<R>());
    Pack before_last = last;
    for (int sweeps = 0; sweeps < 64 && xsimd::any(going); ++sweeps) {
      if (sweeps < 3 || sweeps % 8 == 0) this->set_gauges(frame, rates, gauges, [](int) { return R(0); });
      const Rates old = rates;
      const Pack change = this->sweep(frame, rates, gauges).pack[0];
      each_rate(rates, [&](Pack& rate, int k, int i) { rate = xsimd::select(going, rate, old[k].part[i].pack[0]); });
      going = going && change > level && (change < before_last || change > level * Pack(64));
      before_last = std::exchange(last, change);
    }
    each_rate(rates, [&](Pack& rate, int /*k*/, int /*i*/) {
      rate = xsimd::select(going, Pack(std::numeric_limits<R>::quiet_NaN()), rate);
    });
    this->commit(this->result(frame, rates), rates, interval.length);
    return {};
  }

 private:
  template <class F>
  DISCRETUM_FUSED static void each_rate(Rates& rates, F f) {
    for (int k = 0; k < Form::rates; ++k) {
      for (int i = 0; i < Base::S; ++i) f(rates[k].part[i].pack[0], k, i);
    }
  }
};

template <class Form, class E>
using ForMembers = MemberKernel<Form, E>;

// A scheme whose steps need no solver that branches can have its members in lanes.
template <class S, Real T>
struct MemberLanes {
  static constexpr Structure structure = S::Model::structure;
  static constexpr KernelKind kind = S::kernel_kind;
  static constexpr bool possible = Batch<PackFor<T, 64>> && Definition<typename S::Tag>::block == 1 &&
                                   structure.constraints == 0 && structure.form != Form::implicit &&
                                   kind != KernelKind::newton &&
                                   !(kind == KernelKind::splitting && structure.form == Form::action);

  // Stages are work enough to fill the processor, and so is a large model. Only AVX-512 has the registers for twelve
  // packs of values and their rates.
  static constexpr int packs = kind == KernelKind::lanes || structure.carried > 8      ? 1
                               : structure.carried > 3                                 ? 2
                               : structure.carried == 3 && sizeof(PackFor<T, 64>) < 64 ? 3
                                                                                       : 4;
  using Number = Members<T, packs>;
};

template <class S, Real T>
using MemberKernelOf = typename decltype(kernel_type<typename S::Model, typename MemberLanes<S, T>::Number,
                                                     typename S::Tag, ForMembers>())::type;

}  // namespace discretum::detail::inline DISCRETUM_TARGET
