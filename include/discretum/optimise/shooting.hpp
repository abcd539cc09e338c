// A problem as a nonlinear program, by multiple shooting. The state at the start of each interval is a variable, and
// rows make each interval end where the next begins. A fit has one interval, and so no such variables or rows.
//
// Each row of the Jacobian is one pass backward over its interval. The Hessian is the same pass, for the whole
// Lagrangian, on dual numbers. Both have one dense block for each interval.
#pragma once

#include <discretum/optimise/condition_rows.hpp>
#include <discretum/optimise/first_nodes.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET::adjoint {

// One pass finds `Directions` columns of the Hessian. With none, the solver estimates it.
template <class P, class By, class Rows, int Directions>
class Shooting final : public optimisation::NonlinearProgram {
  using M = typename P::M;
  using R = typename P::R;
  using Plain = Shot<P, typename P::Forward, R>;
  using Second = Dual<R, larger(Directions, 1)>;

 public:
  // With MayCut, a run can be taken in parts.
  template <bool MayCut, class... Arguments>
  Shooting(std::bool_constant<MayCut> /*may_cut*/, const P& problem, Rows rows, R duration,
           const Arguments&... arguments)
      : problem_(problem),
        conditions_(std::move(rows)),
        intervals_(problem),
        variables_(*this, Intervals<P>::points_in(problem.span)),
        values_(problem.inputs.values) {
    [[maybe_unused]] const auto take = [&]<class Argument>([[maybe_unused]] const Argument& argument) {
      if constexpr (is_freedom<Argument>) variables_.add(argument, problem.inputs, duration);
    };
    (take(arguments), ...);
    freedoms = start.size();
    if (variables_.duration) intervals_.stretch(static_cast<R>(start[*variables_.duration]));
    bool runs = true;
    if constexpr (MayCut) {
      cut(count_of<Option::guess, Arguments...> > 0);
      runs = FirstNodes<P>(problem, intervals_).find(arguments...);
    }
    if constexpr (P::is_adaptive) noise = static_cast<double>(problem.span.tolerance().relative);
    noise = larger(noise, static_cast<double>(100 * epsilon<R>()));
    for (std::size_t j = 1; j < intervals_.size(); ++j) {
      for (const std::size_t slot : intervals_.slots)
        variables_.add_node(slot, intervals_.cuts[j], slot / problem.inputs.extent().of(1), intervals_.nodes[j][slot]);
    }
    if (intervals_.size() > 1 && count_of<Option::guess, Arguments...> == 0 && !(is_warm_start<Arguments> || ...)) {
      still.assign(start.begin(), start.begin() + static_cast<std::ptrdiff_t>(freedoms));
      for (std::size_t i = freedoms; i < start.size(); ++i)
        variables_.each_place(i, [&](std::size_t slot) { still.push_back(static_cast<double>(values_[slot])); });
      if (!runs) start = std::exchange(still, {});
    }
    lay_out();
  }

  [[nodiscard]] const Intervals<P>& intervals() const { return intervals_; }
  [[nodiscard]] const std::vector<R>& values() const { return values_; }

  // Sets the inputs and the nodes.
  void move_to(const double* x) {
    shots_.clear();
    intervals_.put_node(0, values_);
    for (std::size_t i = 0; i < freedoms; ++i)
      variables_.each_place(i, [&](std::size_t at) { values_[at] = static_cast<R>(x[i]); });
    std::copy_n(values_.begin(), intervals_.nodes[0].size(), intervals_.nodes[0].begin());
    for (std::size_t j = 1, i = freedoms; j < intervals_.size(); ++j) {
      for (const std::size_t slot : intervals_.slots) intervals_.nodes[j][slot] = static_cast<R>(x[i++]);
    }
    if (variables_.duration) intervals_.stretch(static_cast<R>(x[*variables_.duration]));
  }

