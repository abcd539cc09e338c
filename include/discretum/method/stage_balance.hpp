// Tests the residuals of an implicit step that Newton's method has solved. See solver/evidence.hpp.
#pragma once

#include <discretum/method/stage_scales.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <class Form, int S>
class StageBalance {
  using X = typename Form::Space;
  using Cell = typename X::Cell;
  using Number = typename X::Number;
  using T = typename X::Scalar;
  using R = BaseOf<T>;
  using V = PackFor<T, S>;
  using L = Lanes<V, S>;
  using Fast = Frame<Form, V, S>;
  using Rates = typename Fast::Rates;
  using Change = typename MemberChoice<Number>::type;
  using Mask = MaskOf<Change>;
  using Scales = StageScales<Form, S>;
  using Handed = typename Scales::Handed;

 public:
  // Whether the residuals are small against the tolerance by themselves.
  DISCRETUM_KERNEL static Mask is_plain(const X& space, const Rates& residuals, const Rates& weights, R level) {
    return are_small(space, residuals, Still{}, weights, level);
  }

  // Those of the converged whose rates solve their equations. `earlier` has the residuals before the last change, and
  // the tolerance lies `reach` times as far as that.
  template <evidence::Rounds P>
  DISCRETUM_KERNEL static Mask confirm(const Mask& converged, const P& rounds, Fast& frame, const Rates& rates,
                                       Rates& earlier, const Rates& weights, R level, const Change& reach) {
    const Mask spared = !converged || is_plain(frame.space, earlier, weights, level);
    if (in_all_lanes(spared)) return converged;
    rounds.evaluate(frame, rates);
    Rates residuals(frame.space);
    Scales::each_rate(frame.space, [&](Cell cell, int k) DISCRETUM_FUSED {
      residuals[cell][k] = k < Form::unknowns ? Form::defect(frame, cell, rates[cell].item, k) : L(R(0));
      earlier[cell][k] = k < Form::unknowns ? evidence::progress(earlier[cell][k], residuals[cell][k]) : L(R(0));
    });
    if (in_all_lanes(spared || are_small(frame.space, residuals, earlier, weights, level))) [[likely]]
      return converged;
    return converged && look_closer(rounds, rates, residuals, earlier, weights, level, reach, spared);
  }

  // Whether the residuals at these rates are no more than the rounding of their terms, at each site.
  template <evidence::Rounds P>
  DISCRETUM_COLD static bool is_rounding(const P& rounds, const Rates& rates) {
    Rates residuals(rounds.space);
    Rates moved(rounds.space);
    rounds.residual(rates, 0, residuals);
    rounds.space.each([&](Cell cell) { moved[cell] = {}; });
    const auto small = [&](const Rates& by) { return are_small(rounds.space, residuals, by, Unweighed{}, 0); };
    return evidence::Balance<P, decltype(small)>(rounds, rates, residuals, moved, small).by_rounding();
  }

 private:
  // As amounts by which residuals have moved: none. As weights: none that excuses anything.
  template <bool IsWeight>
  struct Nothing {
    DISCRETUM_KERNEL const Nothing& operator[](Cell /*cell*/) const { return *this; }
    DISCRETUM_KERNEL L operator[](int /*k*/) const {
      return L::all(IsWeight ? scaling::weight(T(0), tiny<R>()) : T(0));
    }
  };
  using Still = Nothing<false>;
  using Unweighed = Nothing<true>;

  // Whether the residuals are small against the tolerance, or against the amounts by which they were seen to move.
  template <class Moved, class Weights>
  DISCRETUM_KERNEL static Mask are_small(const X& space, const Rates& residuals, const Moved& moved,
                                         const Weights& weights, R level) {
    scaling::Relative<V> worst(0);
    Scales::each_rate(space, [&](Cell cell, int k) DISCRETUM_FUSED {
      const RateRole role = Form::role(k);
      if (k >= Form::unknowns || !role.judged || role.is_exact) return;
      const L weight = role.is_defect ? weights[cell][k] : Unweighed{}[k];
      worst = larger(evidence::excess(residuals[cell][k], moved[cell][k], weight), worst);
    });
    return Scales::overall(space, worst) <= Change(evidence::margin * level);
  }

  // The members of `spared` need no answer.
  template <evidence::Rounds P>
  DISCRETUM_COLD DISCRETUM_DEVICE static Mask look_closer(const P rounds, Handed rates, Handed residuals, Rates moved,
                                                          Handed weights, R level, const Change reach,
                                                          const Mask spared) {
    const auto small = [&](const Rates& by) -> Mask {
      return spared || are_small(rounds.space, residuals, by, weights, level);
    };
    return evidence::Balance<P, decltype(small)>(rounds, rates, residuals, moved, small).by_tolerance(reach);
  }
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
