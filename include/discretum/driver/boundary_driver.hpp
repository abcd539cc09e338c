// Solves a boundary value problem from its arguments, on a grid or on ever finer meshes, and then goes along the
// solution.
#pragma once

#include <algorithm>
#include <discretum/core/memory.hpp>
#include <discretum/driver/boundary_guess.hpp>
#include <discretum/driver/boundary_solver.hpp>
#include <discretum/driver/breakpoints.hpp>
#include <discretum/driver/grid_driver.hpp>
#include <discretum/driver/own_tolerances.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <class S, Real T, class... Arguments>
class BoundaryDriver {
  using M = typename S::Model;
  using E = typename S::Tag;
  using Problem = BoundaryProblem<M, Arguments...>;
  using Solver = BoundarySolver<S, T, Problem>;
  static constexpr int block = Definition<E>::block;

 public:
  using Stepping = S;
  static constexpr bool is_on_grid = true;
  static constexpr bool finds_ends = true;

  // `now` holds the values of the call, and becomes the first point.
  template <class Span>
  BoundaryDriver(const Span& span, ConsistentPoint<M, T>& now, const Arguments&... arguments) {
    try {
      trouble_ = solve(span, now, arguments...);
    } catch (const std::bad_alloc&) {
      cause_ = StepError::Cause::out_of_memory;
      reject({"the mesh of the boundary value problem does not fit in memory; give fewer intervals"});
    }
    now = {mesh_.constants, mesh_.nodes[0]};
    if (trouble_.empty()) static_cast<void>(read(0, now));
  }

  // With a free period, those that were found.
  [[nodiscard]] Ends<T> ends() const { return {mesh_.nodes[0].time, mesh_.nodes.back().time}; }
  [[nodiscard]] bool finished() const { return index_ == intervals(); }
  [[nodiscard]] std::int64_t index() const { return index_; }
  [[nodiscard]] static bool is_on_point() { return true; }
  [[nodiscard]] static T next_length() { return 0; }
  [[nodiscard]] static std::int64_t points_before(T /*time*/) { return 0; }
  [[nodiscard]] Statistics statistics() const { return {.steps = index_ / block}; }

  std::optional<StepError> advance_by(std::int64_t count, ConsistentPoint<M, T>& now) {
    if (!trouble_.empty())
      return StepError(join({"discretum: ", trouble_}), static_cast<double>(ends().from), 0, cause_);
    const std::int64_t k = index_ + smaller(count, intervals() - index_);
    const T from = now.point.time;
    if (const Outcome outcome = read(k, now); !outcome.ok()) return step_error<M>(outcome, from, index_);
    index_ = k;
    return std::nullopt;
  }

  std::optional<StepError> advance_one(ConsistentPoint<M, T>& now) { return advance_by(1, now); }

 private:
  static constexpr int first_steps = 32;
  static constexpr int most_pieces = 8;    // of one step in one round, beyond which its estimate is not trusted
  static constexpr int most_failures = 3;  // of Newton's method, each followed by a mesh four times as fine
  static constexpr std::int64_t usual_most_steps = 1'000'000;

  [[nodiscard]] std::int64_t intervals() const { return static_cast<std::int64_t>(mesh_.steps()) * block; }

  static void require_span(T from, T to) {
    if (from == to) reject({"a boundary value problem needs a span with two different ends"});
  }

  // Calls f(target, length) for each guess that is a range.
  template <class F>
  static void each_length(F f, const Arguments&... arguments) {
    const auto measure = [&]<class Given>([[maybe_unused]] const Given& guess) {
      if constexpr (!Expression<decltype(guess.values)>)
        f(target_in<typename Given::Symbol>, detail::length_of(guess.values));
    };
    for_each_option<Option::guess>(measure, arguments...);
  }

