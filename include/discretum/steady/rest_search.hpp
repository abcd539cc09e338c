// The search for y with f(y) = 0, at which the constraints hold and each sum that f conserves has its first value.
//
// With c for those conditions, C for their gradients and J for the Jacobian of f, a step d solves
//   (s - J) d + C' m = f,   C d = -c.
// For s = 0 that is Newton's method, which finds the state that is near, stable or not. If it stalls, the search
// starts again with s as the inverse of a time step, and so follows the motion until Newton's method takes hold.
//
// A symmetry, such as the place of a cart, leaves that matrix singular. Newton's method then holds the step still along
// it, and leaves out one combination of the equations. The result is judged by all of them.
//
// No step crosses a pole, and the end of an asymptote is no result.
#pragma once

#include <discretum/steady/poles.hpp>
#include <discretum/steady/trail.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET::steady {

template <class M, Real R>
class RestSearch {
  using Vector = std::vector<R>;

 public:
  explicit RestSearch(VectorField<M, R> field)
      : field_(std::move(field.site_by_site())), n_(field_.size()), guess_(field_.start()) {}

  State<M, R> find(double time) {
    const VectorField<M, R> first = field_;
    std::string cause;
    for (const bool follows_motion : {false, true}) {
      field_ = first;
      seen_.assign(n_, R(0));
      trail_ = {};
      const Vector f = field_(guess_);
      if (const std::size_t i = first_not_finite(f); i < f.size())
        reject({"the rate of ", field_.name(smaller(i, n_ - 1)), " is ", f[i],
                " at the guess; give one at which the model is defined"});
      move_to(guess_, f);
      symmetries_.clear();
      if (!follows_motion) find_structure();
      search(follows_motion);
      const Vector y = fault_at(y_).empty() ? y_ : without_noise();
      std::string fault = fault_at(y);
      if (fault.empty()) fault = drift();
      if (fault.empty()) return field_.state(y);
      if (!follows_motion) cause = fault;
    }
    throw StepError(
        join({"discretum: no steady state was found: ", cause, "; give another guess, or check that one exists",
              sums_.empty() ? "" : " with the conserved sums of this one"}),
        time, 0, StepError::Cause::no_solution);
  }

 private:
  static constexpr int most_steps = 8 * std::numeric_limits<R>::digits10 + 30;
  static constexpr int most_trials = 20;  // for one step

  static std::size_t first_not_finite(const Vector& x) {
    return static_cast<std::size_t>(std::ranges::find_if(x, [](const R& each) { return !is_finite(each); }) -
                                    x.begin());
  }

  // It is empty where the model is not defined.
  [[nodiscard]] Vector rates_at(const Vector& y) const {
    try {
      const Vector f = field_(y);
      return first_not_finite(y) == n_ && first_not_finite(f) == f.size() ? f : Vector();
    } catch (const InputError&) {
      return {};
    }
  }

  // An infinite slope, as of sqrt at 0, is no guide.
  [[nodiscard]] Matrix<R> jacobian_at(const Vector& y) const {
    Matrix<R> found = field_.jacobian(y);
    for (Vector& row : found) std::ranges::replace_if(row, [](const R& x) { return !is_finite(x); }, R(0));
    return found;
  }

  void move_to(const Vector& y, const Vector& f) {
    field_.move_to(y_ = y);
    f_ = f;
    jacobian_ = jacobian_at(y);
    trail_.add(y_, f_, jacobian_);
    find_scales();
  }

  // For each value, the least change that moves an equation by as much as its other terms and its residual. It is
  // infinite if there is none. Unlike the size of another value, that is in its own unit.
  [[nodiscard]] Vector telling_changes() const {
    Vector least(n_, infinity<R>());
    for (std::size_t i = 0; i < f_.size(); ++i) {
      R terms = magnitude(f_[i]);
      for (std::size_t j = 0; j < n_; ++j) terms += magnitude(jacobian_[i][j]) * seen_[j];
      for (std::size_t j = 0; terms > 0 && j < n_; ++j) {
        if (jacobian_[i][j] != 0) least[j] = smaller(R(terms / magnitude(jacobian_[i][j])), least[j]);
      }
    }
    return least;
  }

  // A value has the size that it has had, or a small share of a telling change. That is huge where a slope is all but
  // zero, so the largest value caps it. A velocity, which is the whole rate of another value, has at least the size of
  // a swing.
  void find_scales() {
    constexpr float least_share = 1e-6F;
    for (std::size_t j = 0; j < n_; ++j) seen_[j] = larger(magnitude(y_[j]), seen_[j]);
    const R largest = std::ranges::max(seen_);
    scales_ = telling_changes();
    for (std::size_t j = 0; j < n_; ++j) {
      const R least = largest > 0 ? R(R(least_share) * smaller(largest, scales_[j])) : scales_[j];
      scales_[j] = is_finite(least) && least > 0 ? larger(least, seen_[j]) : R(1);
    }
    for (std::size_t i = 0; i < n_; ++i) {
      const Vector& row = jacobian_[i];
      const auto j = static_cast<std::size_t>(std::ranges::find(row, R(1)) - row.begin());
      if (j == i || j == n_ || std::ranges::count(row, R(0)) + 1 < std::ssize(row)) continue;
      scales_[j] = larger(detail::apply<fn::Sqrt>(R(terms_of(jacobian_[j]) * scales_[i])), scales_[j]);
    }
  }

