// The sizes of the variables, the rows and the cost of a program near one point. A solver sees each divided by its
// size, so that its tolerances and its first steps mean the same in all units.
#pragma once

#include <discretum/optimise/first_sizes.hpp>
#include <optional>

namespace discretum::detail::optimisation {

// Sizes that are wrong by less than this factor do no harm.
inline constexpr double far = 1e3;

struct Scales {
  std::vector<double> variables;
  std::vector<double> rows;
  double cost = 1;

  // Whether a test of convergence by these is far looser than by the others.
  [[nodiscard]] bool are_looser_than(const Scales& others) const {
    bool looser = cost > far * others.cost;
    for (std::size_t j = 0; j < variables.size(); ++j)
      looser = looser || cost / variables[j] > far * others.cost / others.variables[j];
    for (std::size_t i = 0; i < rows.size(); ++i) looser = looser || rows[i] > far * others.rows[i];
    return looser;
  }
};

class Scaling {
 public:
  explicit Scaling(Trials& trials) : trials_(trials), program_(trials.program) {}

  // It is empty if the program fails at x. The first call is at the start.
  std::optional<Scales> at(const std::vector<double>& x) {
    std::vector<double> entries(program_.jacobian.rows.size());
    if (!trials_.evaluate(x) || !trials_.find_jacobian(entries.data())) return std::nullopt;
    const Evaluation here = trials_.last();
    if (first_.empty()) find_first(x, entries);
    Scales scales{of_variables(x), std::vector<double>(here.rows.size()), 0};
    for (std::size_t e = 0; e < entries.size(); ++e) {
      const double size = scales.variables[static_cast<std::size_t>(program_.jacobian.columns[e])];
      double& row = scales.rows[static_cast<std::size_t>(program_.jacobian.rows[e])];
      row = std::max(std::abs(entries[e]) * size, row);
    }
    // A condition that is met with much to spare is as large as that.
    for (std::size_t i = 0; i < here.rows.size(); ++i) {
      const double distance = trials_.distance_of(i, here.rows[i]);
      const bool is_met = trials_.miss_of(i, here.rows[i]) == 0;
      scales.rows[i] = first_positive({std::max(scales.rows[i], is_met ? distance : 0), distance});
    }
    scales.cost = first_positive({of_cost(x, here.gradient, scales.variables), std::abs(here.cost)});
    return scales;
  }

  // Whether a free group has lost most of its first size.
  [[nodiscard]] bool has_shrunk(const std::vector<double>& x) const {
    const std::vector<double> own = largest_values(x, std::vector<double>(first_.size()));
    return std::any_of(program_.group_of.begin(), program_.group_of.begin() + std::ptrdiff_t(program_.freedoms),
                       [&](std::size_t group) { return own[group] > 0 && 2 * own[group] < first_[group]; });
  }

  // The next point counts as a start.
  void forget() { first_.clear(); }

 private:
  // A variable of zero may have no slope at the start, as in its own square or in a product with another zero. It then
  // has one beside the start, where it is a speck, and the others have moved by a share of their sizes.
  void find_first(const std::vector<double>& x, const std::vector<double>& entries) {
    constexpr double share = 0.1;
    first_ = FirstSizes(trials_, entries).find();
    if (std::ranges::count(first_, 0.0) == 0) return;
    std::vector<double> steps(x.size());
    for (std::size_t j = 0; j < x.size(); ++j) {
      const double size = first_[program_.group_of[j]];
      steps[j] = size > 0 ? share * size : j < program_.freedoms ? FirstSizes::speck : 0;
    }
    std::vector<double> others(entries.size());
    const bool runs = trials_.evaluate(beside(x, steps)) && trials_.find_jacobian(others.data());
    const std::vector<double> second = runs ? FirstSizes(trials_, others).find() : first_;
    for (std::size_t k = 0; k < first_.size(); ++k)
      first_[k] = first_positive({first_[k], second[k] > FirstSizes::speck ? second[k] : 0});
  }

  // Every third variable goes the other way, so that a cost of differences sees the move.
  [[nodiscard]] std::vector<double> beside(std::vector<double> x, const std::vector<double>& steps) const {
    for (std::size_t j = 0; j < x.size(); ++j) {
      const double low = program_.of_variables.low[j];
      const double high = program_.of_variables.high[j];
      const bool falls = (j % 3 == 1 && x[j] - steps[j] >= low) || x[j] + steps[j] > high;
      x[j] = std::clamp(falls ? x[j] - steps[j] : x[j] + steps[j], low, high);
    }
    return x;
  }

  [[nodiscard]] std::vector<double> largest_values(const std::vector<double>& x, std::vector<double> of_group) const {
    for (std::size_t j = 0; j < x.size(); ++j)
      of_group[program_.group_of[j]] = std::max(std::abs(x[j]), of_group[program_.group_of[j]]);
    return of_group;
  }

  // What is zero, and has no slope either, is as well scaled by 1 as by anything.
  static double first_positive(std::initializer_list<double> sizes) {
    const auto* const found = std::ranges::find_if(sizes, [](double size) { return size > 0 && size < HUGE_VAL; });
    return found == sizes.end() ? 1 : *found;
  }

  // A group keeps its first size unless it has outgrown it, since a value that comes to zero would lose its own.
  [[nodiscard]] std::vector<double> of_variables(const std::vector<double>& x) const {
    const std::vector<double> of_group = largest_values(x, first_);
    std::vector<double> sizes(x.size());
    std::ranges::transform(program_.group_of, sizes.begin(), [&](std::size_t group) { return of_group[group]; });
    return sizes;
  }

  // By its slope or its curvature, which does not vanish near the optimum.
  double of_cost(const std::vector<double>& x, const std::vector<double>& gradient, const std::vector<double>& sizes) {
    constexpr double nudge = 1e-3;
    std::vector<double> steps(x.size());
    std::ranges::transform(sizes, steps.begin(), [](double size) { return nudge * size; });
    const std::vector<double>& near = trials_.evaluate(beside(x, steps)) ? trials_.last().gradient : gradient;
    double most = 0;
    for (std::size_t j = 0; j < x.size(); ++j)
      most = std::max(std::max(std::abs(gradient[j]), std::abs(near[j] - gradient[j]) / nudge) * sizes[j], most);
    return most;
  }

  Trials& trials_;
  const NonlinearProgram& program_;
  std::vector<double> first_;  // the size of each group
};

}  // namespace discretum::detail::optimisation