  std::string solve(const Grid<T>& grid, const ConsistentPoint<M, T>& start, const Arguments&... arguments) {
    require_span(grid.time(0), grid.time(grid.intervals()));
    each_length([&](const Target& target,
                    std::size_t length) { require_length(target, " values as its guess", length, grid.size()); },
                arguments...);
    mesh_.nodes.assign(static_cast<std::size_t>(grid.intervals() / block) + 1, start.point);
    for (std::size_t k = 0; k < mesh_.nodes.size(); ++k) mesh_.nodes[k].time = grid.time(k * block);
    mesh_.length = grid.step() * block;
    BoundaryGuess<S, T, Arguments...>(mesh_, start).fill(arguments...);
    const Problem problem(arguments...);
    Solver solver(problem, mesh_);
    const std::string trouble = search(solver);
    return trouble.empty() ? check_orbit(solver) : trouble;
  }

  std::string solve(const Adaptive<T>& span, const ConsistentPoint<M, T>& start, const Arguments&... arguments) {
    require_span(span.from(), span.to());
    std::int64_t most_steps = usual_most_steps;
    for_each_option<Option::max_steps>([&](MaxSteps limit) { most_steps = limit.count; }, arguments...);
    lay_out(span, start, most_steps, arguments...);
    const auto absolute = own_tolerances::absolute<M, T>(span, arguments...);
    const auto allowed = [&](int slot, T size) {
      return T((slot < 0 ? static_cast<T>(span.tolerance().absolute) : absolute[slot]) +
               larger(static_cast<T>(span.tolerance().relative), T(8 * epsilon<T>())) * size);
    };
    const Problem problem(arguments...);
    BoundaryGuess<S, T, Arguments...>(mesh_, start).fill(arguments...);
    std::vector<T> errors;
    // Each round adds a step, so the limit on those ends the loop.
    for (int failures = 0;;) {
      Solver solver(problem, mesh_);
      if (const std::string trouble = search(solver); !trouble.empty()) {
        if (++failures > most_failures || 4 * intervals() > most_steps) return trouble;
        if constexpr (Problem::has_free_period) mesh_.stretch((span.to() - span.from()) / mesh_.span());
        mesh_.split([](std::size_t /*k*/) { return 4; });
        BoundaryGuess<S, T, Arguments...>(mesh_, start).fill(arguments...);
        continue;
      }
      const T error = solver.errors(allowed, errors);
      const T worst = *std::max_element(errors.begin(), errors.end());
      if (error <= 1 && worst <= 1) return check_orbit(solver);
      if (!refine(errors, worst / (2 * larger(error, worst)), most_steps)) {
        return join({"the boundary value problem misses its tolerance by a factor of ",
                     static_cast<float>(larger(error, worst)), " on ", intervals(),
                     " steps; raise max_steps or the tolerance, or give breakpoints where the model jumps"});
      }
    }
  }

  // The first mesh has the breakpoints, and a node for each value of a guess.
  void lay_out(const Adaptive<T>& span, const ConsistentPoint<M, T>& start, std::int64_t most_steps,
               const Arguments&... arguments) {
    const Ends<T> ends{span.from(), span.to()};
    std::size_t steps = first_steps;
    each_length(
        [&](const Target& target, std::size_t length) {
          if (length < 2) reject({target.name(), " was given ", length, " values as its guess; give two or more"});
          steps = larger(steps, length - 1);
        },
        arguments...);
    const T whole = magnitude(ends.to - ends.from);
    T longest = whole / static_cast<T>(smaller(steps, static_cast<std::size_t>(most_steps)));
    for_each_option<Option::max_step>([&](MaxStep limit) { longest = smaller(longest, static_cast<T>(limit.length)); },
                                      arguments...);
    if (whole / longest > static_cast<T>(smaller(most_steps, std::int64_t{1} << 30)) + 1)
      reject({"a max_step of ", longest, " needs more than ", most_steps, " steps; raise max_step or max_steps"});
    Breakpoints<T> breakpoints;
    for_each_option<Option::breakpoints>([&](const auto& list) { breakpoints.take(list); }, arguments...);
    mesh_.nodes.assign(1, start.point);
    while (mesh_.nodes.back().time != ends.to) {
      const T next = breakpoints.after(mesh_.nodes.back().time, ends);
      mesh_.nodes.emplace_back(start.point).time = next;
    }
    mesh_.split([&](std::size_t k) {
      return 1 + static_cast<int>(magnitude(mesh_.nodes[k + 1].time - mesh_.nodes[k].time) / longest *
                                  (1 - 8 * epsilon<T>()));
    });
  }

