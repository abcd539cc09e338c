#include "support/common.hpp"

namespace {

constexpr auto fall = D(D(y)) == -2;
constexpr auto circle = embed<Gauss<6>>(integral((square(D(x)) - square(x)) / 2));

template <class Scheme, class Span>
void check_ball(const Scheme& scheme, const Span& span) {
  const auto bounce = on(falls(y), D(y) = -k * D(y));
  const auto path = solve(scheme, span, y = 1, D(y) = 0, k = 1, bounce);
  REQUIRE(path.events().size() == 25);
  for (std::size_t i = 0; i < 25; ++i) {
    CHECK_NEAR(path.events()[i].time(), 2.0 * static_cast<double>(i) + 1, 1e-10);
    CHECK_NEAR(path.events()[i][D(y)], -2, 1e-10);
  }
  CHECK_NEAR(path[y].back(), 1, 1e-10);
  CHECK_NEAR(path.at(49.01)[y], 0.0199, 1e-10);

  const auto lossy = try_solve(scheme, span, y = 1, D(y) = 0, k = 0.5, bounce);
  const StepError error = lossy.error.value_or(StepError("", 0, 0));
  CHECK_NEAR(error.time(), 3, 1e-6);
  CHECK(error.cause() == StepError::Cause::events_pile_up);
}

}  // namespace

TEST_CASE("a ball bounces, and its bounces may pile up") {
  constexpr auto equation = D(D(y)) == -2 + 0 * k;
  check_ball(embed<Dopri5>(equation), Adaptive{0, 50});
  check_ball(embed<Radau<3>>(equation), Adaptive{0, 50});
  check_ball(embed<Gauss<8>>(equation), Adaptive{0, 50});
  check_ball(embed<Forward<3>>(equation), Grid{0, 50, 33});
  const auto action = embed<Verlet>(integral(square(D(y)) / 2 - 2 * y + k));
  check_ball(action, Grid{0, 50, 500});
  check_ball(action, Grid{0, 50, 3});
  CHECK(solve(action, Grid{0, 50, 7}, y = 1, D(y) = 0, k = 1, on(falls(y), D(y) = -D(y))).size() == 8);
}

TEST_CASE("a zero at the start does not fire, and one on a grid point fires once") {
  const auto path =
      solve(embed<RK4>(fall), Grid{0, 4, 4}, y = 0, D(y) = 2, on(crosses(y)), on(falls(D(y))), on(rises(y)));
  REQUIRE(path.events().size() == 2);
  CHECK(path.events()[0].which() == 1);
  CHECK_NEAR(path.events()[0].time(), 1, 1e-15);
  CHECK(path.events()[1].which() == 0);
  CHECK_NEAR(path.events()[1].time(), 2, 1e-15);
}

TEST_CASE("two zeros within one step are both found") {
  const auto path = solve(embed<RK4>(fall), Grid{0, 3, 1}, y = 0, D(y) = 2, on(crosses(y - 0.99)));
  REQUIRE(path.events().size() == 2);
  CHECK_NEAR(path.events()[0].time(), 0.9, 1e-14);
  CHECK_NEAR(path.events()[1].time(), 1.1, 1e-14);
  CHECK(solve(embed<Dopri5>(fall), Adaptive{0, 100}, y = 0, D(y) = 2, on(crosses(sin(t)))).events().size() == 31);
}

TEST_CASE("recording changes nothing, and events come in the order of the run") {
  const Grid grid{0, -10, 50};
  const auto path = solve(circle, grid, x = 1, D(x) = 0, on(falls(x)));
  CHECK(path[x].back() == advance(circle, grid, x = 1, D(x) = 0)[x]);
  REQUIRE(path.events().size() == 2);
  CHECK_NEAR(path.events()[0].time(), -pi / 2, 1e-14);
  CHECK_NEAR(path.events()[1].time(), -5 * pi / 2, 1e-14);
}

TEST_CASE("stop, when and observe") {
  int seen = 0;
  const auto count = observe([&](const auto& state) { seen += state.which() == 0 ? 1 : 100; });
  const auto end = advance(circle, Adaptive{0, 100, {1e-12, 1e-12}}, x = 1, D(x) = 0,
                           on(crosses(x), when(D(x) > 0), count), on(rises(x), when(t > 8), stop));
  CHECK_NEAR(end.time(), 3.5 * pi, 1e-11);
  CHECK(end.which() == 1);
  CHECK(seen == 2);
  const auto path = solve(circle, Grid{0, 10, 100}, x = 1, D(x) = 0, on(falls(x), stop), every(10));
  CHECK(path.size() == 3);
  CHECK_NEAR(path.time(2), pi / 2, 1e-14);
}

TEST_CASE("resets read the old state at once, and may set elements and parameters") {
  constexpr auto q = var<"q", 2>;
  const auto scheme = embed<RK4>(D(q) == vec(g, 0));
  const auto path = solve(scheme, Grid{0, 2, 2}, q = {0, 5}, g = 1,
                          on(rises(t - 1.5), q[0_c] = q[1_c], q[1_c] = q[0_c], g = 4), at_times({1, 1.75, 2}));
  CHECK_NEAR(path[q][1][0], 6, 1e-14);
  CHECK_NEAR(path[q][2][1], 1.5, 1e-14);
  CHECK(path[g][0] == 1);
  CHECK(path[g][1] == 4);
  CHECK_ERROR(StepError, solve(scheme, Grid{0, 2, 2}, q = 0, g = 1, on(rises(t - 1.5), g = log(-g))),
              "reset of event 0", "g is");
  CHECK_ERROR(StepError, solve(scheme, Grid{0, 2, 2}, q = 0, g = 1, on(rises(sqrt(1.5 - t)))), "event 0", "not finite");
}

// From rest, Newton's step from the far end of the bracket leads to that end again.
TEST_CASE("a zero within one long step is not taken for the end of a bracket") {
  const auto path =
      solve(embed<Dopri5>(D(D(x)) == -2), Grid{0.0, 2.5, 1}, x = 1.0, D(x) = 0.0, on(falls(x), D(x) = -D(x)));
  REQUIRE(path.events().size() == 1);
  CHECK_NEAR(path.events()[0].time(), 1, 1e-14);
}
