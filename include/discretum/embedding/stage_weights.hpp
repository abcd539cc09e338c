// The weights of an implicit step, laid out for lanes and rounded so that the step stays symplectic.
//
// The unknowns are rates f_j. With the gains L_j = H b_j f_j, a value at stage i is y + sum_j m_ij L_j, where
// m_ij = a_ij / b_j, and the step ends at y + sum_j L_j. The map is symplectic if m_ij + n_ji = 1, where n belongs to
// the momenta. A rounding error in that identity pushes the energy the same way at every step. So m is rounded to a
// multiple of one power of two, which makes 1 - m exact (Antoñana, Makazaga and Murua use the same idea).
//
// For q'' = f, the position at stage i is q + H (c_i v + sum_j e_ij L_j), with e_ij = (a â)_ij / b_j. The identity is
// then e_ij + c_j = e_ji + c_i, and is made exact in the same way.
#pragma once

#include <discretum/embedding/properties.hpp>
#include <discretum/numeric/lanes.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

// Matrices are stored by columns.
template <Real T, int S>
struct StageWeights {
  using Column = T[static_cast<std::size_t>(padded<T, S>)];
  using Matrix = Column[static_cast<std::size_t>(S)];

  alignas(64) Mixer<T, S> position;  // m
  Mixer<T, S> momentum;              // n, or m again for equations
  Mixer<T, S> twice;                 // e
  Mixer<T, S> ahead;                 // extrapolates the rates to the next step
  Matrix restoring;                  // for Lobatto's nodes, the inverse of a â between stages 2 .. s and 1 .. s - 1
  Column barycentric;                // the leading coefficients of the Lagrange basis
  Column time;                       // c
  Column gain;                       // b, or 1 if some b is zero
  Column sum;                        // what is then left of b; zero past the last stage
  Column drift;                      // q moves by H (v + sum_j drift_j L_j); zero past the last stage
};

// Rounds to the finest grid on which all numbers below `bound`, a power of two, are exact in T.
template <Real T, Real P>
constexpr T round_to_grid(P x, P bound) {
  const auto shift = static_cast<T>(x < 0 ? -bound / 2 : bound / 2);
  const auto rounded = static_cast<T>(x);
  return magnitude(rounded) >= magnitude(shift) ? rounded : static_cast<T>(x + shift) - shift;
}

template <Real P, int S>
constexpr P power_of_two_above(const Row<Row<P, S>, S>& matrix, P margin) {
  P bound = 1;
  for (int i = 0; i < S; ++i) {
    for (int j = 0; j < S; ++j) {
      while (bound < magnitude(matrix[i][j] - margin) + margin) bound *= 2;
    }
  }
  return bound;
}

template <Real T, int S>
class StageWeightBuilder {
  using P = PreciseFor<T>;

 public:
  // `variational` pairs a with its conjugate. Otherwise all unknowns use a.
  constexpr StageWeightBuilder(const Tableau<P, S>& w, bool variational)
      : w_(w),
        scaled_(weighs_every_node(converted<Precise>(w))),
        coherent_(is_self_conjugate(converted<Precise>(w))),
        symplectic_(variational || coherent_) {
    for (int i = 0; i < S; ++i) {
      for (int j = 0; j < S; ++j) {
        m_[i][j] = w.a[i][j] / gain(j);
        for (int k = 0; k < S; ++k) e_[i][j] += w.a[i][k] * second(k, j) / gain(j);
      }
    }
    m_bound_ = power_of_two_above(m_, P(0.5));
    e_bound_ = power_of_two_above(e_, P(0));
  }

  [[nodiscard]] constexpr StageWeights<T, S> build() const {
    StageWeights<T, S> out{};
    const bool distinct = w_.has_distinct_nodes();
    for (int lane = 0; lane < padded<T, S>; ++lane) {
      const int i = lane < S ? lane : S - 1;
      out.time[lane] = time(i);
      P product = 1;
      for (int j = 0; j < S; ++j) product *= j == i ? P(1) : w_.c[i] - w_.c[j];
      out.barycentric[lane] = distinct ? static_cast<T>(1 / product) : T(0);
      out.gain[lane] = static_cast<T>(gain(i));
      out.sum[lane] = lane < S ? static_cast<T>(w_.b[i] / gain(i)) : T(0);
      out.drift[lane] = lane < S ? drift(i) : T(0);
      for (int j = 0; j < S; ++j) {
        out.position.set(lane, j, position(i, j));
        out.momentum.set(lane, j, symplectic_ ? 1 - position(j, i) : position(i, j));
        out.twice.set(lane, j, twice(i, j));
        out.ahead.set(lane, j, distinct ? static_cast<T>(lagrange(w_.c, j, 1 + w_.c[i])) : T(i == j ? 1 : 0));
      }
    }
    if (symplectic_ && w_.c[0] == 0 && w_.c[S - 1] == 1) set_restoring(out);
    return out;
  }

