// The search for the least cost of a program: runs of Ipopt, until one ends where its scales still fit.
#pragma once

#include <discretum/optimise/ipopt.hpp>
#include <utility>

namespace discretum::detail::optimisation {

class Search {
 public:
  Search(NonlinearProgram& program, bool shows_progress)
      : program_(program), trials_(program), scaling_(trials_), shows_progress_(shows_progress) {}

  // A run from the first try gives the nodes. But it may stray, as an arm without torques does, and a search from there
  // ends in a poor minimum or in none. So nodes that stand still come first if they are nearer to meeting the
  // conditions, and else are a second try.
  Verdict run() {
    const bool is_still_first = !program_.still.empty() && is_still_nearer();
    Verdict verdict = from(is_still_first ? program_.still : program_.start);
    if (!verdict.converged && !program_.still.empty() && program_.still != program_.start) {
      Verdict second = from(is_still_first ? program_.start : program_.still);
      if (second.converged) verdict = std::move(second);
    }
    if (trials_.thrown) std::rethrow_exception(trials_.thrown);
    verdict.iterations = iterations_;
    return verdict;
  }

 private:
  static constexpr int most_iterations = 3000;
  // Each round can cross at least three orders of magnitude.
  static constexpr int most_rounds = 12;
  static constexpr int most_fresh_starts = 3;

  // A search ends sooner, unless it zigzags across a cone.
  [[nodiscard]] int most_iterations_on_cones() const { return program_.hessian.rows.empty() ? 300 : 50; }

  [[nodiscard]] double tolerance() const {
    return std::max(program_.hessian.rows.empty() ? 1e-9 : 1e-10, 10 * program_.noise);
  }

  // Each condition that is missed casts a vote between -1 and 1.
  bool is_still_nearer() {
    if (program_.gaps.size() == program_.of_rows.low.size() || !trials_.evaluate(program_.still)) return false;
    const std::vector<double> still = trials_.last().rows;
    if (!trials_.evaluate(program_.start)) return true;
    double votes = 0;
    for (std::size_t i = 0; i < still.size(); ++i) {
      const double run = trials_.miss_of(i, trials_.last().rows[i]);
      const double rest = trials_.miss_of(i, still[i]);
      if (run + rest > 0 && !std::ranges::binary_search(program_.gaps, i)) votes += (run - rest) / (run + rest);
    }
    return votes > 0;
  }

  Verdict from(const std::vector<double>& start) {
    iterate_.x = start;
    scaling_.forget();
    if (!rescale()) return {start, false, 0, "the first try fails: " + program_.failure};
    Stop stop = descend(program_.cones > 0 ? iterations_ + most_iterations_on_cones() : most_iterations);
    if (stop != Stop::converged && stop != Stop::too_many_conditions && program_.cones > 0)
      stop = descend_on_rounded_cones();
    return {iterate_.x, stop == Stop::converged, 0, explain(stop)};
  }

  // Takes the scales at the iterate, whose multipliers then no longer fit.
  bool rescale() {
    iterate_ = {iterate_.x, {}, {}, {}};
    std::optional<Scales> found = scaling_.at(iterate_.x);
    if (found) scales_ = std::move(*found);
    return found.has_value();
  }

  // One run, which may go on until this many iterations have been done in all. If it fails, it ends at its best point.
  Stop run_once(int most, double error_of_slopes = 0) {
    if (!trials_.evaluate(iterate_.x)) return Stop::stuck;
    trials_.compare_by(scales_.rows);
    const RunSettings settings{tolerance(), error_of_slopes, std::max(most - iterations_, 0), shows_progress_};
    Stop stop = IpoptRun::from(iterate_, trials_, scales_, settings, iterations_);
    if (stop == Stop::converged && (!trials_.evaluate(iterate_.x) || trials_.violation() > trials_.feasible()))
      stop = Stop::stuck;
    if (stop != Stop::converged && stop != Stop::outgrown) iterate_ = {trials_.best(), {}, {}, {}};
    return stop;
  }

  // Scales that were taken far from the solution can end a run too soon, or hold it back. Another then has new ones.
  Stop descend(int most) {
    Stop stop = Stop::stuck;
    std::vector<double> solution;
    int fresh_starts = 0;
    for (int round = 0; round < most_rounds; ++round) {
      stop = run_once(most);
      if (stop == Stop::converged) solution = iterate_.x;
      const Scales before = scales_;
      // The first try was far too large, and the cost is lost in the tolerance. Or the solution is zero, with no end to
      // this.
      if (stop == Stop::converged && far * std::abs(trials_.last().cost) < before.cost &&
          scaling_.has_shrunk(solution) && fresh_starts++ < most_fresh_starts)
        scaling_.forget();
      if (stop == Stop::out_of_iterations || stop == Stop::too_many_conditions || !rescale()) break;
      const bool were_tight = stop != Stop::converged && scales_.are_looser_than(before);
      if (stop != Stop::outgrown && !before.are_looser_than(scales_) && !were_tight) break;
    }
    if (stop == Stop::converged || stop == Stop::outgrown || solution.empty()) return stop;
    iterate_.x = solution;
    return Stop::converged;
  }

