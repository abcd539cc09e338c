// All that the library knows of Ipopt.
#pragma once

// The headers of Ipopt 3.11 ask for this.
#ifndef HAVE_CSTDDEF
#define HAVE_CSTDDEF
#endif

#if __has_include(<coin-or/IpIpoptApplication.hpp>)
#include <coin-or/IpIpoptApplication.hpp>
#elif __has_include(<coin/IpIpoptApplication.hpp>)
#include <coin/IpIpoptApplication.hpp>
#else
// Unlike #error, a missing file ends the compilation, so that no other message follows.
#include "discretum: this header needs Ipopt; install coinor-libipopt-dev, and link with discretum::optimise"
#endif

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <discretum/core/errors.hpp>
#include <discretum/optimise/program.hpp>
#include <exception>
#include <mutex>

namespace discretum::detail::optimisation {

// Ipopt's tolerances are absolute. With these factors the variables, the rows and the cost are all of size 1.
struct Scales {
  std::vector<double> variables;  // the sizes, not the factors
  std::vector<double> rows;
  double cost = 1;
};

// Holds the last evaluation, and the best point so far.
class IpoptProblem final : public Ipopt::TNLP {
  using Index = Ipopt::Index;

 public:
  Scales scales;
  std::vector<double> start;
  std::vector<double> last_iterate;
  std::vector<double> best;
  int iterations = 0;
  std::exception_ptr thrown;  // by a user's callable

  IpoptProblem(NonlinearProgram& program, bool shows_progress)
      : start(program.start),
        best(program.start),
        program_(program),
        gradient_(start.size()),
        rows_(program.of_rows.low.size()),
        shows_progress_(shows_progress) {}

  [[nodiscard]] double violation() const { return least_violation_; }

  // The cost is scaled by its slope or its curvature, which does not vanish near the optimum.
  bool scale_at(const std::vector<double>& x) {
    constexpr double nudge = 1e-3;
    const std::vector<double> sizes = program_.scales_at(x);
    scales.variables.resize(x.size());
    std::vector<double> near = x;
    for (std::size_t i = 0; i < x.size(); ++i) {
      const double step = nudge * (scales.variables[i] = std::max(sizes[i], scales.variables[i]));
      const double low = program_.of_variables.low[i];
      const double high = program_.of_variables.high[i];
      near[i] = std::clamp(x[i] + ((i % 3 == 1 && x[i] - step >= low) || x[i] + step > high ? -step : step), low, high);
    }
    scales.rows.assign(rows_.size(), 0);
    is_scaled_ = false;
    const std::vector<double> beside = evaluate(near.data()) ? gradient_ : std::vector<double>();
    std::vector<double> entries(program_.jacobian.rows.size());
    if (!evaluate(x.data()) || !guarded([&] { return program_.find_jacobian(entries.data()); })) return false;
    scales.cost = 0;
    for (std::size_t i = 0; i < x.size(); ++i) {
      const double curvature = beside.empty() ? 0 : std::abs(beside[i] - gradient_[i]) / nudge;
      scales.cost = std::max(scales.cost, std::max(std::abs(gradient_[i]), curvature) * scales.variables[i]);
    }
    for (std::size_t e = 0; e < entries.size(); ++e) {
      double& size = scales.rows[static_cast<std::size_t>(program_.jacobian.rows[e])];
      size = std::max(size,
                      std::abs(entries[e]) * scales.variables[static_cast<std::size_t>(program_.jacobian.columns[e])]);
    }
    std::ranges::replace(scales.rows, 0.0, 1.0);
    if (scales.cost == 0) scales.cost = 1;
    is_scaled_ = true;
    note_if_best();
    return true;
  }

  bool get_nlp_info(Index& n, Index& m, Index& in_jacobian, Index& in_hessian, IndexStyleEnum& style) override {
    n = static_cast<Index>(start.size());
    m = static_cast<Index>(rows_.size());
    in_jacobian = static_cast<Index>(program_.jacobian.rows.size());
    in_hessian = static_cast<Index>(program_.hessian.rows.size());
    style = C_STYLE;
    return true;
  }

  bool get_bounds_info(Index /*n*/, double* low, double* high, Index /*m*/, double* row_low,
                       double* row_high) override {
    std::ranges::copy(program_.of_variables.low, low);
    std::ranges::copy(program_.of_variables.high, high);
    std::ranges::copy(program_.of_rows.low, row_low);
    std::ranges::copy(program_.of_rows.high, row_high);
    return true;
  }

  bool get_scaling_parameters(double& of_cost, bool& scales_x, Index /*n*/, double* of_x, bool& scales_rows,
                              Index /*m*/, double* of_rows) override {
    const auto inverse = [](double size) { return 1 / size; };
    of_cost = 1 / scales.cost;
    scales_x = scales_rows = true;
    std::ranges::transform(scales.variables, of_x, inverse);
    std::ranges::transform(scales.rows, of_rows, inverse);
    return true;
  }

