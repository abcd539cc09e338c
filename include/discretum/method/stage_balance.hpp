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

  // The residuals of the last two rounds.
  struct History {
    Rates last;
    Rates before;

    DISCRETUM_KERNEL explicit History(const X& space) : last(space), before(space) {
      Scales::each_rate(space, [&](Cell cell, int k) DISCRETUM_FUSED { last[cell][k] = before[cell][k] = L(R(0)); });
    }

    // The frame has been run on the rates.
    DISCRETUM_KERNEL void note(const Mask& going, Fast& frame, const Rates& rates) {
      Scales::each_rate(frame.space, [&](Cell cell, int k) DISCRETUM_FUSED {
        if (k >= Form::unknowns) return;
        before[cell][k] = Scales::masked(going, last[cell][k], before[cell][k]);
        last[cell][k] = Scales::masked(going, Form::defect(frame, cell, rates[cell].item, k), last[cell][k]);
      });
    }
  };

  // Those of the converged whose rates solve their equations. The tolerance lies `reach` times as far as the last
  // change. The first residual is that of the guess, and its fall says nothing of what the matrix misses. So only those
  // that have had three rounds are `seasoned`, and the others need the residuals of their result.
  template <evidence::Rounds P>
  DISCRETUM_KERNEL static Mask confirm(const Mask& converged, const Mask& seasoned, const P& rounds, Fast& frame,
                                       const Rates& rates, History& history, const Rates& weights, R level,
                                       const Change& reach) {
    const X& space = frame.space;
    Mask spared = !converged || is_plain(space, history.last, weights, level);
    if (in_all_lanes(spared)) return converged;
    if (!in_all_lanes(!seasoned))
      spared = spared || (seasoned && are_small(space, history.last, Moved{history}, weights, level));
    if (in_all_lanes(spared)) return converged;
    rounds.evaluate(frame, rates);
    history.note(Mask(true), frame, rates);
    if (in_all_lanes(spared || are_small(space, history.last, Moved{history}, weights, level))) [[likely]]
      return converged;
    Scales::each_rate(space,
                      [&](Cell cell, int k) DISCRETUM_FUSED { history.before[cell][k] = Moved{history}[cell][k]; });
    return converged && look_closer(rounds, rates, history.last, history.before, weights, level, reach, spared);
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
  // By how much the residuals have moved in the last round. Where the largest of an equation has fallen, one of its
  // other stages may grow by chance. Elsewhere only progress counts.
  struct Moved {
    const History& history;
    Cell cell{};

    DISCRETUM_KERNEL Moved operator[](Cell at) const { return {history, at}; }

    DISCRETUM_KERNEL L operator[](int k) const {
      const L& from = history.before[cell][k];
      const L& to = history.last[cell][k];
      if constexpr (!is_tangent<T>) {
        const auto largest = [](const L& x) DISCRETUM_FUSED {
          V most(0);
          repeat<L::parts, L::in_registers>([&](int p) DISCRETUM_FUSED { most = larger(magnitude(x.part[p]), most); });
          if constexpr (InLanes<V>)
            return most.part[0];
          else
            return largest_lane(most);
        };
        const auto has_fallen = largest(to) < largest(from);
        if constexpr (std::same_as<decltype(has_fallen), const bool>)
          return has_fallen ? magnitude(from - to) : evidence::progress(from, to);
        else
          return select(has_fallen, magnitude(from - to), evidence::progress(from, to));
      }
      return evidence::progress(from, to);
    }
  };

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
  template <class Amounts, class Weights>
  DISCRETUM_KERNEL static Mask are_small(const X& space, const Rates& residuals, const Amounts& moved,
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
