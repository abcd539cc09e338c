// Tells a search that gets nowhere from one that is slow.
#pragma once

#include <algorithm>
#include <cmath>

namespace discretum::detail::optimisation {

class StallWatch {
 public:
  // Ipopt's own remedies, a new barrier or a phase that seeks only the conditions, act within fewer iterations.
  static constexpr int patience = 50;

  // All three are scaled. The search moves on if its error has halved, or its violation or its cost has changed. With a
  // curvature of 1, a single step would change the cost by half the square of the error.
  void note(double cost, double violation, double slope) {
    constexpr double share_of_step = 1e-3;
    constexpr double share_of_violation = 0.1;
    constexpr double rounding = 1e-12;
    const double error = std::max(violation, slope);
    const double step = std::min(error * error, 1.0);
    ++idle_;
    if (error < least_error_ / 2 || std::abs(cost - cost_) > share_of_step * step + rounding ||
        std::abs(violation - violation_) > share_of_violation * violation_ + share_of_step * std::min(error, 1.0)) {
      cost_ = cost;
      violation_ = violation;
      least_error_ = std::min(error, least_error_);
      idle_ = 0;
    }
  }

  [[nodiscard]] bool has_stalled() const { return idle_ >= patience; }

 private:
  double cost_ = 0;  // when it last moved on
  double violation_ = 0;
  double least_error_ = HUGE_VAL;
  int idle_ = 0;
};

}  // namespace discretum::detail::optimisation