  bool get_starting_point(Index /*n*/, bool /*wants_x*/, double* x, bool /*wants_z*/, double* /*z_low*/,
                          double* /*z_high*/, Index /*m*/, bool /*wants_multipliers*/,
                          double* /*multipliers*/) override {
    std::ranges::copy(start, x);
    return true;
  }

  bool eval_f(Index /*n*/, const double* x, bool /*is_new*/, double& cost) override {
    const bool found = evaluate(x);
    cost = cost_;
    return found;
  }

  bool eval_grad_f(Index /*n*/, const double* x, bool /*is_new*/, double* gradient) override {
    return evaluate(x) && (std::ranges::copy(gradient_, gradient), true);
  }

  bool eval_g(Index /*n*/, const double* x, bool /*is_new*/, Index /*m*/, double* rows) override {
    return evaluate(x) && (std::ranges::copy(rows_, rows), true);
  }

  bool eval_jac_g(Index /*n*/, const double* x, bool /*is_new*/, Index /*m*/, Index /*count*/, Index* rows,
                  Index* columns, double* entries) override {
    if (entries == nullptr) return tell(program_.jacobian, rows, columns);
    return evaluate(x) && guarded([&] { return program_.find_jacobian(entries); });
  }

  bool eval_h(Index /*n*/, const double* x, bool /*is_new*/, double weight, Index /*m*/, const double* multipliers,
              bool /*are_new*/, Index /*count*/, Index* rows, Index* columns, double* entries) override {
    if (entries == nullptr) return tell(program_.hessian, rows, columns);
    return evaluate(x) && guarded([&] { return program_.find_hessian(weight, multipliers, entries); });
  }

  bool intermediate_callback(Ipopt::AlgorithmMode /*mode*/, Index iteration, double /*cost*/, double infeasibility,
                             double slope, double /*barrier*/, double /*step*/, double /*regularisation*/,
                             double /*dual_share*/, double /*share*/, Index /*trials*/,
                             const Ipopt::IpoptData* /*data*/,
                             Ipopt::IpoptCalculatedQuantities* /*quantities*/) override {
    iterations += iteration > 0 ? 1 : 0;
    if (shows_progress_) {
      std::fprintf(stderr, "iteration %4d  cost %.10g  off the conditions by %.1e  slope %.1e\n", iterations, cost_,
                   infeasibility, slope);
    }
    return thrown == nullptr;
  }

  void finalize_solution(Ipopt::SolverReturn /*status*/, Index n, const double* x, const double* /*z_low*/,
                         const double* /*z_high*/, Index /*m*/, const double* /*rows*/, const double* /*multipliers*/,
                         double /*cost*/, const Ipopt::IpoptData* /*data*/,
                         Ipopt::IpoptCalculatedQuantities* /*quantities*/) override {
    last_iterate.assign(x, x + n);
  }

  // Of the last evaluation, relative to the scale of each row.
  [[nodiscard]] double violation_now() const {
    double worst = 0;
    for (std::size_t i = 0; i < rows_.size(); ++i)
      worst = std::max({worst, (program_.of_rows.low[i] - rows_[i]) / scales.rows[i],
                        (rows_[i] - program_.of_rows.high[i]) / scales.rows[i]});
    return worst;
  }

  bool evaluate(const double* x) {
    if (!at_.empty() && std::equal(at_.begin(), at_.end(), x)) return is_valid_;
    at_.assign(x, x + start.size());
    is_valid_ = guarded([&] { return program_.evaluate(x, cost_, gradient_.data(), rows_.data()); });
    if (is_valid_ && is_scaled_) note_if_best();
    return is_valid_;
  }

  // Points that miss their conditions by less than this are judged by their cost.
  static constexpr double feasible = 1e-7;

 private:
  static bool tell(const Pattern& pattern, Index* rows, Index* columns) {
    std::ranges::copy(pattern.rows, rows);
    std::ranges::copy(pattern.columns, columns);
    return true;
  }

  // Ipopt would swallow an exception.
  template <class Work>
  bool guarded(Work work) {
    try {
      return thrown == nullptr && work();
    } catch (const Error& error) {
      program_.failure = without_prefix(error);
    } catch (...) {
      thrown = std::current_exception();
    }
    return false;
  }

  void note_if_best() {
    const double violation = std::max(violation_now(), feasible);
    if (violation > least_violation_ || (violation == least_violation_ && cost_ >= least_cost_)) return;
    least_violation_ = violation;
    least_cost_ = cost_;
    best = at_;
  }

