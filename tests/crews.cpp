// Members in lanes that go their own ways: under error control, with Newton's method, with events and at given times.
#include <algorithm>
#include "support/common.hpp"

namespace {
template <class Scheme>
constexpr bool is_in_lanes = detail::MemberLanes<Scheme, double>::possible;

// Each member agrees with its single run, and has the same bits among other neighbours.
template <class Run, class Alone, class Read>
void check_members(std::vector<double> starts, Run run, Alone alone, Read read, double allowed) {
  const auto all = run(starts);
  std::vector<double> others(starts.rbegin(), starts.rend() - 2);
  const auto reversed = run(others);
  for (std::size_t i = 0; i < starts.size(); ++i) {
    CAPTURE(i);
    const auto [own, error] = alone(starts[i]);
    REQUIRE(all.ok(i) == !error);
    if (error) CHECK_NEAR(all.so_far(i).back().time(), own.back().time(), 1e-6);
    if (!error) CHECK_NEAR(read(all[i]), read(own), allowed);
    if (!error && i >= 2) CHECK(read(all[i]) == read(reversed[starts.size() - 1 - i]));
  }
}

template <class Scheme, class Span, class Read, class... More>
void check_paths(const Scheme& scheme, const Span& span, const std::vector<double>& starts, Read read, double allowed,
                 const More&... more) {
  static_assert(is_in_lanes<Scheme>);
  check_members(
      starts, [&](const std::vector<double>& all) { return solve_ensemble(scheme, span, k = each(all), more...); },
      [&](double one) { return try_solve(scheme, span, k = one, more...); }, read, allowed);
}

std::vector<double> drawn(double low, double high, std::size_t count = 37) {
  auto all = Random(8).samples(count);
  for (double& each : all) each = low + (high - low) * (each + 1) / 2;
  return all;
}

// A number that depends on all that a path has.
constexpr auto digest = [](const auto& path) {
  double sum = path.back().time() + static_cast<double>(path.size());
  for (const auto& state : path) sum += state[x];
  for (const auto& state : path.events()) sum += state.time() + state.which();
  return sum;
};
}  // namespace

TEST_CASE("each member has its own steps, and one that blows up harms no other") {
  const auto scheme = embed<Dop853>(D(x) == k * x * x * cos(t));
  const auto rates = drawn(-3, 0.9, 700);
  const Adaptive span{0.0, 5.0, Tolerance{1e-10, 1e-10}};
  const auto ends = advance_ensemble(scheme, span, x = 1.0, k = each(rates));
  for (std::size_t i = 0; i < rates.size(); ++i) {
    // The solution is 1 / (1 - k sin t).
    REQUIRE(ends.ok(i) == (rates[i] > -1));
    if (std::abs(rates[i]) < 0.9) CHECK_NEAR(ends[i][x], 1 / (1 - rates[i] * std::sin(5.0)), 1e-7);
    if (rates[i] < -1) CHECK_NEAR(ends.so_far(i).time(), pi + std::asin(-1 / rates[i]), 1e-6);
  }
  const auto few = advance_ensemble(scheme, span, x = 1.0, k = each(std::vector(rates.begin() + 5, rates.begin() + 8)));
  for (std::size_t i = 0; i < few.size(); ++i) CHECK(few.so_far(i)[x] == ends.so_far(5 + i)[x]);
}

TEST_CASE("members meet their events, and keep their times") {
  const auto times = std::array{0.0, 0.3, 0.31, 2.5, 4.0};
  const auto ball = D(D(x)) == -k - 0.1 * D(x);
  const auto bounce = on(falls(x), D(x) = -0.9 * D(x));
  const auto summit = on(rises(x - 1.2), stop);
  const auto rates = drawn(0.2, 4);
  check_paths(embed<Dopri5>(ball), Adaptive{0.0, 4.0}, rates, digest, 1e-8, x = 1.0, D(x) = 1.0, bounce, summit,
              at_times(times), max_step(0.2));
  check_paths(embed<Verlet>(D(D(x)) == -k), Grid{0.0, 4.0, 50}, rates, digest, 1e-11, x = 1.0, D(x) = 1.0, bounce,
              summit, every(7));
}

TEST_CASE("stiff members are in lanes") {
  // x falls onto cos t at once, and y is its integral.
  const auto scheme = embed<Radau<3>>(D(x) == -k * (x - cos(t)) * (1 + x * x) - sin(t), D(y) == x);
  const auto rates = drawn(1e2, 1e6);
  const auto read = [](const auto& path) { return path.back()[x + y]; };
  check_paths(scheme, Adaptive{0.0, 2.0, Tolerance{1e-8, 1e-8}}, rates, read, 1e-7, x = 1.5, y = 0.0);
  check_paths(scheme, Grid{0.0, 2.0, 20}, rates, read, 1e-11, x = 1.5, y = 0.0);
  const auto paths =
      solve_ensemble(scheme, Adaptive{0.0, 2.0, Tolerance{1e-8, 1e-8}}, k = each(rates), x = 1.0, y = 0.0);
  CHECK_NEAR(read(paths[0]), std::cos(2.0) + std::sin(2.0), 1e-7);
  // Only the lanes take a Jacobian for every attempt.
  const Statistics counts = paths[0].statistics();
  CHECK(counts.jacobians == counts.steps + counts.rejected);
}

TEST_CASE("an action under error control is in lanes") {
  const auto scheme = embed<Gauss<4>>(integral((1 + x * x) * square(D(x)) / 2 + k * cos(x)));
  check_paths(
      scheme, Adaptive{3.0, 0.0, Tolerance{1e-9, 1e-9}}, drawn(0.5, 9),
      [](const auto& path) { return path.back()[x + D(x)]; }, 1e-9, x = 1.0, D(x) = 0.5, every(3));
}
