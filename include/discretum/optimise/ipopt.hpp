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

#include <cstdio>
#include <discretum/optimise/scales.hpp>
#include <discretum/optimise/stall_watch.hpp>
#include <mutex>

namespace discretum::detail::optimisation {

enum class Stop : std::uint8_t {
  converged,
  outgrown,  // a variable has become far larger than its size
  stalled,
  out_of_iterations,
  too_many_conditions,
  stuck,  // Ipopt has given up
};

// A point. If it has multipliers, which are those of the scaled program, a run starts from it as it is.
struct Iterate {
  std::vector<double> x;
  std::vector<double> of_low;
  std::vector<double> of_high;
  std::vector<double> of_rows;
};

struct RunSettings {
  double tolerance;
  double error_of_slopes;  // if that is larger, it is the tolerance for them alone
  int most_iterations;
  bool shows_progress;
};

// One run of Ipopt, which sees the program in the units of its scales. Its own scaling would not do, since it moves the
// start off the bounds, relaxes them, and tells them from infinity before that.
class IpoptRun final : public Ipopt::TNLP {
  using Index = Ipopt::Index;

 public:
  // It moves `iterate` to where it ends, and counts on in `iterations`.
  static Stop from(Iterate& iterate, Trials& trials, const Scales& scales, const RunSettings& settings,
                   int& iterations) {
    std::unique_lock turn(one_at_a_time());
    auto* const run = new IpoptRun(iterate, trials, scales, settings, iterations, turn);
    const Ipopt::SmartPtr<Ipopt::TNLP> owner = run;
    const Ipopt::SmartPtr<Ipopt::IpoptApplication> solver = new Ipopt::IpoptApplication(false);
    run->set(*solver->Options());
    if (solver->Initialize("") != Ipopt::Solve_Succeeded) return Stop::stuck;  // so it reads no file of options
    switch (solver->OptimizeTNLP(owner)) {
      case Ipopt::Solve_Succeeded:
      case Ipopt::Solved_To_Acceptable_Level:
      case Ipopt::Search_Direction_Becomes_Too_Small: return Stop::converged;
      case Ipopt::Maximum_Iterations_Exceeded: return Stop::out_of_iterations;
      case Ipopt::Not_Enough_Degrees_Of_Freedom: return Stop::too_many_conditions;
      default: return run->stop_;
    }
  }

  bool get_nlp_info(Index& n, Index& m, Index& in_jacobian, Index& in_hessian, IndexStyleEnum& style) override {
    n = static_cast<Index>(scales_.variables.size());
    m = static_cast<Index>(scales_.rows.size());
    in_jacobian = static_cast<Index>(program_.jacobian.rows.size());
    in_hessian = static_cast<Index>(program_.hessian.rows.size());
    style = C_STYLE;
    return true;
  }

  bool get_bounds_info(Index /*n*/, double* low, double* high, Index /*m*/, double* row_low,
                       double* row_high) override {
    tell(program_.of_variables, scales_.variables, low, high);
    tell(program_.of_rows, scales_.rows, row_low, row_high);
    return true;
  }

  bool get_starting_point(Index /*n*/, bool /*wants_x*/, double* x, bool wants_of_bounds, double* of_low,
                          double* of_high, Index /*m*/, bool wants_of_rows, double* of_rows) override {
    std::ranges::transform(iterate_.x, scales_.variables, x, std::divides());
    if (wants_of_bounds) std::ranges::copy(iterate_.of_low, of_low);
    if (wants_of_bounds) std::ranges::copy(iterate_.of_high, of_high);
    if (wants_of_rows) std::ranges::copy(iterate_.of_rows, of_rows);
    return true;
  }

  bool eval_f(Index /*n*/, const double* x, bool /*is_new*/, double& cost) override {
    if (!evaluate(x)) return false;
    cost = trials_.last().cost / scales_.cost;
    return true;
  }

  bool eval_grad_f(Index /*n*/, const double* x, bool /*is_new*/, double* gradient) override {
    if (!evaluate(x)) return false;
    std::ranges::transform(trials_.last().gradient, scales_.variables, gradient,
                           [&](double slope, double size) { return slope * size / scales_.cost; });
    return true;
  }