  bool evaluate(const double* x, double& cost, double* gradient, double* rows) override {
    move_to(x);
    if (!shoot()) return false;
    std::fill_n(gradient, start.size(), 0.0);
    cost = 0;
    typename Plain::Demand demand{1, slopes_.data()};
    for (std::size_t j = intervals_.size(); j-- > 0;) {
      const Block& block = blocks_[j];
      const auto at_point = [&](const Observation<R>& seen, const ConsistentPoint<M, R>& at, auto& /*bar*/) {
        conditions_.template evaluate<typename Plain::Point>(group_of(seen), at, rows + block.first_row + seen.index);
      };
      const auto at_end = [&](const ConsistentPoint<M, R>& at, auto& /*bar*/) {
        for (std::size_t i = 0; i < block.gaps; ++i) {
          const std::size_t slot = intervals_.slots[i];
          rows[block.first_row + i] = static_cast<double>(at.point.all()[slot] - intervals_.nodes[j + 1][slot]);
        }
        for (const Observation<R>& seen : block.at_end) at_point(seen, at, at);
      };
      if (!succeeds(shots_[j]->pull(demand, at_end, at_point, [](R /*time*/) {}))) return false;
      cost += static_cast<double>(demand.value);
      take_slopes(block, demand,
                  [&](std::size_t k, R slope) { gradient[block.columns[k]] += static_cast<double>(slope); });
    }
    const bool finite = std::all_of(rows, rows + of_rows.low.size(), [](double row) { return std::isfinite(row); });
    if (!finite) failure = "a condition is not finite; keep its functions within their domains";
    return finite;
  }

  bool find_jacobian(double* entries) override {
    for (std::size_t j = 0; j < intervals_.size(); ++j) {
      const Block& block = blocks_[j];
      std::vector<double> unit(block.rows);
      for (std::size_t row = 0; row < block.rows; ++row) {
        typename Plain::Demand demand{0, slopes_.data()};
        unit[row] = 1;
        if (!pull(*shots_[j], block, unit.data(), demand)) return false;
        unit[row] = 0;
        take_slopes(block, demand, [&](std::size_t /*k*/, R slope) { *entries++ = static_cast<double>(slope); });
        if (row < block.gaps) *entries++ = -1;
      }
    }
    return true;
  }

  bool find_hessian([[maybe_unused]] double weight, [[maybe_unused]] const double* multipliers,
                    [[maybe_unused]] double* entries) override {
    if constexpr (Directions > 0) {
      using Tangent = Shot<P, Second, Second>;
      std::vector<Second> values(values_.begin(), values_.end());
      std::vector<Second> slopes(values.size(), Second(0));
      const Controls<M, Second> controls = problem_.controls_of(values, intervals_.timetable);
      typename Tangent::Demand demand{static_cast<R>(weight), slopes.data()};
      for (std::size_t j = intervals_.size(); j-- > 0;) {
        const Block& block = blocks_[j];
        for (std::size_t first = 0; first < block.movable(); first += Directions) {
          const std::size_t end = smaller(first + Directions, block.movable());
          intervals_.put_node(j, values);
          seed(block, first, end, R(1), values);
          const auto shot = shot_of<Tangent>(j, values, controls);
          if (!succeeds(shot->forward()) || !pull(*shot, block, multipliers + block.first_row, demand)) return false;
          seed(block, first, end, R(0), values);
          take_slopes(block, demand, [&](std::size_t k, const Second& slope) {
            for (std::size_t by = first; by < smaller(end, k + 1); ++by)
              entries[block.first_curvature + k * (k + 1) / 2 + by] = static_cast<double>(slope.slope[by - first]);
          });
        }
      }
      return !variables_.duration || find_curvature_of_duration(weight, multipliers, entries);
    }
    return false;
  }

 private:
  // An unstable system grows little in one of so many intervals.
  static constexpr std::int64_t least_intervals = 20;
  static constexpr std::int64_t most_points_with_conditions = 4;  // in an interval, since each row retraces it
  static constexpr std::size_t largest_node = 128;                // values, beyond which dense blocks cost too much
  static constexpr std::size_t widest_hessian = 64;               // of a block, beyond which an estimate is cheaper
  static constexpr std::size_t most_entries = 50'000'000;

  // What belongs to one interval. Its rows are the gaps to the next node, then the conditions.
  struct Block {
    std::vector<std::size_t> columns;  // any duration is the last
    bool has_duration = false;
    std::size_t first_row = 0;
    std::size_t gaps = 0;
    std::size_t rows = 0;
    std::size_t first_curvature = 0;
    std::vector<std::pair<std::int64_t, Observation<R>>> at_points;
    std::vector<Observation<R>> at_end;

    [[nodiscard]] std::size_t movable() const { return columns.size() - (has_duration ? 1 : 0); }
  };

  static std::size_t group_of(const Observation<R>& seen) { return static_cast<std::size_t>(-1 - seen.source); }

