// Newton's iteration, with damping. What is solved, with which matrix, and when it counts as solved are up to a
// problem: straight-line code, dual numbers and a dense matrix, or the band of a boundary value problem.
#pragma once

#include <concepts>
#include <discretum/numeric/outcome.hpp>

namespace discretum::detail {

// What a problem finds at an iterate. If that is not the end, `outcome` is what to say should no step help.
struct Correction {
  Outcome outcome;
  bool is_end = false;
};

enum class Trial : std::uint8_t { better, no_better, not_finite };

// correct(i) works out the correction at iterate i. try_step(share) tries that share of it, and move() takes the last
// trial as the next iterate.
template <class P>
concept NewtonProblem = requires(P problem, int iteration, float share) {
  { problem.correct(iteration) } -> std::same_as<Correction>;
  { problem.try_step(share) } -> std::same_as<Trial>;
  problem.move();
};

struct Newton {
  int most_iterations;
  int most_halvings = 1;
  // Unless this is 0, so many trials that are no better end the search, and the longest of them is taken. An equation
  // whose terms are all zero has no scale yet, and any step seems to harm it.
  int most_refusals = 0;

  template <NewtonProblem P>
  DISCRETUM_FUSED Outcome solve(P& problem) const {
    for (int iteration = 0;; ++iteration) {
      const Correction found = problem.correct(iteration);
      if (found.is_end || iteration == most_iterations || !damp(problem)) return found.outcome;
      problem.move();
    }
  }

 private:
  template <NewtonProblem P>
  DISCRETUM_FUSED bool damp(P& problem) const {
    float longest = 0;
    float share = 1;
    for (int halvings = 0, refusals = 0; halvings < most_halvings; ++halvings, share /= 2) {
      const Trial trial = problem.try_step(share);
      if (trial == Trial::better) return true;
      if (trial == Trial::not_finite || most_refusals == 0) continue;
      longest = larger(share, longest);
      if (++refusals == most_refusals) break;
    }
    return longest > 0 && problem.try_step(longest) != Trial::not_finite;
  }
};

// Whole steps on N unknowns, from a good guess. step(z, correction) gives the correction, and says if it is the last.
template <Real T, int N, class Step>
struct QuickProblem {
  Row<T, N> z;
  Step step;
  Row<T, N> correction{};

  DISCRETUM_FUSED Correction correct(int /*iteration*/) {
    if (!step(z, correction)) return {{Cause::no_convergence}};
    move();
    return {{all_finite(z) ? Cause::none : Cause::not_finite}, true};
  }

  DISCRETUM_FUSED static Trial try_step(float /*share*/) { return Trial::better; }

  DISCRETUM_FUSED void move() {
    for (int i = 0; i < N; ++i) z[i] += correction[i];
  }

  // Digits double in each round, so a guess that needs more than these was not good.
  DISCRETUM_FUSED bool solve() { return Newton{7}.solve(*this).ok(); }
};

}  // namespace discretum::detail
