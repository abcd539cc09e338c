// Newton's matrix for all stages of a step at once, each with its own Jacobian, on an extended space.
//
// Simplified Newton takes one Jacobian for the whole step, so it cannot solve one in which a stiffness begins or ends.
// The true matrix has the blocks d_ij I - H a_ij J_i. With the stages of a site side by side, it is as sparse as J.
#pragma once

#include <discretum/method/collocation.hpp>
#include <discretum/solver/krylov.hpp>
#include <discretum/solver/sparse_system.hpp>
#include <optional>

namespace discretum::detail::inline DISCRETUM_TARGET {

// A method for stiff problems can take steps that are too long for an iteration.
template <class Form, class Entry>
using SystemOfForm = std::conditional_t<Form::outputs == Outputs::residuals, SparseSystem<Entry, SparseDirect>,
                                        SparseSystem<Entry, Krylov>>;

template <class Form, Embedding E>
class CoupledStages {
  using X = typename Form::Space;
  using T = typename X::Number;
  using R = BaseOf<T>;
  static constexpr int S = stages_of<E>;
  static constexpr auto stages = static_cast<std::size_t>(S);

 public:
  static constexpr bool has_matrix = true;

  // slopes(i, add) calls add(row, column, value, twice) for the Jacobian at stage i. With `twice`, the entry is by a
  // position, which a rate moves through the velocity. Returns whether the matrix is regular.
  template <class Slopes>
  DISCRETUM_COLD bool factor(const X& space, R length, bool transposed, Slopes slopes) {
    struct Entry {
      std::size_t row;
      std::size_t column;
      R value;
    };
    const auto& a = tableau_in<E, R>().a;
    std::vector<Entry> entries;
    std::size_t reach = 0;
    for (int i = 0; i < S; ++i) {
      Row<R, S> squared{};
      for (int j = 0; j < S * S; ++j) squared[j / S] += length * a[i][j % S] * a[j % S][j / S];
      slopes(i, [&](std::size_t row, std::size_t column, const R& value, bool twice) {
        for (int j = 0; j < S; ++j)
          entries.push_back({index(row, i), index(column, j), -length * (twice ? squared[j] : a[i][j]) * value});
        reach = larger((larger(row, column) - smaller(row, column) + 1) * stages, reach);
      });
    }
    size_ = space.sites().count() * Form::unknowns * stages;
    return system_
        .emplace(size_, size_ + entries.size(), reach,
                 [&](auto add) {
                   for (std::size_t i = 0; i < size_; ++i) add(i, i, R(1));
                   for (const auto& [row, column, value] : entries)
                     add(transposed ? column : row, transposed ? row : column, value);
                 })
        .is_regular();
  }

  // Calls each(f), which calls f(site, k, stage, value) with a reference to each value of a right-hand side. Those are
  // replaced by the solution.
  template <class Each>
  DISCRETUM_COLD void solve(const X& space, Each each) const {
    std::vector<R> x(size_);
    const auto at = [&](std::size_t site, int k, int stage) -> R& {
      return x[index(space.rank_of(site) * Form::unknowns + static_cast<std::size_t>(k), stage)];
    };
    for (int part = 0; system_ && part < Components<T>::count; ++part) {
      each([&](std::size_t site, int k, int stage, T& value) { at(site, k, stage) = Components<T>::at(value, part); });
      system_->solve(x);
      each([&](std::size_t site, int k, int stage, T& value) { Components<T>::at(value, part) = at(site, k, stage); });
    }
  }

  // As those of SimplifiedNewton.
  template <class F>
  DISCRETUM_COLD typename F::Rates corrections(F& frame, const typename F::Rates& rates) const {
    typename F::Rates z(frame.space);
    frame.space.each([&](typename X::Cell cell) {
      for (int k = 0; k < Form::unknowns; ++k) z[cell][k] = Form::defect(frame, cell, rates[cell].item, k);
    });
    solve(frame.space, [&](auto f) {
      frame.space.each_lane([&](typename X::Cell cell, int lane, std::size_t site) {
        for (int i = 0; i < Form::unknowns * S; ++i) {
          typename X::Scalar held = z[cell][i / S][i % S];
          T value = X::get(held, lane);
          f(site, i / S, i % S, value);
          X::set(held, lane, value);
          z[cell][i / S].set(i % S, held);
        }
      });
    });
    return z;
  }

  template <class F>
  typename F::L improved(const typename F::Rates& z, F& frame, typename X::Cell cell, const typename F::L* rate,
                         int k) const {
    if (Form::rates > Form::unknowns && k >= Form::unknowns) return Form::improved(frame, cell, rate, k);
    return rate[k] - z[cell][k];
  }

 private:
  static std::size_t index(std::size_t unknown, int stage) {
    return unknown * stages + static_cast<std::size_t>(stage);
  }

  std::size_t size_ = 0;
  std::optional<SystemOfForm<Form, R>> system_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