  NonlinearProgram& program_;
  std::vector<double> at_;
  std::vector<double> gradient_;
  std::vector<double> rows_;
  double cost_ = 0;
  double least_cost_ = HUGE_VAL;
  double least_violation_ = HUGE_VAL;
  bool is_valid_ = false;
  bool is_scaled_ = false;
  bool shows_progress_;
};

class IpoptSolver {
 public:
  // Scales that were taken far from the solution can end the search too soon. It then goes on with new ones.
  static Verdict solve(NonlinearProgram& program, bool shows_progress) {
    constexpr int most_rounds = 3;
    constexpr double far = 1e3;
    auto* const problem = new IpoptProblem(program, shows_progress);
    const Ipopt::SmartPtr<Ipopt::TNLP> owner = problem;
    Verdict verdict{program.start, false, 0, ""};
    if (!problem->scale_at(program.start)) verdict.message = "the first try fails: " + program.failure;
    for (int round = 0; round < most_rounds && (round > 0 || verdict.message.empty()); ++round) {
      const Ipopt::ApplicationReturnStatus status = run(owner, program);
      const bool is_at_end = !problem->last_iterate.empty() && problem->evaluate(problem->last_iterate.data());
      const bool converged = is_at_end && problem->violation_now() <= IpoptProblem::feasible &&
                             (status == Ipopt::Solve_Succeeded || status == Ipopt::Solved_To_Acceptable_Level ||
                              status == Ipopt::Search_Direction_Becomes_Too_Small);
      if (!converged && verdict.converged) break;
      verdict = {converged ? problem->last_iterate : problem->best, converged, 0,
                 converged ? "converged" : explain(status, *problem, program)};
      const Scales before = problem->scales;
      problem->start = verdict.x;
      if (!problem->scale_at(verdict.x)) break;
      bool has_changed = problem->scales.cost * far < before.cost && converged;
      for (std::size_t i = 0; i < before.variables.size(); ++i)
        has_changed = has_changed || problem->scales.variables[i] > far * before.variables[i];
      if (!has_changed) break;
    }
    if (problem->thrown) std::rethrow_exception(problem->thrown);
    verdict.iterations = problem->iterations;
    return verdict;
  }

 private:
  static constexpr int most_iterations = 3000;

  static Ipopt::ApplicationReturnStatus run(const Ipopt::SmartPtr<Ipopt::TNLP>& problem,
                                            const NonlinearProgram& program) {
    const bool estimates = program.hessian.rows.empty();
    const double tolerance = std::max(estimates ? 1e-9 : 1e-10, 10 * program.noise);
    const Ipopt::SmartPtr<Ipopt::IpoptApplication> solver = new Ipopt::IpoptApplication(false);
    Ipopt::OptionsList& options = *solver->Options();
    options.SetStringValue("nlp_scaling_method", "user-scaling");
    options.SetStringValue("mu_strategy", "adaptive");
    options.SetStringValue("honor_original_bounds", "yes");
    options.SetStringValue("hessian_approximation", estimates ? "limited-memory" : "exact");
    options.SetIntegerValue("limited_memory_max_history", 20);
    options.SetIntegerValue("min_refinement_steps", estimates ? 0 : 1);  // an estimate takes dozens of solves
    options.SetIntegerValue("max_iter", most_iterations);
    options.SetNumericValue("tol", tolerance);
    options.SetNumericValue("acceptable_tol", std::min(1e3 * tolerance, 1e-3));
    options.SetNumericValue("bound_relax_factor", 1e-12);
    // These are tests in the user's units.
    for (const char* test :
         {"dual_inf_tol", "constr_viol_tol", "compl_inf_tol", "acceptable_constr_viol_tol", "acceptable_compl_inf_tol"})
      options.SetNumericValue(test, 1e10);
    // MUMPS, its linear solver, has global state.
    static std::mutex one_at_a_time;
    const std::scoped_lock lock(one_at_a_time);
    const Ipopt::ApplicationReturnStatus status = solver->Initialize("");  // so it reads no file of options
    return status == Ipopt::Solve_Succeeded ? solver->OptimizeTNLP(problem) : status;
  }

  static std::string explain(Ipopt::ApplicationReturnStatus status, const IpoptProblem& problem,
                             const NonlinearProgram& program) {
    const std::string failure = program.failure.empty() ? "" : ". The last run that failed: " + program.failure;
    if (status == Ipopt::Not_Enough_Degrees_Of_Freedom)
      return "there are more conditions than numbers to vary; vary more, or drop a condition";
    if (status == Ipopt::Diverging_Iterates)
      return "the cost seems to have no least value; give bounds to what is varied";
    if (problem.violation() > IpoptProblem::feasible) {
      return join({"no point was found that meets the conditions, and the best misses one by ",
                   static_cast<float>(problem.violation()),
                   " of its scale; loosen them or the bounds, or give another guess", failure});
    }
    if (status == Ipopt::Maximum_Iterations_Exceeded)
      return join({"no convergence in ", most_iterations, " iterations; go on from this result, or give a better guess",
                   failure});
    return join({"Ipopt could not go on (status ", static_cast<int>(status),
                 "); check that the model and the cost are smooth, or give bounds or another guess", failure});
  }
};

}  // namespace discretum::detail::optimisation