  // Cuts the steps so that what each adds to the error falls to `target`. False if that passes a limit.
  bool refine(const std::vector<T>& errors, T target, std::int64_t most_steps) {
    std::vector<int> pieces;
    std::int64_t total = 0;
    for (std::size_t k = 0; k < errors.size(); ++k) {
      const T needed = detail::apply<fn::Pow>(T(errors[k] / target), T(1) / order_of<E>);
      const T length = magnitude(mesh_.nodes[k + 1].time - mesh_.nodes[k].time);
      const bool can_split = errors[k] > target && length > 4 * most_pieces * ends().slack();
      total += pieces.emplace_back(!can_split ? 1 : needed < most_pieces ? 1 + static_cast<int>(needed) : most_pieces);
    }
    if (total > most_steps || total == intervals()) return false;
    mesh_.split([&](std::size_t k) { return pieces[k]; });
    return true;
  }

  std::string search(Solver& solver) {
    const Row<T, Problem::d> before = swings();
    const T span = mesh_.span();
    std::string trouble = solver.solve();
    if constexpr (Problem::has_free_period) {
      const T least = detail::apply<fn::Cbrt>(epsilon<T>());
      const Row<T, Problem::d> after = swings();
      bool moves = false;
      for (int j = 0; j < Problem::d; ++j) moves = moves || (before[j] > 0 && after[j] > least * before[j]);
      if (!moves || mesh_.span() / span < least) trouble = "the orbit is, or shrinks to, a point";
    }
    if (trouble.empty()) return trouble;
    int named = 0;
    for (int j = Problem::d - 1; j >= 0; --j) named = Problem::held[1][j] ? j : named;
    return join(
        {"Newton's method found no solution of the boundary value problem: ", trouble,
         ". If there is one, start nearer to it with guess(", M::table.slot_name(Problem::slot(named)), ", values)",
         Problem::adds_phase ? "; choose among the orbits of a conservative system by two conditions in at_start"
                             : ""});
  }

  // How far each coordinate gets from its start.
  [[nodiscard]] Row<T, Problem::d> swings() const {
    Row<T, Problem::d> found{};
    for (int j = 0; Problem::has_free_period && j < Problem::d; ++j) {
      for (const PointOf<M, T>& node : mesh_.nodes)
        found[j] = larger(magnitude(node.values[Problem::slot(j)] - mesh_.nodes[0].values[Problem::slot(j)]), found[j]);
    }
    return found;
  }

  static std::string check_orbit([[maybe_unused]] Solver& solver) {
    if constexpr (Problem::is_conservative) {
      if (!solver.closes())
        return "the orbit does not close; only a conservative system takes two conditions, so drop one";
    }
    return {};
  }

  Outcome read(std::int64_t k, ConsistentPoint<M, T>& now) const {
    now.point = mesh_.nodes[static_cast<std::size_t>(k / block)];
    const Outcome outcome = Problem::template make_consistent<T>(now.constants, now.point);
    if constexpr (block > 1) {
      if (k % block != 0 && outcome.ok()) {
        const Grid<T> grid(ends().from, ends().to, intervals());
        const Interval<T> interval = block_from<E>(grid, k - k % block, mesh_.length);
        KernelOf<S, T> kernel(now.constants, now.point);
        if (const Outcome stepped = kernel.step(interval); !stepped.ok()) return stepped;
        kernel.unload_stage(static_cast<int>(k % block) - Definition<E>::first_node, interval, now.point);
        now.point.time = grid.time(k);
        return Consistency<M, T>(now.constants)(now.point);
      }
    }
    return outcome;
  }

  Mesh<M, T> mesh_;
  std::string trouble_;
  StepError::Cause cause_ = StepError::Cause::no_solution;
  std::int64_t index_ = 0;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
