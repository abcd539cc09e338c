// The equations of an implicit step, transposed. They are linear in some x, with one value for each stage. Let y' be
// the derivatives by the end of the step, and Y_i those by the values at stage i.
//
// For equations, x_i = h (b_i y' + sum_j a_ji Y_j) weighs the slopes, and Y_i = J_i' x_i. Implicit ones have a further
// x on each residual, such that Y_i has no part in the highest derivatives.
//
// For an action, x_i are the derivatives by the momenta at the stages. They give the weights of the forces,
// a_i = h (b_i p' + sum_j â_ji x_j), and (Q_i, V_i) is the gradient of a_i . F - x_i . P. Then
//   V_i + h (b_i q' + sum_j a_ji Q_j) = 0,
// whose left side, through the inverse mass, corrects x. That is the variational step again, on the derivatives. Each
// constraint has a further x at all stages but the first, such that G a_i vanishes at all but the last.
#pragma once

#include <discretum/adjoint/step_adjoint.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET::adjoint {

// Lanes past the last stage are zero, but for the time. Index 1 is for momenta.
template <Real R, int S>
struct TransposedWeights {
  using Column = typename Mixer<R, S>::Column;

  alignas(64) Mixer<R, S> mix[2];
  Mixer<R, S> behind;  // extrapolates x to the step before
  Column rows[2][static_cast<std::size_t>(S + 1)];
  Column time;
};

template <Embedding E, Real R, bool Variational>
DISCRETUM_INLINE const TransposedWeights<R, stages_of<E>>& transposed_weights() {
  return table_for<R>([] {
    constexpr int s = stages_of<E>;
    const auto w = precise_tableau<E, R>();
    const bool is_smooth = w.has_distinct_nodes() && weighs_every_node(tableau_of<E>);
    TransposedWeights<R, s> out{};
    for (int lane = 0; lane < padded<R, s>; ++lane) out.time[lane] = static_cast<R>(w.c[smaller(lane, s - 1)]);
    for (int i = 0; i < s; ++i) {
      for (int j = 0; j <= s; ++j) {
        for (int half = 0; half < 2; ++half) {
          out.rows[half][j][i] =
              static_cast<R>(Variational && half == 1 && j < s ? conjugate(w, j, i) : stage_weight(w, j, i));
          if (j < s) out.mix[half].set(i, j, out.rows[half][j][i]);
        }
        if (j < s && is_smooth)
          out.behind.set(i, j, static_cast<R>(w.b[i] / w.b[j] * lagrange(w.c, j, decltype(w.c[i] + 1)(w.c[i] - 1))));
      }
    }
    return out;
  });
}

template <class Flow, Real T, Embedding E, Wanted W>
class TransposedStages {
  using M = NaturalOf<Flow>;
  using R = BaseOf<T>;
  static constexpr int S = stages_of<E>;
  static constexpr int n = M::structure.unknowns;
  static constexpr int m = Flow::structure.constraints;
  static constexpr bool is_action = M::structure.is_action();

 public:
  using L = Lanes<PackFor<T, S>, S>;
  static constexpr int channels = stage_channels_of<Flow>;
  static constexpr int unknowns = is_action ? n + m : channels;

  explicit TransposedStages(const ConstantsOf<M, T>& constants)
      : extent_(constants),
        linear_(constants),
        whole_(constants),
        inverse_mass_(constants),
        given_(extent_),
        pulled_(extent_),
        by_velocity_(extent_) {}

  DISCRETUM_FUSED static const TransposedWeights<R, S>& weights() {
    return transposed_weights<E, R, M::structure.is_variational()>();
  }

  DISCRETUM_FUSED static L times_of(const Interval<R>& step) {
    const L fraction = L::load(weights().time);
    return (L::all(R(1)) - fraction) * L::all(step.from) + fraction * L::all(step.to);
  }

  // `source` has the derivatives of the integrands by the stages, or is null. Both pointers must stay valid.
  DISCRETUM_FUSED void begin(const Interval<R>& step, int row, const L* values, const T* carried, const L* source) {
    length_ = L::all(step.length);
    time_ = times_of(step);
    for (int half = 0; half < 2; ++half) gains_[half] = length_ * L::load(weights().rows[half][row]);
    values_ = values;
    carried_ = carried;
    source_ = source;
    linear_.at(time_, values);
    if constexpr (is_action) inverse_mass_.at(time_, values);
  }

  [[nodiscard]] DISCRETUM_FUSED const T* carried() const { return carried_; }
  void carry(const T* carried) { carried_ = carried; }