  // For each cone, the radius that changes the cost by its size.
  std::vector<double> first_radii() {
    constexpr double smallest = 1e-60;
    constexpr double largest = 1e60;
    constexpr double near_enough = 2;
    std::vector<double> radii(program_.cones);
    if (!trials_.evaluate(iterate_.x)) return radii;
    const Evaluation sharp = trials_.last();
    double size = 0;
    for (std::size_t j = 0; j < sharp.gradient.size(); ++j) size += std::abs(sharp.gradient[j]) * scales_.variables[j];
    size = size > 0 ? size : scales_.cost;
    for (std::size_t k = 0; k < radii.size(); ++k) {
      double low = smallest;
      for (double high = largest; high > near_enough * low;) {
        std::vector<double> own(radii.size());
        own[k] = std::sqrt(low * high);
        trials_.round_cones(own);
        (trials_.evaluate(iterate_.x) && std::abs(trials_.last().cost - sharp.cost) < size / 10 ? low : high) = own[k];
      }
      radii[k] = low * near_enough < largest ? low : 0;
    }
    return radii;
  }

  // The solution x(r) for radii r is smooth, and x(0) is wanted. So the radii shrink in stages, each of which starts
  // on the line through the last two solutions. That line also gives x(0), with an error of r^2, which in the end is
  // less than the noise.
  Stop descend_on_rounded_cones() {
    constexpr double shrink = 0.1;
    std::vector<double> radii = first_radii();
    trials_.round_cones(radii);
    Stop stop = rescale() ? descend(most_iterations) : Stop::stuck;
    std::vector<double> before = iterate_.x;
    const auto stages = static_cast<int>(std::log(program_.noise) / std::log(shrink) / 2) + 1;
    for (int stage = 1; stage <= stages && stop == Stop::converged; ++stage) {
      for (double& radius : radii) radius *= shrink;
      trials_.round_cones(radii);
      extend(before, shrink);
      // At the tip, the slope of a cone has the error of its argument divided by the radius.
      stop = run_once(most_iterations, program_.noise / std::pow(shrink, stage - 1));
    }
    trials_.round_cones({});
    if (stop != Stop::converged) return stop;
    extend(before, shrink / (1 - shrink));
    if (!trials_.evaluate(iterate_.x) || trials_.violation() > trials_.feasible()) iterate_.x = before;
    return stop;
  }

  // Moves the iterate on by a share of its way from `before`, which becomes the point that it leaves.
  void extend(std::vector<double>& before, double share) {
    const Bounds& bounds = program_.of_variables;
    for (std::size_t j = 0; j < before.size(); ++j) {
      double& x = iterate_.x[j];
      x = std::clamp(x + share * (x - std::exchange(before[j], x)), bounds.low[j], bounds.high[j]);
    }
  }

  [[nodiscard]] std::string explain(Stop stop) const {
    const std::string failure = program_.failure.empty() ? "" : ". The last run that failed: " + program_.failure;
    if (stop == Stop::converged) return "converged";
    if (stop == Stop::too_many_conditions)
      return "there are more conditions than numbers to vary; vary more, or drop a condition";
    if (stop == Stop::outgrown) return "the cost seems to have no least value; give bounds to what is varied";
    const std::string stall = join({"the search has stalled, with no gain in ", StallWatch::patience, " iterations"});
    if (trials_.least_violation() > trials_.feasible()) {
      return join({stop == Stop::stalled ? stall + ": " : "",
                   "no point was found that meets the conditions, and the best misses one by ",
                   static_cast<float>(trials_.least_violation()),
                   " of its scale; loosen them or the bounds, or give another guess", failure});
    }
    if (stop == Stop::out_of_iterations)
      return join({"no convergence in ", most_iterations, " iterations; go on from this result, or give a better guess",
                   failure});
    return join({stop == Stop::stalled ? stall : "Ipopt could not go on",
                 "; check that the model and the cost are smooth, or give bounds or another guess", failure});
  }

  NonlinearProgram& program_;
  Trials trials_;
  Scaling scaling_;
  Scales scales_;
  Iterate iterate_;
  int iterations_ = 0;
  bool shows_progress_;
};

inline Verdict search(NonlinearProgram& program, bool shows_progress) { return Search(program, shows_progress).run(); }

}  // namespace discretum::detail::optimisation