  // The size of the terms of an equation.
  [[nodiscard]] R terms_of(const Vector& slopes) const {
    R sum = 0;
    for (std::size_t j = 0; j < n_; ++j) sum += magnitude(slopes[j]) * scales_[j];
    return sum;
  }

  // The largest, as a share of the terms of its equation.
  [[nodiscard]] R residual(const Vector& f) const {
    R worst = 0;
    for (std::size_t i = 0; i < f.size(); ++i)
      worst = larger(R(magnitude(f[i]) / (terms_of(jacobian_[i]) + tiny<R>())), worst);
    return worst;
  }

  static R tolerance() { return detail::apply<fn::Pow>(epsilon<R>(), R(0.75)); }

  // Why y, which is near the present point, is no solution. The scales of the search are no guide to that: a value that
  // drifts for ever would make all others seem small.
  [[nodiscard]] std::string fault_at(const Vector& y) const {
    const auto meets = [&](const R& gap, const Vector& slopes) {
      R terms = 0;
      for (std::size_t j = 0; j < n_; ++j) terms += magnitude(slopes[j]) * (magnitude(y[j]) + magnitude(guess_[j]));
      return magnitude(gap) <= tolerance() * terms;
    };
    const Vector f = rates_at(y);
    for (std::size_t i = 0; i < f.size(); ++i) {
      if (!meets(f[i], jacobian_[i]))
        return join({i < n_ ? "the rate of " + field_.name(i) : "the gap in a constraint", " is still ", f[i]});
    }
    const bool keeps_sums =
        std::ranges::all_of(sums_, [&](const Vector& w) { return meets(dot(w, y) - dot(w, guess_), w); });
    return f.empty() || !keeps_sums ? "a conserved sum has changed" : "";
  }

  // Why the present point is only the end of an asymptote. From as far again, a search would come back to a root.
  [[nodiscard]] std::string drift() const {
    const std::vector<std::size_t> drifters = trail_.drifters(jacobian_, scales_);
    if (drifters.empty()) return "";
    Vector beyond = y_;
    for (const std::size_t j : drifters) beyond[j] += y_[j] - guess_[j];
    const Vector f = rates_at(beyond);
    if (f.empty()) return "";
    RestSearch again = *this;
    again.move_to(beyond, f);
    again.search(false);
    if (!again.fault_at(again.y_).empty() && again.y_ != beyond) return "";
    for (const std::size_t j : drifters) {
      if ((again.y_[j] - y_[j]) / (beyond[j] - y_[j]) > R(0.5))
        return join({field_.name(j), " runs off to ", y_[j], ", where the rates only fade into rounding errors"});
    }
    return "";
  }

  // A value that should be zero has no size of its own to be judged by.
  [[nodiscard]] Vector without_noise() const {
    Vector y = y_;
    for (std::size_t j = 0; j < n_; ++j)
      y[j] = magnitude(y[j]) <= detail::apply<fn::Sqrt>(epsilon<R>()) * scales_[j] ? R(0) : y[j];
    return y;
  }

  [[nodiscard]] R length(const Vector& step) const {
    R sum = 0;
    for (std::size_t j = 0; j < n_; ++j) sum += step[j] / scales_[j] * (step[j] / scales_[j]);
    return detail::apply<fn::Sqrt>(sum);
  }

  // The guess may be special, so the sums and the symmetries are sought at a point beside it.
  void find_structure() {
    Vector beside = y_;
    for (std::size_t j = 0; j < n_; ++j) beside[j] += scales_[j] * static_cast<R>(50 + j * 37 % 101) / 4096;
    if (rates_at(beside).empty()) beside = y_;
    const Matrix<R> jacobian = jacobian_at(beside);
    sums_ = steady::conserved_sums(jacobian, field_(beside), beside, scales_);
    assemble(jacobian, R(0));
    Matrix<R> free = steady::null_vectors(entries_, unknowns(), false);
    if (!free.empty()) left_out_ = steady::null_vectors(entries_, unknowns(), true);
    if (free.size() == left_out_.size()) symmetries_ = std::move(free);
  }

  [[nodiscard]] std::size_t unknowns() const { return f_.size() + sums_.size() + symmetries_.size(); }
  [[nodiscard]] DenseLU<R> matrix() { return {static_cast<int>(unknowns()), entries_.data(), pivots_.data()}; }