  // An interval has about as many held numbers as a node has values.
  void cut(bool is_guessed) {
    std::int64_t parts = 0;
    std::int64_t held = 0;
    for (const Target& target : By::targets) {
      const Places places = problem_.inputs.places(target);
      if (places.schedule == nullptr) continue;
      parts = larger(static_cast<std::int64_t>(places.parts()), parts);
      held += static_cast<std::int64_t>(places.size());
    }
    const std::int64_t blocks = problem_.span.intervals() / Definition<typename P::S::Tag>::block;
    if ((parts == 0 && !is_guessed && !conditions_.any_throughout()) || blocks == 0 ||
        intervals_.slots.size() > largest_node || !Plain::is_linear(problem_, problem_.inputs.start))
      return;
    std::int64_t count = larger(least_intervals, held / std::ssize(intervals_.slots));
    if (conditions_.any_throughout()) count = larger(blocks / most_points_with_conditions, count);
    count = smaller(count, blocks);
    intervals_.cut(count, count <= parts ? parts : blocks);
  }

  void lay_out() {
    blocks_.resize(interval_count = intervals_.size());
    const std::vector<std::int64_t>& cuts = intervals_.cuts;
    for (std::size_t i = 0; i < variables_.columns.size(); ++i) {
      const auto& column = variables_.columns[i];
      for (std::size_t j = first_failing(blocks_.size() - 1, [&](std::size_t k) { return cuts[k + 1] <= column.from; });
           i != variables_.duration && j < blocks_.size() && (j == 0 || cuts[j] < column.to); ++j)
        blocks_[j].columns.push_back(i);
    }
    std::size_t widest = 0;
    for (std::size_t j = 0; j < blocks_.size(); ++j) {
      Block& block = blocks_[j];
      block.has_duration = variables_.duration.has_value();
      if (variables_.duration) block.columns.push_back(*variables_.duration);
      widest = larger(block.columns.size(), widest);
      add_rows(j);
    }
    for (std::size_t j = 0; Directions > 0 && widest <= widest_hessian && j < blocks_.size(); ++j) {
      const std::vector<std::size_t>& columns = blocks_[j].columns;
      blocks_[j].first_curvature = hessian.rows.size();
      for (std::size_t k = 0; k < columns.size(); ++k) {
        for (std::size_t by = 0; by <= k; ++by)
          hessian.add(larger(columns[k], columns[by]), smaller(columns[k], columns[by]));
      }
    }
    slopes_.assign(values_.size(), R(0));
  }

  void add_rows(std::size_t j) {
    Block& block = blocks_[j];
    const bool is_last = j + 1 == blocks_.size();
    block.first_row = of_rows.low.size();
    block.rows = block.gaps = is_last ? 0 : intervals_.slots.size();
    for (std::size_t i = 0; i < block.gaps; ++i) {
      gaps.push_back(block.first_row + i);
      of_rows.add(0, 0);
    }
    const auto rows_of = [&](std::size_t group) {
      const optimisation::Bounds& own = conditions_.groups[group].bounds;
      if ((block.rows + own.low.size()) * block.columns.size() + jacobian.rows.size() > most_entries)
        reject({"the conditions have more than ", most_entries,
                " derivatives; give fewer conditions, points or variables"});
      for (std::size_t i = 0; i < own.low.size(); ++i) of_rows.add(own.low[i], own.high[i]);
      return Observation<R>{0, -1 - static_cast<int>(group), std::exchange(block.rows, block.rows + own.low.size())};
    };
    for (std::size_t group = 0; group < conditions_.groups.size(); ++group) {
      if (conditions_.groups[group].at_end) {
        if (is_last) block.at_end.push_back(rows_of(group));
        continue;
      }
      for (std::int64_t point = intervals_.cuts[j]; point < intervals_.cuts[j + 1] + (is_last ? 1 : 0); ++point)
        block.at_points.emplace_back(point, rows_of(group));
    }
    for (std::size_t row = 0; row < block.rows; ++row) {
      for (const std::size_t column : block.columns) jacobian.add(block.first_row + row, column);
      if (row < block.gaps) jacobian.add(block.first_row + row, freedoms + j * block.gaps + row);
    }
  }

  bool succeeds(const std::optional<StepError>& error) {
    if (error) failure = without_prefix(*error);
    return !error;
  }

  // `values` hold the interval's node.
  template <class Kind, Real U>
  std::unique_ptr<Kind> shot_of(std::size_t j, const std::vector<U>& values, const Controls<M, U>& controls) const {
    const bool is_last = j + 1 == intervals_.size();
    const std::vector<Observation<R>>& data = problem_.observations;
    const auto before = [&](std::int64_t point) {
      const auto count =
          first_failing(data.size(), [&](std::size_t k) { return problem_.point_before(data[k].time) < point; });
      return data.begin() + static_cast<std::ptrdiff_t>(count);
    };
    std::vector<Observation<R>> seen(before(intervals_.cuts[j]), is_last ? data.end() : before(intervals_.cuts[j + 1]));
    if constexpr (!P::is_adaptive) {
      for (const auto& [point, condition] : blocks_[j].at_points)
        seen.push_back({intervals_.span.time(point), condition.source, condition.index});
      Observation<R>::sort(seen, intervals_.timetable.ends);
    }
    return std::make_unique<Kind>(problem_, intervals_.span_of(j), intervals_.start_of(j, values, controls), controls,
                                  std::move(seen), j == 0, is_last, blocks_[j].rows > 0);
  }

