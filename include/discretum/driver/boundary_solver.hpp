// A boundary value problem on one mesh. The unknowns are the coordinates of all nodes, and the equations say that the
// scheme's step leads from each to the next. For an action, those are the conditions for a critical point.
//
// Whatever belongs to no one node is handed on from each to the next, so that the system stays banded: the parameters
// that are sought, the logarithm of a free period, and for a periodic orbit the first node. A conservative orbit closes
// in one coordinate by itself, so it is given a free gap across its energy levels, which must then turn out to be zero.
//
// The Jacobian comes from running the kernel on tangents. Newton's method is damped by Deuflhard's test: a step is kept
// if the next correction, with the same matrix, is smaller.
#pragma once

#include <discretum/driver/boundary_problem.hpp>
#include <discretum/driver/probe.hpp>
#include <discretum/solver/banded_lu.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <class S, Real T, class Problem>
class BoundarySolver {
  using M = typename S::Model;
  using Point = PointOf<M, T>;
  static constexpr int d = Problem::d;

  // The columns of a node, after its coordinates.
  static constexpr int period = d + Problem::parameters;
  static constexpr int gap = period + (Problem::has_free_period ? 1 : 0);
  static constexpr int first_node = gap + (Problem::is_conservative ? 1 : 0);
  static constexpr int columns = first_node + (Problem::is_periodic ? d : 0);
  static constexpr std::size_t width = columns;
  static constexpr std::size_t first_row =  // of the steps
      Problem::pins(false) + Problem::conditions(false) + (Problem::is_periodic ? d : 0) +
      (Problem::adds_phase ? 1 : 0);

  using Tangent = Dual<T, period>;
  using Slopes = Row<T, columns>;

 public:
  // The mesh has the guess, with the values that are held.
  BoundarySolver(const Problem& problem, Mesh<M, T>& mesh)
      : problem_(problem),
        mesh_(mesh),
        matrix_(width * mesh.nodes.size(), first_row + width - 1,
                Problem::conditions(false) > 0 || Problem::is_periodic ? width
                                                                       : larger(width - first_row, farthest_pin())) {}

  // Returns what went wrong, or nothing.
  std::string solve() {
    // Twenty halvings leave a millionth of a step, with which no count of iterations would arrive.
    const Outcome outcome = Newton{100, 20}.solve(*this);
    if (outcome.ok()) return {};
    if (!has_stepped_) return join({"on the way, ", failure_of(M::table, outcome, 0).reason});
    return join({outcome.cause == Cause::singular ? "its matrix is singular"
                 : residual_ < detail::apply<fn::Sqrt>(epsilon<T>())
                     ? "its matrix is nearly singular, so that there may be none or many"
                 : is_moving_ ? "it does not converge"
                              : "no step makes progress",
                 ", and the residual is ", static_cast<float>(residual_)});
  }

  // The errors of a solution, as shares of allowed(slot, size): that of each step, from two half steps, and the largest
  // of the whole solution, which the matrix makes of those. A parameter has slot -1.
  template <class Allowed>
  T errors(Allowed allowed, std::vector<T>& of_steps) {
    const auto share = [&](T error, std::size_t k, int j) {
      const auto size = [&](std::size_t at) { return magnitude(mesh_.nodes[at].values[Problem::slot(j)]); };
      const T near = larger(size(k), size(k < mesh_.steps() ? k + 1 : k - 1));
      return magnitude(error) * scale_[j] /
             (allowed(Problem::slot(j), near) + noise * epsilon<T>() * size_[j] + tiny<T>());
    };
    find_defects();
    of_steps.assign(mesh_.steps(), T(0));
    for (std::size_t i = 0; i < mesh_.steps() * width; ++i) {
      if (const auto j = static_cast<int>(i % width); j < d)
        of_steps[i / width] = larger(share(next_[first_row + i], i / width, j), of_steps[i / width]);
    }
    matrix_.solve(next_);
    T worst = 0;
    for (std::size_t i = 0; i < next_.size(); ++i) {
      const auto j = static_cast<int>(i % width);
      if (j < d) worst = larger(share(next_[i], i / width, j), worst);
      if (j >= d && j < gap)
        worst = larger(T(magnitude(next_[i]) * scale_[j] / (allowed(-1, size_[j]) + tiny<T>())), worst);
    }
    return worst;
  }

  // Whether the gap of a conservative orbit is no more than the errors of its steps explain.
  bool closes() {
    constexpr int margin = 16;
    find_defects();
    T explained = noise * epsilon<T>() * static_cast<T>(mesh_.steps());
    for (const T& defect : next_) explained += margin * magnitude(defect);
    bool all = true;
    for (int j = 0; j < d; ++j) all = all && magnitude(opening(mesh_, j)) <= explained;
    return all;
  }

