// The size of each group of variables at the start of a search: how large a change of it matters.
//
// A value is its own size. But a first try is often zero, and 1 is no size, since it depends on the units. So each rule
// here compares only numbers of one unit. A state is as large as what drives it. Else a variable is as large as it must
// be to mend a condition, or to change the cost by its own amount. Those estimates are linear, so runs then check them.
#pragma once

#include <discretum/optimise/trials.hpp>

namespace discretum::detail::optimisation {

class FirstSizes {
 public:
  // It is far smaller than any value in any units.
  static constexpr double speck = 1e-60;

  // The last trial is at the start, where the Jacobian has these entries.
  FirstSizes(Trials& trials, const std::vector<double>& entries)
      : trials_(trials),
        program_(trials.program),
        x_(trials.last_point()),
        start_(trials.last()),
        groups_(std::ranges::max(program_.group_of) + 1),
        slopes_(start_.rows.size()),
        state_of_(start_.rows.size(), nullptr) {
    for (std::size_t j = 0; j < x_.size(); ++j) {
      Group& group = group_of(j);
      group.is_state = j >= program_.freedoms;
      group.members.push_back(j);
      group.size = std::max(std::abs(x_[j]), group.size);
      group.reach = std::max({-program_.of_variables.low[j], program_.of_variables.high[j], group.reach});
      group.slope += std::abs(start_.gradient[j]);
      if (group.is_state) state_of_[program_.gaps[j - program_.freedoms]] = &group;
    }
    for (std::size_t e = 0; e < entries.size(); ++e) {
      const Group* const group = &group_of(static_cast<std::size_t>(program_.jacobian.columns[e]));
      std::vector<Slope>& row = slopes_[static_cast<std::size_t>(program_.jacobian.rows[e])];
      if (entries[e] == 0) continue;
      const auto own = std::ranges::find(row, group, &Slope::group);
      (own == row.end() ? row.emplace_back(group, 0) : *own).size += std::abs(entries[e]);
    }
  }

  // One for each group. It is zero for a group on which nothing depends here.
  std::vector<double> find() {
    for (Group& group : groups_) {
      if (group.is_state && group.size < rounding * drive_of(group)) group.size = 0;
    }
    // The sizes of values count first, since a bound may stand for infinity.
    for (bool goes_on = true; goes_on;) goes_on = size_driven_states() || size_needed_states() || size_freedoms();
    for (Group& group : groups_) {
      if (!group.is_state) enlarge_if_idle(group);
    }
    while (size_driven_states()) continue;
    std::vector<double> sizes;
    sizes.reserve(groups_.size());
    for (const Group& group : groups_) sizes.push_back(group.is_state ? size_of_state(group) : group.size);
    return sizes;
  }

 private:
  // A state that is so much smaller than what drives it is rounding error.
  static constexpr double rounding = 1e-10;
  // Sizes that are wrong by less than this factor do no harm.
  static constexpr double least_share = 1e-3;
  // A control seldom stays at its bounds, and a first try of it may be far too small.
  static constexpr double share_of_bounds = 0.1;
  // A search for a size goes in such strides, and covers 120 orders of magnitude.
  static constexpr double stride = 100;
  static constexpr int most_strides = 60;

  struct Group {
    std::vector<std::size_t> members;
    bool is_state = false;
    bool is_tried = false;
    double size = 0;   // until one is found
    double reach = 0;  // of its bounds
    double slope = 0;  // of the cost
  };

  struct Slope {
    Slope(const Group* of, double given) : group(of), size(given) {}
    const Group* group;
    double size;
  };

  Group& group_of(std::size_t variable) { return groups_[program_.group_of[variable]]; }

  // The most that the size of one group changes row i by.
  [[nodiscard]] double reach_of(std::size_t i, const Group* but) const {
    double most = 0;
    for (const Slope& slope : slopes_[i])
      most = std::max(slope.group == but ? 0 : slope.size * slope.group->size, most);
    return most;
  }

  // How far the other groups move a state within one interval.
  [[nodiscard]] double drive_of(const Group& state) const {
    double most = 0;
    for (const std::size_t j : state.members)
      most = std::max(reach_of(program_.gaps[j - program_.freedoms], &state), most);
    return most;
  }

