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

namespace discretum::detail {

// Matrices are stored by columns.
template <Real T, int S>
struct StageWeights {
  using Column = T[static_cast<std::size_t>(padded<T, S>)];
  using Matrix = Column[static_cast<std::size_t>(S)];

  alignas(64) Matrix position;  // m
  Matrix momentum;              // n, or m again for equations
  Matrix twice;                 // e
  Matrix ahead;                 // extrapolates the rates to the next step
  Column time;                  // c
  Column gain;                  // b, or 1 if some b is zero
  Column sum;                   // what is then left of b; zero past the last stage
  Column drift;                 // q moves by H (v + sum_j drift_j L_j); zero past the last stage
};

// Rounds to the finest grid on which all numbers below `bound`, a power of two, are exact in T.
template <Real T>
constexpr T round_to_grid(Precise x, Precise bound) {
  const auto shift = static_cast<T>(x < 0 ? -bound / 2 : bound / 2);
  const auto rounded = static_cast<T>(x);
  return magnitude(rounded) >= magnitude(shift) ? rounded : static_cast<T>(x + shift) - shift;
}

template <int S>
constexpr Precise power_of_two_above(const Row<Row<Precise, S>, S>& matrix, Precise margin) {
  Precise bound = 1;
  for (int i = 0; i < S; ++i) {
    for (int j = 0; j < S; ++j) {
      while (bound < magnitude(matrix[i][j] - margin) + margin) bound *= 2;
    }
  }
  return bound;
}

template <Real T, int S>
class StageWeightBuilder {
 public:
  // `variational` pairs a with its conjugate. Otherwise all unknowns use a.
  constexpr StageWeightBuilder(const Tableau<Precise, S>& w, bool variational)
      : w_(w),
        scaled_(weighs_every_node(w)),
        symplectic_(variational || is_self_conjugate(w)),
        coherent_(is_self_conjugate(w)) {
    for (int i = 0; i < S; ++i) {
      for (int j = 0; j < S; ++j) {
        m_[i][j] = w.a[i][j] / gain(j);
        for (int k = 0; k < S; ++k) e_[i][j] += w.a[i][k] * second(k, j) / gain(j);
      }
    }
    m_bound_ = power_of_two_above(m_, 0.5L);
    e_bound_ = power_of_two_above(e_, 0);
  }

  [[nodiscard]] constexpr StageWeights<T, S> build() const {
    StageWeights<T, S> out{};
    for (int lane = 0; lane < padded<T, S>; ++lane) {
      const int i = lane < S ? lane : S - 1;
      out.time[lane] = time(i);
      out.gain[lane] = static_cast<T>(gain(i));
      out.sum[lane] = lane < S ? static_cast<T>(w_.b[i] / gain(i)) : 0;
      out.drift[lane] = lane < S ? drift(i) : 0;
      for (int j = 0; j < S; ++j) {
        out.position[j][lane] = position(i, j);
        out.momentum[j][lane] = symplectic_ ? 1 - position(j, i) : position(i, j);
        out.twice[j][lane] = twice(i, j);
        out.ahead[j][lane] = static_cast<T>(lagrange(w_.c, j, 1 + w_.c[i]));
      }
    }
    return out;
  }

 private:
  [[nodiscard]] constexpr Precise gain(int j) const { return scaled_ ? w_.b[j] : 1; }
  [[nodiscard]] constexpr Precise second(int i, int j) const { return symplectic_ ? conjugate(w_, i, j) : w_.a[i][j]; }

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
    Precise sum = 0;
    for (int i = 0; i < S; ++i) sum += w_.b[i] * w_.a[i][j] / gain(j);
    return static_cast<T>(sum);
  }

  Tableau<Precise, S> w_;
  bool scaled_;
  bool symplectic_;
  bool coherent_;
  Row<Row<Precise, S>, S> m_{};
  Row<Row<Precise, S>, S> e_{};
  Precise m_bound_ = 1;
  Precise e_bound_ = 1;
};

template <Collocation E, Real T, bool Variational>
inline constexpr StageWeights<T, stages_of<E>> stage_weights =
    StageWeightBuilder<T, stages_of<E>>(tableau_of<E>, Variational).build();

}  // namespace discretum::detail