  Correction correct(int /*iteration*/) {
    if (is_done_) {
      move(mesh_, next_, 1);
      return {{}, true};
    }
    find_scales();
    matrix_.clear();
    const Outcome outcome = evaluate<Tangent>(mesh_, step_);
    has_stepped_ = outcome.ok();
    residual_ = 0;
    for (const T& each : step_) residual_ = larger(magnitude(each), residual_);
    if (!outcome.ok()) return {outcome, true};
    if (!matrix_.factor()) return {{Cause::singular}, true};
    matrix_.solve(step_);
    size_of_step_ = norm(step_, step_);
    return {{Cause::no_convergence}};
  }

  // A share is not tried if it is far above the last that helped.
  Trial try_step(float share) {
    is_moving_ = false;
    if (share > 4 * last_share_) return Trial::no_better;
    trial_ = mesh_;
    move(trial_, step_, T(share));
    if (!evaluate<T>(trial_, next_).ok()) return Trial::not_finite;
    matrix_.solve(next_);
    const T rest = norm(next_, step_);
    if (!(size_of_step_ * size_of_step_ <= epsilon<T>() || rest <= (1 - T(share) / 4) * size_of_step_))
      return Trial::no_better;
    is_done_ = share == 1 && smaller(size_of_step_, rest) * size_of_step_ <= epsilon<T>();
    is_moving_ = true;
    last_share_ = share;
    return Trial::better;
  }

  void move() { std::swap(mesh_, trial_); }

 private:
  static constexpr int noise = 8;  // roundings of a coordinate's size, below which an error is none

  // How far to the right of its row a held value has its column.
  static constexpr std::size_t farthest_pin() { return static_cast<std::size_t>(d - Problem::pins(false)); }

  // Steps that differ in length read the model on their own side of a breakpoint.
  static Interval<T> interval_of(const Mesh<M, T>& mesh, std::size_t k) {
    const T from = mesh.nodes[k].time;
    const T to = mesh.nodes[k + 1].time;
    if (mesh.length != 0) return {from, to, mesh.length};
    return {detail::nudged(from, to), detail::nudged(to, from), to - from};
  }

  [[nodiscard]] T opening(const Mesh<M, T>& mesh, int j) const {
    return (mesh.nodes.back().values[Problem::slot(j)] - mesh.nodes[0].values[Problem::slot(j)]) / scale_[j];
  }

  // Each coordinate is measured by its largest value, so that units do not matter.
  void find_scales() {
    size_ = coupling_ = {};
    for (const Point& node : mesh_.nodes) {
      for (int j = 0; j < d; ++j) size_[j] = larger(magnitude(node.values[Problem::slot(j)]), size_[j]);
    }
    for (int j = 0; j < d; ++j) {
      if (Problem::below[j] >= 0) size_[j] = larger(size_[j], T(size_[Problem::below[j]] / magnitude(mesh_.span())));
    }
    for (int j = d; j < gap; ++j)
      size_[j] = j < period ? magnitude(mesh_.constants.values[Problem::sought[j - d]]) : T(1);
    for (int j = 0; j < gap; ++j) scale_[j] = size_[j] > 0 ? size_[j] : T(1);
  }

  // The right-hand side of Newton's system, and on tangents its matrix. The rows are the conditions at the start, the
  // steps, and the conditions at the end.
  template <Real U>
  Outcome evaluate(Mesh<M, T>& mesh, std::vector<T>& right) {
    right.assign(width * mesh.nodes.size(), T(0));
    row_ = 0;
    ConsistentPoint<M, U> at = detail::lifted<U>(ConsistentPoint<M, T>{mesh.constants, mesh.nodes[0]});
    if constexpr (Problem::parameters > 0) {
      for (int j = d; j < period; ++j) seed(at.constants.values[Problem::sought[j - d]], j);
      if (!invert_mass(at)) return {Cause::singular};
      if constexpr (std::same_as<U, T>) mesh.constants = at.constants;
    }
    for (std::size_t k = 0; k <= mesh.steps(); ++k) {
      at.point.time = mesh.nodes[k].time;
      for (int i = 0; i < M::structure.state_size; ++i) at.point.values[i] = mesh.nodes[k].values[i];
      for (int j = 0; j < d; ++j) seed(at.point.values[Problem::slot(j)], j);
      Outcome outcome = Problem::template make_consistent<U>(at.constants, at.point);
      if (outcome.ok() && k == 0) outcome = add_conditions<false>(mesh, at, right);
      if (outcome.ok())
        outcome = k < mesh.steps() ? add_step(mesh, k, at, right) : add_conditions<true>(mesh, at, right);
      if (!outcome.ok()) return outcome;
    }
    return {};
  }

