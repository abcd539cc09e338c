// Grids, arguments, paths and states.
#include <algorithm>
#include <deque>
#include <ranges>
#include "support/common.hpp"

constexpr auto decay = embed<RK4>(D(x) == -x);
constexpr auto heavy = embed<Gauss<4>>(integral(2 * square(D(x)) - k * square(x)));

TEST_CASE("rounding neither loses nor adds a step") {
  CHECK(Grid{0.0, 0.7, Step{0.1}}.size() == 8);
  CHECK(Grid{0.0, 1.0, Step{0.3}}.size() == 5);
  CHECK(Grid{1.0, 0.0, Step{0.25}}.size() == 5);
  CHECK(solve(decay, Grid{0.0, 0.7, Step{0.1}}, x = 1).time(7) == 0.7);
  CHECK(Grid{0.0, 1.0, 1LL << 32}.time(1LL << 31) == 0.5);
}

TEST_CASE("empty intervals, integers and backward runs") {
  CHECK(advance(decay, Grid{2.0, 2.0, 10}, x = 1)[x] == 1);
  CHECK(advance(heavy, Grid{2.0, 2.0, Step{0.1}}, x = 1, D(x) = 3, k = 1)[D(x)] == 3);
  CHECK_NEAR(advance(decay, Grid{0, 1, 100}, x = 1)[x], 0.367879441171, 1e-10);
  CHECK_NEAR(advance(embed<Gauss<4>>(D(x) == 2 * t * x), Grid{2, 0, 100}, x = 1)[x], 0.018315638889, 1e-12);
}

TEST_CASE("momentum is not velocity") {
  const auto end = advance(heavy, Grid{0, 2, 50}, k = 4.5, D(x) = 0, x = 1);
  CHECK_NEAR(end[x], std::cos(3.0), 1e-14);
  CHECK_NEAR(end[momentum(x)], 4 * end[D(x)], 1e-15);
  CHECK_NEAR(end[D(D(x))], -2.25 * std::cos(3.0), 1e-13);
  CHECK_NEAR(end[energy], 4.5, 1e-14);
  CHECK(advance(heavy, Grid{0, 0, 0}, k = 1, momentum(x) = 2, x = 1)[D(x)] == 0.5);
}

TEST_CASE("vectors come from lists and from any sized range") {
  constexpr auto q = var<"q", 2, 2>;
  const auto scheme = embed<Euler>(D(q) == q);
  const std::array<std::array<double, 2>, 2> doubled{{{2, 4}, {6, 8}}};
  CHECK(advance(scheme, Grid{0, 1, 1}, q = {{1.0, 2}, {3, 4}})[q] == doubled);
  CHECK(advance(scheme, Grid{0, 1, 1}, q = std::deque{1, 2, 3, 4})[q] == doubled);
  CHECK(advance(scheme, Grid{0, 1, 1}, q = std::vector<std::vector<double>>{{1, 2}, {3, 4}})[q] == doubled);
  CHECK_ERROR(InputError, advance(scheme, Grid{0, 1, 1}, q = std::vector{1.0, 2.0, 3.0}), "q was given 3", "give 4");
}

TEST_CASE("every and observe keep the same points, and change nothing") {
  std::vector<double> seen;
  const auto note = [&](const auto& state) { seen.push_back(state.time()); };
  const auto path = solve(heavy, Grid{0, 10, 10}, x = 1, D(x) = 0, k = 1, every(4), observe(note));
  CHECK(seen == std::vector{0.0, 4.0, 8.0, 10.0});
  CHECK(path.size() == 4);
  CHECK(advance(heavy, Grid{0, 10, 10}, x = 1, D(x) = 0, k = 1, observe(note))[x] == path[x].back());
  CHECK(seen.size() == 15);
}

TEST_CASE("a run continues from a state, which other arguments override") {
  const auto half = advance(heavy, Grid{0, 1, 25}, x = 1, D(x) = 0, k = 4.5);
  CHECK_NEAR(advance(heavy, Grid{1, 2, 25}, half)[x], std::cos(3.0), 1e-14);
  CHECK_NEAR(advance(heavy, Grid{0, 1, 25}, half, t = 0)[x], std::cos(3.0), 1e-14);
  CHECK_NEAR(advance(heavy, Grid{1, 2, 25}, k = 0, half)[x], half[x + D(x)], 1e-14);
  CHECK_ERROR(InputError, advance(heavy, Grid{0, 1, 25}, half), "t = 1", "pass t = 0");
}

TEST_CASE("a range outlives its path") {
  const auto values = solve(decay, Grid{0, 1, 100}, x = 1)[2 * x];
  static_assert(std::ranges::random_access_range<decltype(values)>);
  CHECK(values.size() == 101);
  CHECK(*std::ranges::max_element(values) == 2);
  CHECK_NEAR(values.back(), 2 / std::numbers::e, 1e-10);
  CHECK_ERROR(InputError, values[101], "101");
}

TEST_CASE_TEMPLATE("units do not matter", E, Gauss<4>, Radau<3>) {
  const auto scheme = embed<E>(D(x) == -x * x / g, D(y) == -y * y / k);
  const auto plain = advance(scheme, Grid{0, 1, 10}, x = 1, y = 3, g = 1, k = 1);
  for (const double unit : {1e-100, 1e-9, 1e30}) {
    const auto scaled = advance(scheme, Grid{0, 1, 10}, x = 1 / unit, y = 3 * unit, g = 1 / unit, k = unit);
    CHECK_NEAR(scaled[x] * unit, plain[x], 1e-14);
    CHECK_NEAR(scaled[y] / unit, plain[y], 1e-14);
  }
}