  // It is not far smaller than what drives it, nor smaller than its gaps. One that was estimated from a condition is
  // not far larger than all intervals can drive it to, since it may act on that condition only weakly.
  [[nodiscard]] double size_of_state(const Group& state) const {
    const double drive = drive_of(state);
    const double reach = drive * static_cast<double>(program_.interval_count) / least_share;
    double size = std::max(state.is_tried && drive > 0 ? std::min(state.size, reach) : state.size, least_share * drive);
    for (const std::size_t j : state.members)
      size = std::max(std::abs(start_.rows[program_.gaps[j - program_.freedoms]]), size);
    return size;
  }

  [[nodiscard]] double size_of_row(std::size_t i) const {
    if (state_of_[i] != nullptr) return state_of_[i]->size;
    return std::max(trials_.distance_of(i, start_.rows[i]), reach_of(i, nullptr));
  }

  // What specks alone make of it does not count.
  [[nodiscard]] double size_of_cost() const {
    double of_values = 0;
    double of_specks = 0;
    for (const Group& group : groups_) (group.size > speck ? of_values : of_specks) += group.slope * group.size;
    return std::max(std::abs(start_.cost) > 2 * of_specks ? std::abs(start_.cost) : 0, of_values);
  }

  // For each group, the least change that moves the cost or a row by its size, as all intervals add up. It is infinite
  // if the group acts on nothing that has a size. A state must rather do for all conditions that are missed, since a
  // symmetric start misses some by next to nothing. And a control must close all gaps, as a torque holds the heaviest
  // link.
  [[nodiscard]] std::vector<double> needs() const {
    std::vector<double> least(groups_.size(), HUGE_VAL);
    std::vector<double> most(groups_.size(), 0);
    std::vector<double> closing = most;
    const auto offer = [&](const Group& group, double size, double slope, bool is_missed) {
      const auto k = static_cast<std::size_t>(&group - groups_.data());
      if (size == 0 || slope == 0) return;
      least[k] = std::min(size / slope, least[k]);
      if (is_missed && group.is_state) most[k] = std::max(size / slope, most[k]);
    };
    const double cost = size_of_cost();
    for (const Group& group : groups_) offer(group, cost, group.slope, false);
    for (std::size_t i = 0; i < slopes_.size(); ++i) {
      const double size = size_of_row(i) / static_cast<double>(program_.interval_count);
      const bool is_missed = state_of_[i] == nullptr && trials_.miss_of(i, start_.rows[i]) > 0;
      for (const Slope& slope : slopes_[i]) {
        offer(*slope.group, size, slope.size, is_missed);
        double& own = closing[static_cast<std::size_t>(slope.group - groups_.data())];
        if (state_of_[i] != nullptr && !slope.group->is_state)
          own = std::max(std::abs(start_.rows[i]) / slope.size, own);
      }
    }
    for (std::size_t k = 0; k < least.size(); ++k) least[k] = most[k] > 0 ? most[k] : std::max(least[k], closing[k]);
    return least;
  }

  // Each of these three gives sizes to groups that have none, and tells whether it did.
  bool size_driven_states() {
    bool any = false;
    for (Group& group : groups_) {
      if (group.is_state && group.size == 0) any = (group.size = drive_of(group)) > 0 || any;
    }
    return any;
  }

  bool size_needed_states() {
    const std::vector<double> need = needs();
    bool any = false;
    for (std::size_t k = 0; k < groups_.size(); ++k) {
      Group& group = groups_[k];
      if (!group.is_state || group.size > 0 || need[k] == HUGE_VAL) continue;
      group.size = need[k];
      any = group.is_tried = true;
    }
    return any;
  }

  // A single number is its own size, unless it is zero. Several are at least a share of their bounds.
  bool size_freedoms() {
    const std::vector<double> need = needs();
    bool any = false;
    for (std::size_t k = 0; k < groups_.size(); ++k) {
      Group& group = groups_[k];
      const double by_bounds = share_of_bounds * group.reach;
      const bool goes_by_bounds = by_bounds < HUGE_VAL && by_bounds * least_share <= need[k];
      const double estimate = goes_by_bounds ? by_bounds : need[k];
      const bool is_own_size = group.size > 0 && (group.members.size() == 1 || !goes_by_bounds);
      if (group.is_state || group.is_tried || is_own_size || estimate == HUGE_VAL) continue;
      any = group.is_tried = true;
      if (estimate > group.size) group.size = std::max(harmless(group, estimate), group.size);
      if (!goes_by_bounds) group.size = resolved(group);
    }
    return any;
  }