 private:
  // By Gauss-Jordan elimination. The leading minors of this matrix are not zero.
  constexpr void set_restoring(StageWeights<T, S>& out) const {
    constexpr int n = S - 1;
    Row<Row<P, 2 * S>, S> rows{};
    for (int i = 0; i < n; ++i) {
      for (int j = 0; j < n; ++j) rows[i][j] = e_[i + 1][j] * gain(j);
      rows[i][n + i] = 1;
    }
    for (int k = 0; k < n; ++k) {
      if (rows[k][k] == 0) return;
      for (int i = 0; i < n; ++i) {
        const P factor = i == k ? P(0) : rows[i][k] / rows[k][k];
        for (int j = 0; j < 2 * n; ++j) rows[i][j] -= factor * rows[k][j];
      }
    }
    for (int i = 0; i < n; ++i) {
      for (int j = 0; j < n; ++j) out.restoring[j + 1][i] = static_cast<T>(rows[i][n + j] / rows[i][i]);
    }
  }

  [[nodiscard]] constexpr P gain(int j) const { return scaled_ ? w_.b[j] : P(1); }
  [[nodiscard]] constexpr P second(int i, int j) const { return symplectic_ ? conjugate(w_, i, j) : w_.a[i][j]; }

  [[nodiscard]] constexpr T time(int i) const {
    return symplectic_ ? round_to_grid<T>(w_.c[i], e_bound_) : static_cast<T>(w_.c[i]);
  }

  [[nodiscard]] constexpr T position(int i, int j) const {
    if (!symplectic_) return static_cast<T>(m_[i][j]);
    if (coherent_ && i <= j) return i == j ? T(1) / 2 : 1 - position(j, i);
    return round_to_grid<T>(m_[i][j], m_bound_);
  }

  [[nodiscard]] constexpr T twice(int i, int j) const {
    if (!symplectic_) return static_cast<T>(e_[i][j]);
    return i <= j ? round_to_grid<T>(e_[i][j], e_bound_) : twice(j, i) + (time(i) - time(j));
  }

  [[nodiscard]] constexpr T drift(int j) const {
    if (symplectic_) return 1 - time(j);
    P sum = 0;
    for (int i = 0; i < S; ++i) sum += w_.b[i] * w_.a[i][j] / gain(j);
    return static_cast<T>(sum);
  }

  Tableau<P, S> w_;
  bool scaled_;
  bool coherent_;
  bool symplectic_;
  Row<Row<P, S>, S> m_{};
  Row<Row<P, S>, S> e_{};
  P m_bound_ = 1;
  P e_bound_ = 1;
};

template <Embedding E, Real T, bool Variational>
DISCRETUM_KERNEL inline const StageWeights<T, stages_of<E>>& stage_weights() {
  return table_for<T>([] { return StageWeightBuilder<T, stages_of<E>>(precise_tableau<E, T>(), Variational).build(); });
}

// For the error of a step: its rates at other nodes, and in the Legendre basis.
template <Real T, int S>
struct ProbeWeights {
  StageWeights<T, S> stages;
  Mixer<T, S> values;
  Mixer<T, S> legendre;
};

template <Collocation E, Real T>
DISCRETUM_KERNEL inline const ProbeWeights<T, stages_of<E>>& probe_weights() {
  return table_for<T>([] {
    using P = PreciseFor<T>;
    constexpr int s = stages_of<E>;
    const Tableau<P, s> own = precise_tableau<E, T>();
    const Tableau<P, s> other = precise_tableau<Probe<E>, T>();
    ProbeWeights<T, s> out{StageWeightBuilder<T, s>(other, false).build(), {}, {}};
    for (int lane = 0; lane < padded<T, s>; ++lane) {
      const int i = smaller(lane, s - 1);
      for (int j = 0; j < s; ++j) {
        out.values.set(lane, j, static_cast<T>(lagrange(own.c, j, other.c[i])));
        out.legendre.set(lane, j, static_cast<T>((2 * i + 1) * own.b[j] * legendre(i, 2 * own.c[j] - 1).value));
      }
    }
    return out;
  });
}

}  // namespace discretum::detail::inline DISCRETUM_TARGET