  // Returns the size of each row.
  Vector assemble(const Matrix<R>& jacobian, const R& shift) {
    const std::size_t size = unknowns();
    const std::size_t first_symmetry = size - symmetries_.size();
    entries_.assign(size * size, R(0));
    Vector sizes(size);
    for (std::size_t i = 0; i < size; ++i) {
      const Vector& row = i < f_.size()        ? jacobian[i]
                          : i < first_symmetry ? sums_[i - f_.size()]
                                               : symmetries_[i - first_symmetry];
      const Vector& column = i < first_symmetry ? row : left_out_[i - first_symmetry];
      for (std::size_t j = 0; j < row.size(); ++j) {
        entries_[i * size + j] = (i == j ? shift : R(0)) - row[j];
        if (i >= n_) entries_[j * size + i] = column[j];
      }
      // The conditions are dense, and would fill the factors as early pivots.
      sizes[i] = (i < n_ ? R(terms_of(row) + shift * scales_[i]) : R(terms_of(row) * static_cast<R>(n_))) + tiny<R>();
    }
    return sizes;
  }

  bool factor(const R& shift) {
    Vector sizes = assemble(jacobian_, shift);
    pivots_.resize(unknowns());
    return matrix().factor(sizes.data(), R(0)) < 0;
  }

  // The step from y, where the equations have the values f.
  Vector step_from(const Vector& y, Vector f) {
    for (const Vector& w : sums_) f.push_back(dot(w, y) - dot(w, guess_));
    f.resize(unknowns(), R(0));
    matrix().solve(f.data());
    f.resize(n_);
    return f;
  }

  // Takes a share of a step, if the residual or the step that would follow show that the equations were near enough to
  // linear. The residual may be at most as given.
  bool try_step(const Vector& step, const R& share, const R& shift, const R& most = infinity<R>()) {
    Vector y = y_;
    for (std::size_t j = 0; j < n_; ++j) y[j] += share * step[j];
    const Vector f = rates_at(y);
    if (f.empty() || residual(f) > most) return false;
    Vector rest = f;
    for (std::size_t j = 0; j < n_; ++j) rest[j] -= shift * share * step[j];
    if (!(4 * residual(f) < residual(f_) || length(step_from(y, rest)) < (1 - share / 2) * length(step))) return false;
    Vector terms(f.size());
    std::ranges::transform(jacobian_, terms.begin(), [&](const Vector& row) { return terms_of(row); });
    if (PoleSearch<M, R>::finds_one(field_, y_, y, terms)) return false;
    move_to(y, f);
    return true;
  }

  bool try_shift(const R& shift, const R& most = infinity<R>()) {
    return factor(shift) && try_step(step_from(y_, f_), R(1), shift, most);
  }

  // A bound on how fast anything changes.
  [[nodiscard]] R pace() const {
    R most = 0;
    for (std::size_t i = 0; i < n_; ++i)
      most = larger(R((terms_of(jacobian_[i]) + magnitude(f_[i])) / scales_[i]), most);
    return most > 0 ? most : R(1);
  }

  [[nodiscard]] bool is_at_rounding() const { return residual(f_) <= 16 * epsilon<R>(); }

  // A mode that is all but free, such as the place of a kink, turns rounding errors into a long step. A small shift
  // holds it still.
  bool step_by_newton() {
    if (try_shift(R(0))) return true;
    if (is_at_rounding()) return false;
    for (const float power : {0.75F, 0.5625F, 0.375F}) {
      if (try_shift(detail::apply<fn::Pow>(epsilon<R>(), R(power)) * pace(), residual(f_) / 4)) return true;
    }
    if (!factor(R(0))) return false;
    const Vector step = step_from(y_, f_);
    for (int halvings = 1; halvings <= most_trials; ++halvings) {
      if (try_step(step, R(1) / static_cast<R>(1 << halvings), R(0))) return true;
    }
    return false;
  }

  bool step_in_time(R& shift) {
    shift = larger(R(shift / 3), R(epsilon<R>() * epsilon<R>() * pace()));
    for (int trial = 0; trial < (is_at_rounding() ? 1 : most_trials); ++trial, shift *= 8) {
      if (try_shift(shift)) return true;
    }
    return false;
  }

  // It goes on until rounding stops it.
  void search(bool follows_motion) {
    R shift = pace();
    for (int count = 0; count < (follows_motion ? 2 : 1) * most_steps && residual(f_) > epsilon<R>() * epsilon<R>();
         ++count) {
      if (!(follows_motion ? step_in_time(shift) : step_by_newton())) return;
    }
  }

  VectorField<M, R> field_;
  std::size_t n_;
  Vector guess_;
  Matrix<R> sums_;
  Matrix<R> symmetries_;
  Matrix<R> left_out_;  // a combination of the equations for each of those
  Vector y_;
  Vector f_;
  Matrix<R> jacobian_;
  Trail<R> trail_;
  Vector seen_;  // the largest size of each value
  Vector scales_;
  Vector entries_;
  std::vector<int> pivots_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET::steady
