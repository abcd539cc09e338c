// The scale of each rate of an implicit step, by which its changes are judged: the size of the value that it drives,
// its tolerance, and any noise that has been measured in it.
#pragma once

#include <discretum/method/stage_rounds.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <class Form, int S>
class StageScales {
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
  using M = typename X::Model;
  using Time = TimeOf<X>;

 public:
  // What a cold function takes of the rates: a copy of those that can live in registers.
  using Handed = std::conditional_t<Fast::lies_in_memory, const Rates&, const Rates>;

  // What is added to the scale of each rate, on a grid and under error control.
  struct NoFloor {
    static constexpr bool is_tolerance = false;
    DISCRETUM_KERNEL R operator()(int /*k*/) const { return R(0); }
  };

  struct Allowances {
    static constexpr bool is_tolerance = true;
    const Row<Time, Form::rates>& allowed;
    Time factor;
    DISCRETUM_KERNEL Time operator()(int k) const { return allowed[k] * factor; }
  };

  // The change of a rate that rounding alone can cause. A stiff step divides the errors of its values by the small
  // eigenvalues of a.
  DISCRETUM_DEVICE static R rounding_level() {
    return (Form::outputs == Outputs::residuals ? 8 * S * S : 8) * epsilon<T>();
  }

  // `yes` for the members of the mask, and `no` for the others.
  DISCRETUM_KERNEL static L masked([[maybe_unused]] const Mask& mask, const L& yes, [[maybe_unused]] const L& no) {
    if constexpr (InLanes<Number>) {
      return select(mask, yes, no);
    } else {
      return yes;  // one run does nothing once it is done
    }
  }

  // Unrolled, it takes the outputs from their registers. A loop that only copies would also become a call.
  template <class Body>
  DISCRETUM_KERNEL static void each_rate(const X& space, Body body) {
    space.each([&](Cell cell) DISCRETUM_FUSED {
      repeat<Form::rates, (Fast::unrolled || (L::in_registers && L::parts * Form::rates <= 36))>(
          [&](int k) DISCRETUM_FUSED { body(cell, k); });
    });
  }

  DISCRETUM_KERNEL static Change overall(const X& space, const scaling::Relative<V>& sizes) {
    if constexpr (InLanes<Number>) {
      return sizes.part[0];
    } else {
      return space.largest(largest_lane(sizes));
    }
  }

  // The weights turn the change of a rate into a relative change of the value that it drives. On a lattice a small
  // value has the rounding errors of its large neighbours, so its scale includes those.
  template <class Floor>
  DISCRETUM_KERNEL void weigh(Fast& frame, const Rates& rates, Rates& weights, const Mask& kept, R level, Floor floor,
                              [[maybe_unused]] bool has_run) const {
    const Time frequency = Time(1) / magnitude(frame.interval.length);
    const auto least_of = [&](int k) DISCRETUM_FUSED -> Time { return Time(floor(k)) + Time(tiny<T>()); };
    [[maybe_unused]] const R per_level = 1 / level;
    const auto of_value = [&](Cell cell, int k) DISCRETUM_FUSED -> T {
      // A velocity with a tolerance of its own has only the rounding of its position.
      const bool is_own = Form::has_balance && Floor::is_tolerance && k < Form::unknowns;
      const Time per_time = is_own ? Time(frequency * Time(rounding_level() / level)) : frequency;
      return Form::role(k).driven < 0 ? T(0) : T(magnitude(frame.y(cell, Form::role(k).driven)) * per_time);
    };
    const auto of_noise = [&]([[maybe_unused]] std::size_t group, [[maybe_unused]] int k) DISCRETUM_FUSED -> T {
      if constexpr (InLanes<Number>)
        return T(0);
      else
        return T(Number(noise_.at(group, k) * per_level));
    };
    if constexpr (Batch<V> && !Fast::unrolled && !X::is_extended && !Form::has_terms) {
      // What all stages share is worked out apart, for many rates at once.
      Row<T, Form::rates> shared;
      for (int k = 0; k < Form::rates; ++k) shared[k] = of_value({}, k) + (of_noise(0, k) + least_of(k));
      for (int k = 0; k < Form::rates; ++k) weights.value[k] = scaling::weight(magnitude(rates.value[k]), shared[k]);
      return;
    }
    Fast::template each<Form::rates>([&](int k) DISCRETUM_FUSED {
      const auto size = [&](Cell cell, int p) DISCRETUM_FUSED -> V {
        const V own = V(of_value(cell, k)) + magnitude(rates[cell][k].part[p]);
        if constexpr (Form::has_terms) {
          if (has_run && k >= Form::unknowns)
            return own + magnitude(Form::terms(frame, cell, k - Form::unknowns).part[p]) *
                             V(Time(frequency * Time(rounding_level()) / Time(level)));
        }
        return own;
      };
      V shared(0);
      if constexpr (X::is_extended && !M::structure.on_tree) {
        const auto of_cell = [&](Cell cell)
                                 DISCRETUM_FUSED -> V { return larger(size(cell, 0), size(cell, L::parts - 1)); };
        frame.space.each([&](Cell cell) { shared = larger(of_cell(cell), shared); });
        shared = V(frame.space.largest(shared));
        if (frame.space.has_islands())
          return weigh_islands(frame.space, k, size, of_cell, shared, of_noise(0, k), least_of(k), level, weights);
        shared = shared * V(rounding_level() / level);
      }
      Time least = least_of(k);
      if constexpr (!X::is_extended && !is_tangent<T> && !InLanes<Number>)
        least += of_noise(0, k);
      else if constexpr (!M::structure.on_tree)
        shared += V(of_noise(0, k));
      frame.space.each([&](Cell cell) DISCRETUM_FUSED {
        if constexpr (M::structure.on_tree) shared = V(of_noise(cell, k));
        const L own = L::from_parts([&](int p) DISCRETUM_FUSED {
          return scaling::weight(X::is_extended || is_tangent<T> ? V(size(cell, p) + shared) : size(cell, p), least);
        });
        weights[cell][k] = masked(!kept, own, weights[cell][k]);
      });
    });
  }

