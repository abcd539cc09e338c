// The variables of a program: the numbers that `vary` names, then the states at the nodes, and where each lies among
// the inputs of a run.
#pragma once

#include <discretum/optimise/arguments.hpp>
#include <discretum/optimise/program.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET::adjoint {

template <class Value>
void append_numbers(const Value& value, std::vector<double>& to) {
  if constexpr (SizedRange<Value>) {
    for (const auto& part : value) adjoint::append_numbers(part, to);
  } else if constexpr (is_complex_number<Value>) {
    adjoint::append_numbers(std::array{value.real(), value.imag()}, to);
  } else {
    to.push_back(detail::to_real<double>(value));
  }
}

// Bounds that repeat to fill `count` numbers. `periods` are the counts that may be given.
template <class Value>
std::vector<double> bounds_for(const std::string& name, const Value& value,
                               std::initializer_list<std::size_t> periods) {
  std::vector<double> given;
  adjoint::append_numbers(value, given);
  const bool is_one = depth_of<Value> == 0 && *periods.begin() % given.size() == 0;
  if (!is_one && given.size() != 1 && std::ranges::count(periods, given.size()) == 0)
    reject({name, " has ", given.size(), " bounds; give 1, or ", std::max(*periods.begin(), *(periods.begin() + 1))});
  for (std::size_t i = 0; i < given.size(); ++i) {
    if (std::isnan(given[i])) reject({"bound ", i, " of ", name, " is nan; give a number, which may be infinite"});
  }
  return given;
}

template <class M, Real R>
class Variables {
 public:
  // What one variable is.
  struct Column {
    std::size_t first;  // of its places
    std::size_t end;
    std::int64_t from;  // the points of the grid between which it acts
    std::int64_t to;
  };

  std::vector<Column> columns;
  std::vector<std::size_t> places;
  std::optional<std::size_t> duration;  // its column

  // The span has so many intervals.
  Variables(optimisation::NonlinearProgram& program, std::int64_t intervals)
      : program_(program), intervals_(intervals) {}

  template <class Symbol, class Low, class High>
  void add(const Freedom<Symbol, Low, High>& freedom, const Inputs<M, R>& inputs, R /*length*/) {
    static constexpr Target target = target_in<Symbol>;
    const Places own = inputs.places(target);
    const std::string name = target.name();
    const auto low = bounds_for(name, freedom.low, {own.own_elements(), own.in_part(), own.size()});
    const auto high = bounds_for(name, freedom.high, {own.own_elements(), own.in_part(), own.size()});
    const bool acts_on_node = own.schedule != nullptr && shapes_momenta<M>[own.schedule->variable];
    // The torque on a shoulder may be a million times that on a finger. With no bounds to go by, each finds its own
    // size.
    const bool is_by_link = M::structure.on_tree && own.schedule != nullptr && std::ranges::max(high) == HUGE_VAL;
    const std::size_t groups = is_by_link ? own.in_part() : own.own_elements();
    for (std::size_t i = 0; i < own.size(); ++i) {
      const auto part = static_cast<std::int64_t>(i / own.in_part());
      const std::int64_t length =
          own.schedule == nullptr || intervals_ == 1 ? 0 : intervals_ / static_cast<std::int64_t>(own.parts());
      const std::size_t first = places.size();
      own.each(i, [&](std::size_t at) { places.push_back(at); });
      columns.push_back({first, places.size(), part * length - (acts_on_node ? 1 : 0),
                         !target.is_parameter() ? 1
                         : length == 0          ? intervals_
                                                : (part + 1) * length});
      program_.group_of.push_back(groups_ + i % groups);
      add_value(own.size() == 1 ? name : join({"number ", i, " of ", name}),
                static_cast<double>(inputs.values[places[first]]), low[i % low.size()], high[i % high.size()]);
    }
    groups_ += groups;
  }

  template <class Low, class High>
  void add(const Freedom<Duration, Low, High>& freedom, const Inputs<M, R>& /*inputs*/, R length) {
    const double low = bounds_for("the duration", freedom.low, {1, 1})[0];
    const double high = bounds_for("the duration", freedom.high, {1, 1})[0];
    if (low < 0 || !(high > 0) || length == 0)
      reject({"the duration is ", length, ", to be kept from ", low, " to ", high,
              "; give a grid with two ends, and bounds that are not negative"});
    duration = columns.size();
    columns.push_back({places.size(), places.size(), 0, intervals_});
    program_.group_of.push_back(groups_++);
    add_value("the duration", static_cast<double>(length), low, high);
  }

  // Value `slot` of the point that begins an interval.
  void add_node(std::size_t slot, std::int64_t point, std::size_t channel, R value) {
    places.push_back(slot);
    columns.push_back({places.size() - 1, places.size(), point, point + 1});
    program_.group_of.push_back(groups_ + channel);
    add_value("", static_cast<double>(value), -HUGE_VAL, HUGE_VAL);
  }

  template <class F>
  void each_place(std::size_t column, F f) const {
    for (std::size_t i = columns[column].first; i < columns[column].end; ++i) f(places[i]);
  }

 private:
  void add_value(const std::string& name, double value, double low, double high) {
    if (low > high || low == HUGE_VAL || high == -HUGE_VAL)
      reject({"the bounds of ", name, " cross: the lower is ", low, " and the upper is ", high, "; exchange them"});
    program_.start.push_back(std::clamp(value, low, high));
    program_.of_variables.add(low, high);
  }

  optimisation::NonlinearProgram& program_;
  std::int64_t intervals_;
  std::size_t groups_ = 0;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET::adjoint