  bool shoot() {
    shots_.clear();
    intervals_.put_node(0, values_);
    forward_ = problem_.probing(values_, By::targets);
    const auto& controls = controls_.emplace(problem_.controls_of(forward_, intervals_.timetable));
    for (std::size_t j = 0; j < intervals_.size(); ++j) {
      if (j > 0) intervals_.put_node(j, forward_);
      if (!succeeds(shots_.emplace_back(shot_of<Plain>(j, forward_, controls))->forward())) return false;
    }
    return true;
  }

  // The derivatives of the cost and of the rows of one interval, each with its weight.
  template <class Kind>
  bool pull(Kind& shot, const Block& block, const double* weights, typename Kind::Demand& demand) {
    using Point = typename Kind::Point;
    const auto at_point = [&](const Observation<R>& seen, const auto& at, typename Kind::Bar& bar) {
      conditions_.template pull<Point>(group_of(seen), weights + seen.index, at, bar);
    };
    const auto at_end = [&](const auto& at, typename Kind::Bar& bar) {
      typename Point::Values by_point(problem_.inputs.extent());
      for (std::size_t i = 0; i < block.gaps; ++i) by_point[intervals_.slots[i]] = static_cast<R>(weights[i]);
      if (block.gaps > 0) Point(at).carry(by_point.data(), bar);
      for (const Observation<R>& seen : block.at_end) at_point(seen, at, bar);
    };
    return succeeds(shot.pull(demand, at_end, at_point, [](R /*time*/) {}));
  }

  // Calls f(k, slope) for each column of the block, and clears the gradient for the next.
  template <class Demand, class F>
  void take_slopes(const Block& block, Demand& demand, F f) const {
    using T = decltype(demand.value);
    for (std::size_t k = 0; k < block.movable(); ++k) {
      T sum(0);
      variables_.each_place(block.columns[k], [&](std::size_t at) { sum += std::exchange(demand.gradient[at], T(0)); });
      f(k, sum);
    }
    const Ends<R>& ends = intervals_.timetable.ends;
    if (block.has_duration) f(block.movable(), T(demand.by_stretch / T(magnitude(ends.to - ends.from))));
  }

  void seed(const Block& block, std::size_t first, std::size_t end, R slope, std::vector<Second>& values) const {
    for (std::size_t k = first; k < end; ++k)
      variables_.each_place(block.columns[k], [&](std::size_t at) { values[at].slope[k - first] = slope; });
  }

  // The length of a step is no dual number. So this one entry is a central difference of exact first derivatives.
  bool find_curvature_of_duration(double weight, const double* multipliers, double* entries) {
    const R length = magnitude(intervals_.timetable.ends.to - intervals_.timetable.ends.from);
    const R step = length * detail::apply<fn::Cbrt>(epsilon<R>());
    const auto entry = [&](const Block& block) -> double& {
      return entries[block.first_curvature + block.columns.size() * (block.columns.size() + 1) / 2 - 1];
    };
    for (const Block& block : blocks_) entry(block) = 0;
    for (const int side : {-1, 1, 0}) {
      intervals_.stretch(length + static_cast<R>(side) * step);
      if (!shoot()) return false;
      typename Plain::Demand demand{static_cast<R>(weight), slopes_.data()};
      for (std::size_t j = intervals_.size(); side != 0 && j-- > 0;) {
        if (!pull(*shots_[j], blocks_[j], multipliers + blocks_[j].first_row, demand)) return false;
        take_slopes(blocks_[j], demand, [&](std::size_t k, R slope) {
          if (k == blocks_[j].movable()) entry(blocks_[j]) += side * static_cast<double>(slope / (2 * step));
        });
      }
    }
    return true;
  }

  const P& problem_;
  Rows conditions_;
  Intervals<P> intervals_;
  Variables<M, R> variables_;
  std::vector<Block> blocks_;
  std::vector<R> values_;
  std::vector<R> slopes_;
  std::vector<typename P::Forward> forward_;
  std::optional<Controls<M, typename P::Forward>> controls_;
  std::vector<std::unique_ptr<Plain>> shots_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET::adjoint