  // Replaces the rates by the next iterate, and returns the largest relative change. A NaN may go unseen here, but not
  // in the step's result.
  //
  // A mass matrix magnifies the rounding of the momenta by its condition number, and a velocity may be no more than
  // that. So the velocities are also done once the momenta balance to rounding.
  //
  // A momentum has no tolerance. So under error control a force counts only by the velocities that it moves, which it
  // does within the same round.
  template <bool HasTolerance, class Next>
  DISCRETUM_KERNEL static Change improve(Fast& frame, Rates& rates, const Rates& weights, const Mask& going, R level,
                                         Next next) {
    using Size = scaling::Relative<V>;
    Size worst(0);
    Size rest(0);  // a second chain of maxima halves the wait for the verdict
    Size of_velocities(0);
    Size of_momenta(0);
    const auto note = [](Size& most, const L& change, const L& weight) DISCRETUM_FUSED {
      repeat<L::parts, L::in_registers>(
          [&](int p) DISCRETUM_FUSED { most = larger(scaling::relative(change.part[p], weight.part[p]), most); });
    };
    each_rate(frame.space, [&](Cell cell, int k) DISCRETUM_FUSED {
      const L improved = next(cell, k);
      if (Form::has_balance && k < Form::unknowns) {
        note(of_velocities, improved - rates[cell][k], weights[cell][k]);
        if constexpr (Form::has_balance)
          note(of_momenta, Form::imbalance(frame, cell, k), weights[cell][Form::unknowns + k]);
      } else if (Form::role(k).judged && !(Form::has_balance && HasTolerance)) {
        note(Fast::unrolled || k % 2 == 0 ? worst : rest, improved - rates[cell][k], weights[cell][k]);
      }
      rates[cell][k] = masked(going, improved, rates[cell][k]);
    });
    if constexpr (!Fast::unrolled) worst = larger(rest, worst);
    if constexpr (Form::has_balance) {
      const Size as_change(Time(Time(-level) / (Time(rounding_level()) * magnitude(frame.interval.length))));
      worst = larger(Size(-larger(Size(-of_velocities), Size(of_momenta * as_change))), worst);
    }
    return overall(frame.space, worst);
  }

  [[nodiscard]] DISCRETUM_FUSED bool has_noise() const { return noise_.is_known(); }
  void forget_noise() { noise_.forget(); }

  template <evidence::Rounds P>
  DISCRETUM_COLD bool find_noise(const P rounds, Handed rates, Handed weights, R level) {
    return noise_.explain(rounds, rates, weights, level);
  }

  // After a step with these rates. The rounds begin at its end.
  template <evidence::Rounds P>
  DISCRETUM_COLD void fade_noise(const P rounds, const Rates& rates) {
    noise_.fade(rounds, [&](Cell cell, int k) {
      const int driven = Form::role(k).driven;
      const T value = driven < 0 ? T(0) : T(rounds.start[cell].value[driven] * (1 / rounds.interval.length));
      return L::all(T(magnitude(value) + magnitude(rates[cell][k][S - 1])));
    });
  }

 private:
  // Each island of sites has its own largest value. The noise was measured on the one where that is `largest`, and is
  // shared out by size, with room for chance.
  template <class Size, class OfCell>
  static void weigh_islands(const X& space, int k, Size size, OfCell of_cell, const V& largest, const T& noise, R least,
                            R level, Rates& weights) {
    constexpr int room = 1024;
    typename X::template PerCell<V> around(space);
    space.each([&](Cell cell) DISCRETUM_FUSED { around[cell] = of_cell(cell); });
    space.spread_over_islands(around);
    const V per_largest = scaling::weight(largest, tiny<R>());
    const V whole = scaling::weight(V(0), R(1));
    space.each([&](Cell cell) DISCRETUM_FUSED {
      const V share = -larger(V(scaling::weighed(around[cell], per_largest) * V(R(-room))), V(-whole));
      const V added = around[cell] * V(rounding_level() / level) + scaling::weighed(V(noise), share);
      weights[cell][k] =
          L::from_parts([&](int p) DISCRETUM_FUSED { return scaling::weight(V(size(cell, p) + added), least); });
    });
  }

  // A member of an ensemble that stalls on noise takes its step again by itself.
  std::conditional_t<InLanes<Number>, Unused, evidence::Noise<Number, Form::rates, M::structure.on_tree>> noise_{};
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
