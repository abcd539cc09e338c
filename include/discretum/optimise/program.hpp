// A nonlinear program, as a solver sees it: the least cost(x) with x and rows(x) within their bounds.
#pragma once

#include <functional>
#include <string>
#include <vector>

namespace discretum::detail::optimisation {

// Entries that share a place add up.
struct Pattern {
  std::vector<int> rows;
  std::vector<int> columns;

  void add(std::size_t row, std::size_t column) {
    rows.push_back(static_cast<int>(row));
    columns.push_back(static_cast<int>(column));
  }
};

struct Bounds {
  std::vector<double> low;
  std::vector<double> high;

  void add(double from, double to) {
    low.push_back(from);
    high.push_back(to);
  }
};

// A method that fails returns false, and leaves the cause in `failure`.
class NonlinearProgram {
 public:
  std::vector<double> start;
  std::vector<double> still;  // another start, if any, whose nodes all have the first state
  Bounds of_variables;
  Bounds of_rows;
  Pattern jacobian;
  Pattern hessian;   // on and below the diagonal. If it is empty, the solver estimates the Hessian
  double noise = 0;  // the relative error of the cost, beyond rounding
  std::string failure;

  // Variables of one group have one unit. Those before `freedoms` are chosen freely. Each of the others is the state at
  // a node between two intervals, and has a row, its gap, that ties it to the interval before.
  std::vector<std::size_t> group_of;
  std::size_t freedoms = 0;
  std::vector<std::size_t> gaps;  // that row, for each of them
  std::size_t interval_count = 1;

  // See cones.hpp.
  std::size_t cones = 0;
  std::function<void(const std::vector<double>& radii)> round_cones;

  virtual bool evaluate(const double* x, double& cost, double* gradient, double* rows) = 0;

  // At the x of the last evaluation.
  virtual bool find_jacobian(double* entries) = 0;
  virtual bool find_hessian(double weight_of_cost, const double* multipliers, double* entries) = 0;

 protected:
  ~NonlinearProgram() = default;
};

struct Verdict {
  std::vector<double> x;
  bool converged = false;
  int iterations = 0;
  std::string message;
};

}  // namespace discretum::detail::optimisation