  bool eval_g(Index /*n*/, const double* x, bool /*is_new*/, Index /*m*/, double* rows) override {
    if (!evaluate(x)) return false;
    std::ranges::transform(trials_.last().rows, scales_.rows, rows, std::divides());
    return true;
  }

  bool eval_jac_g(Index /*n*/, const double* x, bool /*is_new*/, Index /*m*/, Index count, Index* rows, Index* columns,
                  double* entries) override {
    const Pattern& pattern = program_.jacobian;
    if (entries == nullptr) return tell(pattern, rows, columns);
    if (!evaluate(x) || !out_of_turn([&] { return trials_.find_jacobian(entries); })) return false;
    for (std::size_t e = 0; e < static_cast<std::size_t>(count); ++e)
      entries[e] = entries[e] * size_of(pattern.columns[e]) / scales_.rows[static_cast<std::size_t>(pattern.rows[e])];
    return true;
  }

  // The Lagrangian is that of the program, divided by the size of the cost.
  bool eval_h(Index /*n*/, const double* x, bool /*is_new*/, double weight, Index /*m*/, const double* multipliers,
              bool /*are_new*/, Index count, Index* rows, Index* columns, double* entries) override {
    const Pattern& pattern = program_.hessian;
    if (entries == nullptr) return tell(pattern, rows, columns);
    std::vector<double> own(scales_.rows.size());
    for (std::size_t i = 0; i < own.size(); ++i) own[i] = multipliers[i] * scales_.cost / scales_.rows[i];
    if (!evaluate(x) || !out_of_turn([&] { return trials_.find_hessian(weight, own, entries); })) return false;
    for (std::size_t e = 0; e < static_cast<std::size_t>(count); ++e)
      entries[e] = entries[e] * size_of(pattern.rows[e]) / scales_.cost * size_of(pattern.columns[e]);
    return true;
  }

  bool intermediate_callback(Ipopt::AlgorithmMode /*mode*/, Index iteration, double cost, double infeasibility,
                             double slope, double /*barrier*/, double /*step*/, double /*regularisation*/,
                             double /*dual_share*/, double /*share*/, Index /*trials*/,
                             const Ipopt::IpoptData* /*data*/,
                             Ipopt::IpoptCalculatedQuantities* /*quantities*/) override {
    iterations_ += iteration > 0 ? 1 : 0;
    if (settings_.shows_progress) {
      std::fprintf(stderr, "iteration %4d  cost %.10g  off the conditions by %.1e  slope %.1e\n", iterations_,
                   trials_.last().cost, infeasibility, slope);
    }
    watch_.note(cost, infeasibility, slope);
    stop_ = has_outgrown() ? Stop::outgrown : watch_.has_stalled() ? Stop::stalled : Stop::stuck;
    return trials_.thrown == nullptr && stop_ == Stop::stuck;
  }

  void finalize_solution(Ipopt::SolverReturn /*status*/, Index n, const double* x, const double* of_low,
                         const double* of_high, Index m, const double* /*rows*/, const double* of_rows, double /*cost*/,
                         const Ipopt::IpoptData* /*data*/, Ipopt::IpoptCalculatedQuantities* /*quantities*/) override {
    iterate_ = {unscaled(x), {of_low, of_low + n}, {of_high, of_high + n}, {of_rows, of_rows + m}};
  }

 private:
  // A run ends once a variable is so many times its size.
  static constexpr double most_growth = 1e3;
  // So it cannot reach a bound that is so many sizes away, whose barrier would only drown the others.
  static constexpr double out_of_reach = 1e8;

  IpoptRun(Iterate& iterate, Trials& trials, const Scales& scales, const RunSettings& settings, int& iterations,
           std::unique_lock<std::mutex>& turn)
      : iterate_(iterate),
        trials_(trials),
        program_(trials.program),
        scales_(scales),
        settings_(settings),
        iterations_(iterations),
        turn_(turn) {}

  // Ipopt and MUMPS, its linear solver, have global state.
  static std::mutex& one_at_a_time() {
    static std::mutex mutex;
    return mutex;
  }

  // They do not use it while they wait for the program, whose callables may start a search of their own.
  template <class Work>
  bool out_of_turn(Work work) {
    turn_.unlock();
    const bool done = work();
    turn_.lock();
    return done;
  }

