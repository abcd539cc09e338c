// A nonlinear program, as a solver sees it: the least cost(x) with x and rows(x) within their bounds.
#pragma once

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
  Bounds of_variables;
  Bounds of_rows;
  Pattern jacobian;
  Pattern hessian;   // on and below the diagonal. If it is empty, the solver estimates the Hessian
  double noise = 0;  // the relative error of the cost, beyond rounding
  std::string failure;

  virtual bool evaluate(const double* x, double& cost, double* gradient, double* rows) = 0;

  // At the x of the last evaluation.
  virtual bool find_jacobian(double* entries) = 0;
  virtual bool find_hessian(double weight_of_cost, const double* multipliers, double* entries) = 0;

  // The size of a change that matters, for each variable.
  [[nodiscard]] virtual std::vector<double> scales_at(const std::vector<double>& x) const = 0;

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