  template <Real U>
  void seed([[maybe_unused]] U& value, [[maybe_unused]] int j) const {
    if constexpr (is_tangent<U>) value.slope[j] = scale_[j];
  }

  // The inverse of a constant mass is among the constants, and follows the parameters.
  template <Real U>
  static bool invert_mass([[maybe_unused]] ConsistentPoint<M, U>& at) {
    if constexpr (M::structure.form == Form::constant_mass) {
      try {
        Setup<M, U>(at).template finish<false>();
      } catch (const InputError&) {
        return false;
      }
    }
    return true;
  }

  // A row that says: the slopes, times the changes at node k, make up for `value`.
  template <Real U>
  void add_row(std::size_t k, const Slopes& slopes, T value, std::vector<T>& right) {
    for (int j = 0; is_tangent<U> && j < columns; ++j) {
      if (slopes[j] != 0) matrix_(row_, k * width + static_cast<std::size_t>(j)) = slopes[j];
    }
    right[row_++] = -value;
  }

  template <Real U>
  static Slopes slopes_of([[maybe_unused]] const U& value, [[maybe_unused]] T factor) {
    Slopes slopes{};
    if constexpr (is_tangent<U>) {
      for (int j = 0; j < period; ++j) slopes[j] = value.slope[j] * factor;
    }
    return slopes;
  }

  static Slopes unit(int j, T value = 1) {
    Slopes slopes{};
    slopes[j] = value;
    return slopes;
  }

  template <Real U>
  Outcome add_step(const Mesh<M, T>& mesh, std::size_t k, ConsistentPoint<M, U>& at, std::vector<T>& right) {
    const Interval<T> interval = interval_of(mesh, k);
    if (const Outcome outcome = step_from<S, U>(at.constants, at.point, interval); !outcome.ok()) return outcome;
    // A kernel's times are plain numbers, so the slope by the period is a difference.
    [[maybe_unused]] const T nudge = detail::apply<fn::Sqrt>(epsilon<T>() * static_cast<T>(mesh.steps()));
    [[maybe_unused]] Point further = mesh.nodes[k];
    if constexpr (Problem::has_free_period && is_tangent<U>) {
      const Outcome outcome = cross(mesh, further, {interval.from, interval.to, interval.length * (1 + nudge)});
      if (!outcome.ok()) return outcome;
    }
    for (int i = 0; i < columns; ++i) {
      if (is_tangent<U>) matrix_(row_, (k + 1) * width + static_cast<std::size_t>(i)) = 1;
      if (i >= d) {
        add_row<U>(k, unit(i, -1), 0, right);
        continue;
      }
      const U& end = at.point.values[Problem::slot(i)];
      Slopes slopes = slopes_of(end, T(-1 / scale_[i]));
      if constexpr (Problem::has_free_period)
        slopes[period] = (plain(end) - further.values[Problem::slot(i)]) / (nudge * scale_[i]);
      for (int j = 0; is_tangent<U> && j < period; ++j)
        coupling_[i] = larger(T(magnitude(slopes[j]) * size_[j] / scale_[j]), coupling_[i]);
      add_row<U>(k, slopes, (mesh.nodes[k + 1].values[Problem::slot(i)] - plain(end)) / scale_[i], right);
    }
    return {};
  }

  static Outcome cross(const Mesh<M, T>& mesh, Point& point, const Interval<T>& interval) {
    const Outcome outcome = Problem::template make_consistent<T>(mesh.constants, point);
    return outcome.ok() ? step_from<S, T>(mesh.constants, point, interval) : outcome;
  }

  template <bool AtEnd, Real U>
  Outcome add_conditions(const Mesh<M, T>& mesh, const ConsistentPoint<M, U>& at, std::vector<T>& right) {
    const std::size_t k = AtEnd ? mesh.steps() : 0;
    for (int j = 0; j < d; ++j) {
      if (Problem::held[AtEnd ? 1 : 0][j]) add_row<U>(k, unit(j), 0, right);
    }
    const auto gaps = problem_.template gaps<AtEnd, U>(at.constants, at.point);
    for (int c = 0; c < Problem::conditions(AtEnd); ++c) {
      if (!is_finite(plain(gaps[c]))) return {Cause::no_condition};
      T& weight = weights_[(AtEnd ? Problem::conditions(false) : 0) + c];
      if constexpr (is_tangent<U>) {
        T steepest = 0;
        for (const T& slope : gaps[c].slope) steepest = larger(magnitude(slope), steepest);
        weight = steepest > tiny<T>() ? 1 / steepest : T(1);
      }
      add_row<U>(k, slopes_of(gaps[c], weight), plain(gaps[c]) * weight, right);
    }
    if constexpr (Problem::is_periodic) add_periodicity<AtEnd, U>(mesh, right);
    return {};
  }

