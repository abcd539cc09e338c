// An implicit kernel that tells the values at the stages of its steps.
#pragma once

#include <discretum/adjoint/cotangent.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET::adjoint {

// Between the stages of one site, and those of a cell of a Space, which may hold several sites.
template <class X, int S>
struct CellStages {
  using T = typename X::Number;
  using OfSite = Lanes<PackFor<T, S>, S>;
  using OfCell = Lanes<PackFor<typename X::Scalar, S>, S>;

  DISCRETUM_FUSED static OfSite get(const OfCell& x, [[maybe_unused]] int lane) {
    if constexpr (std::same_as<OfSite, OfCell>) {
      return x;
    } else {
      OfSite own{};
      for (int i = 0; i < S; ++i) own.set(i, X::get(x.part[i], lane));
      return own;
    }
  }

  DISCRETUM_FUSED static void set(OfCell& x, [[maybe_unused]] int lane, const OfSite& own) {
    if constexpr (std::same_as<OfSite, OfCell>) {
      x = own;
    } else {
      for (int i = 0; i < S; ++i) X::set(x.part[i], lane, own[i]);
    }
  }
};

template <class Form, Embedding E>
class StageRecorder : public ImplicitKernel<Form, E> {
  using Iteration = StageIteration<Form, E>;
  using X = typename Form::Space;
  using M = NaturalOf<typename X::Model>;
  using T = typename X::Number;
  using Between = CellStages<X, stages_of<E>>;
  using L = typename Between::OfSite;
  static constexpr int n = M::structure.unknowns;

 public:
  StageRecorder(const ConstantsOf<M, T>& constants, const PointOf<M, T>& start)
      : ImplicitKernel<Form, E>(constants, start), extent_(constants) {}

  using Iteration::arrival_;

  // With constraints, `impulse` gets what they have added to the momenta at the end of the step.
  DISCRETUM_FUSED Outcome step(const Interval<BaseOf<T>>& interval, L* values, [[maybe_unused]] T* impulse) {
    const typename Iteration::State before = Iteration::y_;
    if (const Outcome outcome = ImplicitKernel<Form, E>::step(interval); !outcome.ok()) return outcome;
    const auto& rates = Iteration::rates_;
    typename Iteration::Fast frame(Iteration::space_, Iteration::form_, Iteration::weights(), before, interval);
    Form::template place<true>(frame, rates, frame.weights);
    Iteration::space_.each_lane([&](typename X::Cell cell, int lane, std::size_t site) DISCRETUM_FUSED {
      const auto put = [&](int channel, const auto& x)
                           DISCRETUM_FUSED { values[extent_.of(channel) + site] = Between::get(x, lane); };
      if constexpr (M::structure.is_action()) {
        for (int j = 0; j < 2 * n; ++j) put(j, frame.input(cell, j));
        for (int c = 0; c < X::Model::structure.constraints; ++c) put(2 * n + c, rates[cell][n + c]);
      } else {
        for (int c = 0; M::structure.carried < channels_of<M> && c < channels_of<M>; ++c) values[c] = L::all(T(0));
        for (int j = 0; j < M::structure.carried; ++j) put(carried_slots<M>[j], frame.input(cell, j));
        for (int k = 0; M::structure.form == detail::Form::implicit && k < Form::rates; ++k) {
          if (Form::role(k).own_slot >= 0) put(Form::role(k).own_slot, rates[cell][k]);
        }
      }
      if constexpr (X::Model::structure.constraints > 0) {
        Row<T, 2 * n> increment;
        Form::increment(frame, cell, rates[cell].item, increment.item);
        for (int k = 0; k < n; ++k)
          impulse[k] = (Iteration::y_[cell].value[n + k] - before[cell].value[n + k]) - increment[n + k];
      }
    });
    return {};
  }

 private:
  Extent<M> extent_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET::adjoint