  void set(Ipopt::OptionsList& options) const {
    constexpr double largest = std::numeric_limits<double>::max();
    const bool estimates = program_.hessian.rows.empty();
    const double of_slopes = std::max(settings_.tolerance, settings_.error_of_slopes);
    options.SetStringValue("nlp_scaling_method", "none");
    options.SetStringValue("mu_strategy", "adaptive");
    options.SetStringValue("honor_original_bounds", "yes");
    options.SetStringValue("hessian_approximation", estimates ? "limited-memory" : "exact");
    options.SetIntegerValue("limited_memory_max_history", 20);
    options.SetIntegerValue("min_refinement_steps", estimates ? 0 : 1);  // an estimate takes dozens of solves
    options.SetIntegerValue("max_iter", settings_.most_iterations);
    options.SetNumericValue("tol", of_slopes);
    options.SetNumericValue("acceptable_tol", std::min(1e3 * of_slopes, 1e-3));
    options.SetNumericValue("constr_viol_tol", std::min(settings_.tolerance, trials_.feasible()));
    options.SetNumericValue("acceptable_constr_viol_tol", trials_.feasible());
    options.SetNumericValue("bound_relax_factor", 1e-12);
    options.SetNumericValue("diverging_iterates_tol", largest);
    options.SetNumericValue("nlp_lower_bound_inf", -largest);
    options.SetNumericValue("nlp_upper_bound_inf", largest);
    // `tol` has these tests too, and allows for large multipliers.
    for (const char* test : {"dual_inf_tol", "compl_inf_tol", "acceptable_compl_inf_tol"})
      options.SetNumericValue(test, 1e10);
    if (of_slopes > settings_.tolerance) options.SetNumericValue("compl_inf_tol", settings_.tolerance);
    if (iterate_.of_low.empty()) return;
    options.SetStringValue("warm_start_init_point", "yes");
    for (const char* push : {"warm_start_bound_push", "warm_start_slack_bound_push", "warm_start_mult_bound_push"})
      options.SetNumericValue(push, settings_.tolerance);
  }

  static bool tell(const Pattern& pattern, Index* rows, Index* columns) {
    std::ranges::copy(pattern.rows, rows);
    std::ranges::copy(pattern.columns, columns);
    return true;
  }

  static void tell(const Bounds& bounds, const std::vector<double>& sizes, double* low, double* high) {
    for (std::size_t i = 0; i < sizes.size(); ++i) {
      low[i] = bounds.low[i] / sizes[i];
      high[i] = bounds.high[i] / sizes[i];
      if (low[i] < -out_of_reach && high[i] > -out_of_reach) low[i] = -HUGE_VAL;
      if (high[i] > out_of_reach && low[i] < out_of_reach) high[i] = HUGE_VAL;
    }
  }

  [[nodiscard]] double size_of(int variable) const { return scales_.variables[static_cast<std::size_t>(variable)]; }

  // Ipopt's watchdog tries up to three wild steps, and takes them back unless they gain.
  bool has_outgrown() {
    constexpr int most_wild_steps = 4;
    const std::vector<double>& x = trials_.last_point();
    const auto fits = [](double value, double size) { return std::abs(value) < most_growth * size; };
    wild_steps_ = std::ranges::equal(x, scales_.variables, fits) ? 0 : wild_steps_ + 1;
    return wild_steps_ > (x == trials_.best() ? 0 : most_wild_steps);
  }

  // The model may not be defined even a rounding error beyond a bound.
  [[nodiscard]] std::vector<double> unscaled(const double* scaled) const {
    std::vector<double> x(scales_.variables.size());
    for (std::size_t j = 0; j < x.size(); ++j)
      x[j] = std::clamp(scaled[j] * scales_.variables[j], program_.of_variables.low[j], program_.of_variables.high[j]);
    return x;
  }

  bool evaluate(const double* scaled) {
    const std::vector<double> x = unscaled(scaled);
    return out_of_turn([&] { return trials_.evaluate(x); });
  }

  Iterate& iterate_;
  Trials& trials_;
  const NonlinearProgram& program_;
  const Scales& scales_;
  const RunSettings& settings_;
  int& iterations_;
  std::unique_lock<std::mutex>& turn_;
  StallWatch watch_;
  int wild_steps_ = 0;
  Stop stop_ = Stop::stuck;  // unless Ipopt knows better
};

}  // namespace discretum::detail::optimisation