  // What x lacks, to first order. Without `Whole`, only the part that is linear in x.
  DISCRETUM_FUSED void correction(const L* x, bool whole, L* out) {
    linear_.again(prepare(x, whole), pulled_.data());
    if constexpr (is_action) {
      extent_.template each<n>([&](std::size_t i) DISCRETUM_FUSED {
        by_velocity_[i] = weight_of(i, 0, pulled_[i], whole) + pulled_[extent_.of(n) + i];
        out[i] = L::all(R(0));
      });
      inverse_mass_.again(by_velocity_.data(), out);
      for (int c = 0; c < m; ++c) {
        out[n + c] = L::all(R(0));
        for (int i = 0; i < S; ++i)
          Stages<L>::add(out[n + c], i, i == 0 ? x[n + c][0] : pulled_.data()[2 * n + c][i - 1]);
      }
    } else {
      for (int c = 0; c < channels; ++c) {
        for (std::size_t i = extent_.of(c); i < extent_.of(c + 1); ++i) {
          out[i] = halves[c] >= 0   ? weight_of(i, halves[c], pulled_[i], whole) - x[i]
                   : is_residual[c] ? pulled_[i]
                                    : -x[i];
        }
      }
    }
  }

  // With the solution x, takes the derivatives to the start of the step.
  template <class Integrals>
  DISCRETUM_FUSED void finish(const L* x, Visit<M, T, Integrals>& visit) {
    const L* const given = prepare(x, true);
    auto yield = [&]() DISCRETUM_FUSED {
      if constexpr (is_one_program)
        return linear_(time_, values_, given, T(1), pulled_.data(), visit.bar.sums);
      else
        return whole_(time_, values_, given, T(1), pulled_.data(), visit.bar.sums);
    }();
    if constexpr (W.time) {
      if constexpr (is_action) {
        extent_.template each<n>(
            [&](std::size_t i) { yield.value += weight_of(i, 0, pulled_[i], true) * values_[extent_.of(n) + i]; });
      }
      visit.note(time_, yield.time, yield.value);
    }
    for (int c = 0; c < channels_of<M>; ++c) {
      const L* const own = is_action && c >= n ? x - extent_.of(n) : pulled_.data();
      for (std::size_t i = extent_.of(c); (is_action || halves[c] >= 0) && i < extent_.of(c + 1); ++i)
        visit.bar.carried[i] += own[i].total();
    }
  }

 private:
  // The code of a link is costly to compile, so it serves for both.
  static constexpr bool is_one_program = M::structure.on_tree || (W.variables == 0 && !W.time);

  // For each channel of equations: 1 for a momentum, 0 for another value that a step carries, and otherwise -1.
  static constexpr Row<int, channels> halves = [] {
    Row<int, channels> found;
    std::ranges::fill(found.item, -1);
    for (int j = 0; !is_action && j < M::structure.carried; ++j)
      found[carried_slots<M>[j]] = M::structure.form == Form::hamiltonian && 2 * j >= M::structure.carried ? 1 : 0;
    return found;
  }();

  static constexpr Row<bool, channels> is_residual = [] {
    Row<bool, channels> found{};
    for (int k = 0; M::structure.form == Form::implicit && k < n; ++k) found[highest_slots<M>[k]] = true;
    return found;
  }();

  DISCRETUM_FUSED L weight_of(std::size_t i, int half, const L& of_stages, bool whole) const {
    return length_ * of_stages.mixed(weights().mix[half]) + gains_[half] * L::all(whole ? carried_[i] : T(0));
  }

  // Returns the weights for x, and sets what their pullback adds to.
  DISCRETUM_FUSED const L* prepare(const L* x, bool whole) {
    pulled_.clear();
    if (whole && source_ != nullptr) std::copy_n(source_, extent_.of(channels_of<M>), pulled_.data());
    if constexpr (is_action) {
      extent_.template each<n>([&](std::size_t i) DISCRETUM_FUSED {
        given_[i] = weight_of(extent_.of(n) + i, 1, x[i], whole);
        given_[extent_.of(n) + i] = -x[i];
      });
      for (int c = 0; c < m; ++c) given_.data()[2 * n + c] = x[n + c];
      return given_.data();
    } else {
      return x;
    }
  }

  Extent<M> extent_;
  PullbackOf<Flow, Use::dynamics, (is_one_program ? W : Wanted{}), L> linear_;
  std::conditional_t<is_one_program, Unused, PullbackOf<Flow, Use::dynamics, W, L>> whole_;
  std::conditional_t<is_action, PullbackOf<Flow, Use::inverse_mass, Wanted{}, L>, Unused> inverse_mass_;
  Array<M, L, is_action ? channels : 0> given_;
  Array<M, L, channels> pulled_;
  Array<M, L, is_action ? n : 0> by_velocity_;
  L length_{};
  L time_{};
  L gains_[2]{};
  const L* values_ = nullptr;
  const T* carried_ = nullptr;
  const L* source_ = nullptr;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET::adjoint