  // A first try may be far smaller than any value that has an effect. Then it grows until it has one.
  void enlarge_if_idle(Group& group) {
    constexpr double small_effect = 1e-5;
    const double need = needs()[static_cast<std::size_t>(&group - groups_.data())];
    // With a cost of zero there may be a slope, and yet nothing that it needs.
    if (group.is_tried || group.size == 0 || (need == HUGE_VAL && (group.slope == 0 || size_of_cost() > 0))) return;
    if (group.size * stride > small_effect * need) return;
    for (int count = 0; count < most_strides; ++count) {
      const double size = group.size * std::pow(stride, count);
      if (size > std::min(group.reach, need)) return;
      const double effect = effect_of(group, size);
      if (effect < small_effect) continue;
      group.size = std::max(effect == HUGE_VAL ? size / stride : size, group.size);
      return;
    }
  }

  // Evaluates the program with each member moved by this much, downhill if its bounds allow that.
  bool move(const Group& group, double step) {
    std::vector<double> x = x_;
    for (const std::size_t j : group.members) {
      const double low = program_.of_variables.low[j];
      const double high = program_.of_variables.high[j];
      const bool falls = start_.gradient[j] > 0 ? x[j] - step >= low : x[j] + step > high && x[j] > low;
      x[j] = std::clamp(falls ? x[j] - step : x[j] + step, low, high);
    }
    return trials_.evaluate(x);
  }

  // The largest change of the cost or of a row that a move makes, as a share of its size. It is infinite if the run
  // fails. A cost of zero has no size, and its slope stands in for it.
  double effect_of(const Group& group, double step) {
    if (!move(group, step)) return HUGE_VAL;
    const Evaluation& now = trials_.last();
    const auto share = [](double change, double size) { return size > 0 ? std::abs(change) / size : 0; };
    const double cost = size_of_cost();
    double most = share(now.cost - start_.cost, cost);
    for (const std::size_t j : group.members)
      most = std::max(cost > 0 ? 0 : share(now.gradient[j] - start_.gradient[j], group.slope), most);
    for (std::size_t i = 0; i < now.rows.size(); ++i)
      most = std::max(share(now.rows[i] - start_.rows[i], size_of_row(i)), most);
    return most;
  }

  // An estimate is far too large if it comes from a slope that is all but zero, or from a bound that is never reached.
  // Then even a small share of it has a large effect. A run in one piece may be under error control, where a huge value
  // makes it endless, so it tries far smaller shares first.
  double harmless(const Group& group, double size) {
    constexpr double large_effect = 0.1;
    for (const double share : {1e-18, 1e-12, 1e-6}) {
      if (program_.interval_count > 1 || effect_of(group, least_share * share * size) <= large_effect) continue;
      size *= share;
      break;
    }
    for (int count = 0; count < most_strides && effect_of(group, least_share * size) > large_effect; ++count)
      size /= stride;
    return size;
  }

  // A size is far too small if it comes from a cost that is all but zero. Then the steps that end a search, which are a
  // share `noise` of it, are lost in the rounding of larger numbers, and change no derivative and no row.
  double resolved(const Group& group) {
    for (const double growth : {1.0, 1e4, 1e8, 1e12}) {
      const double size = group.size * growth;
      if (size > group.reach || growth * program_.noise > 1 || !move(group, program_.noise * size)) break;
      if (trials_.last().gradient != start_.gradient || trials_.last().rows != start_.rows)
        return std::max(size * least_share / stride, group.size);
    }
    return group.size;
  }

  Trials& trials_;
  const NonlinearProgram& program_;
  std::vector<double> x_;
  Evaluation start_;
  std::vector<Group> groups_;
  std::vector<std::vector<Slope>> slopes_;  // of each row, by each group that acts on it
  std::vector<const Group*> state_of_;      // each row that is a gap
};

}  // namespace discretum::detail::optimisation
