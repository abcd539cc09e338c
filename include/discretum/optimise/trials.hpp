// The points at which a search has evaluated its program: the last one with its results, and the best one so far.
#pragma once

#include <algorithm>
#include <cmath>
#include <discretum/core/errors.hpp>
#include <discretum/optimise/program.hpp>
#include <exception>

namespace discretum::detail::optimisation {

struct Evaluation {
  double cost = 0;
  std::vector<double> gradient;
  std::vector<double> rows;
};

class Trials {
 public:
  NonlinearProgram& program;
  std::exception_ptr thrown;  // by a user's callable

  explicit Trials(NonlinearProgram& of)
      : program(of),
        last_{0, std::vector<double>(of.start.size()), std::vector<double>(of.of_rows.low.size())},
        best_(of.start) {}

  // Points that miss their conditions by less than this share of their sizes are judged by their cost.
  [[nodiscard]] double feasible() const { return std::max(1e-7, program.noise); }

  [[nodiscard]] const Evaluation& last() const { return last_; }
  [[nodiscard]] const std::vector<double>& last_point() const { return at_; }
  [[nodiscard]] const std::vector<double>& best() const { return best_; }
  [[nodiscard]] double least_violation() const { return least_violation_; }

  bool evaluate(const std::vector<double>& x) {
    if (x == at_) return is_valid_;
    at_ = x;
    is_valid_ =
        guarded([&] { return program.evaluate(x.data(), last_.cost, last_.gradient.data(), last_.rows.data()); });
    if (is_valid_) note_if_best();
    return is_valid_;
  }

  // These are at the last point.
  bool find_jacobian(double* entries) {
    return guarded([&] { return program.find_jacobian(entries); });
  }

  bool find_hessian(double weight, const std::vector<double>& multipliers, double* entries) {
    return guarded([&] { return program.find_hessian(weight, multipliers.data(), entries); });
  }

  void round_cones(const std::vector<double>& radii) {
    program.round_cones(radii);
    at_.clear();
  }

  // By how much row i lies outside its bounds, if it has this value.
  [[nodiscard]] double miss_of(std::size_t i, double value) const {
    return std::max({0.0, program.of_rows.low[i] - value, value - program.of_rows.high[i]});
  }

  // How far it lies from the nearer of them, on either side. It is zero if there are none.
  [[nodiscard]] double distance_of(std::size_t i, double value) const {
    const double least = std::min(std::abs(program.of_rows.low[i] - value), std::abs(program.of_rows.high[i] - value));
    return least < HUGE_VAL ? least : 0;
  }

  // The largest miss at the last point, as a share of the size of its row.
  [[nodiscard]] double violation() const {
    double worst = 0;
    for (std::size_t i = 0; i < row_sizes_.size(); ++i)
      worst = std::max(miss_of(i, last_.rows[i]) / row_sizes_[i], worst);
    return worst;
  }

  // From now on, points are compared by these sizes. The last is the best so far.
  void compare_by(std::vector<double> row_sizes) {
    row_sizes_ = std::move(row_sizes);
    compares_ = true;
    least_violation_ = least_cost_ = HUGE_VAL;
    note_if_best();
  }

 private:
  // Ipopt would swallow an exception.
  template <class Work>
  bool guarded(Work work) {
    try {
      return thrown == nullptr && work();
    } catch (const Error& error) {
      program.failure = without_prefix(error);
    } catch (...) {
      thrown = std::current_exception();
    }
    return false;
  }

  void note_if_best() {
    const double own = std::max(violation(), feasible());
    if (!compares_ || own > least_violation_ || (own == least_violation_ && last_.cost >= least_cost_)) return;
    least_violation_ = own;
    least_cost_ = last_.cost;
    best_ = at_;
  }

  Evaluation last_;
  std::vector<double> at_;
  std::vector<double> best_;
  std::vector<double> row_sizes_;
  double least_cost_ = HUGE_VAL;
  double least_violation_ = HUGE_VAL;
  bool is_valid_ = false;
  bool compares_ = false;
};

}  // namespace discretum::detail::optimisation