  // The phase is fixed by moving the first node only across the orbit.
  template <bool AtEnd, Real U>
  void add_periodicity(const Mesh<M, T>& mesh, std::vector<T>& right) {
    Slopes along{};
    for (int j = 0; j < d; ++j) {
      const auto from_first = [&](const Point& node) {
        return T((node.values[Problem::slot(j)] - mesh.nodes[0].values[Problem::slot(j)]) / scale_[j]);
      };
      along[j] = from_first(mesh.nodes[1]) * mesh.span() / (mesh.nodes[1].time - mesh.nodes[0].time);
      Slopes slopes = unit(j);
      slopes[first_node + j] = -1;
      if constexpr (AtEnd && Problem::is_conservative) {
        for (const Point& node : mesh.nodes) slopes[gap] += from_first(node) / static_cast<T>(mesh.steps());
      }
      add_row<U>(AtEnd ? mesh.steps() : 0, slopes, AtEnd ? opening(mesh, j) : T(0), right);
    }
    if (!AtEnd && Problem::adds_phase) add_row<U>(0, along, 0, right);
  }

  // Leaves in `next_` the errors of the steps. One whose halves fail errs by the whole size.
  void find_defects() {
    const T richardson = 1 / (1 - detail::whole_power(T(0.5), order_of<typename S::Tag>));
    next_.assign(width * mesh_.nodes.size(), T(0));
    for (std::size_t k = 0; k < mesh_.steps(); ++k) {
      const auto [from, to, length] = interval_of(mesh_, k);
      Point point = mesh_.nodes[k];
      const T middle = point.time + length / 2;
      const bool crossed =
          cross(mesh_, point, {from, middle, length / 2}).ok() && cross(mesh_, point, {middle, to, length / 2}).ok();
      for (int j = 0; j < d; ++j) {
        const T defect = (point.values[Problem::slot(j)] - mesh_.nodes[k + 1].values[Problem::slot(j)]) / scale_[j];
        if (!crossed || magnitude(defect) > noise * epsilon<T>())
          next_[first_row + k * width + static_cast<std::size_t>(j)] = crossed ? T(richardson * defect) : T(1);
      }
    }
  }

  // The values that are held stay exactly as they are.
  void move(Mesh<M, T>& mesh, const std::vector<T>& step, T fraction) const {
    for (std::size_t i = 0; i < step.size(); ++i) {
      const auto j = static_cast<int>(i % width);
      const std::size_t k = i / width;
      if (j < d && !(k == 0 && Problem::held[0][j]) && !(k == mesh.steps() && Problem::held[1][j]))
        mesh.nodes[k].values[Problem::slot(j)] += fraction * scale_[j] * step[i];
    }
    for (int j = d; j < period; ++j)
      mesh.constants.values[Problem::sought[j - d]] += fraction * scale_[j] * step[static_cast<std::size_t>(j)];
    if constexpr (Problem::has_free_period) mesh.stretch(detail::apply<fn::Exp>(T(fraction * step[period])));
  }

  // The largest entry of x, relative to the size of its column with the whole `step` added. A coordinate that symmetry
  // makes zero has the rounding errors of those that it reads, and one that has no size yet counts for little.
  [[nodiscard]] T norm(const std::vector<T>& x, const std::vector<T>& step) const {
    Slopes of_x{};
    Slopes of_step{};
    for (std::size_t i = 0; i < x.size(); ++i) {
      if (!is_finite(x[i])) return infinity<T>();
      const auto j = static_cast<int>(i % width);
      of_x[j] = larger(magnitude(x[i]), of_x[j]);
      of_step[j] = larger(magnitude(step[i]), of_step[j]);
    }
    const T shared = detail::apply<fn::Cbrt>(epsilon<T>());
    T worst = 0;
    for (int j = 0; j < gap; ++j) {
      const T size = size_[j] / scale_[j] + of_step[j] + shared * coupling_[j];
      worst = larger(size > 0 ? T(of_x[j] / size) : T(of_x[j] > 0 ? 0.5 : 0), worst);
    }
    return worst;
  }

  const Problem& problem_;
  Mesh<M, T>& mesh_;
  Mesh<M, T> trial_;
  BandedLU<T> matrix_;
  Slopes size_{};
  Slopes scale_{};
  Slopes coupling_{};  // the largest scaled term of each coordinate's steps
  Row<T, Problem::conditions(false) + Problem::conditions(true)> weights_{};
  std::vector<T> step_;
  std::vector<T> next_;  // the correction at the trial, with the same matrix
  std::size_t row_ = 0;
  T size_of_step_ = 0;
  T residual_ = 0;
  float last_share_ = 1;
  bool has_stepped_ = false;  // through all blocks
  bool is_moving_ = false;
  bool is_done_ = false;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
