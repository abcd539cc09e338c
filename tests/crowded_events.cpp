// Events that are narrow, many, simultaneous or endless.
#include "support/files.hpp"

namespace {
constexpr Tolerance tight{1e-11, 1e-13};
}

TEST_CASE_TEMPLATE("long steps miss no event", E, Dopri5, Gauss<8>) {
  const auto count = [](double end, const auto& crossing) {
    return solve(embed<E>(D(x) == 1), Adaptive{0, end, tight}, x = 0, on(crossing)).events().size();
  };
  CHECK(count(100, crosses(abs(x - 40) - 0.1)) == 2);
  CHECK(count(1e5, falls(sin(x))) == 15915);
  CHECK(count(1e4, crosses(square(x - 4000) - 1e-8)) == 2);
  CHECK(count(1e4, rises(max(-1, 1e-3 - abs(t - 777)))) == 1);
  CHECK(count(1e4, crosses(1 / (1 + square(1000 * (x - 40))) - 0.5)) == 2);
}

TEST_CASE("nor do steps that span several periods") {
  const auto path =
      solve(embed<Gauss<16>>(D(D(x)) == -x), Adaptive{0, 1000, {1e-4, 1e-4}}, x = 0, D(x) = 1, on(rises(x - 0.99)));
  CHECK(path.events().size() == 159);
}

TEST_CASE("events at one time read what the one before left") {
  const auto scheme = embed<Dopri5>(D(x) == -x / 10, D(y) == 1.0 / 3);
  const auto check = [&](const auto& span) {
    const auto path = solve(scheme, span, x = 0, y = 0, on(rises(t - 24), x = x + 5), on(rises(t - 24), x = x + 2));
    CHECK_NEAR(path[x].back(), 3.841681453, 1e-9);
    REQUIRE(path.events().size() == 2);
    CHECK(path.events()[1][x] == 5);
    // These functions agree only to rounding, and the first reset takes the second far from its zero.
    const auto end = advance(scheme, span, x = 0, y = 0, on(rises(t - 0.7), x = x + 5, y = -100),
                             on(rises(3 * y - 0.7), when(x > 4), x = 3 * x));
    CHECK_NEAR(end[x], 15 * std::exp(-2.93), 1e-9);
  };
  check(Adaptive{0, 30, tight});
  check(Grid{0, 30, 300});
}

TEST_CASE_TEMPLATE("bounces pile up on any floor", E, Dopri5, Gauss<2>) {
  const auto ball = embed<E>(D(D(y)) == -2);
  for (const double floor : {0.0, 10.0, -1e4}) {
    for (const double kept : {0.9, 0.5, 0.0}) {
      const auto check = [&](const auto& span) {
        const auto result = try_solve(ball, span, y = floor + 1, D(y) = 0, on(falls(y - floor), D(y) = -kept * D(y)));
        INFO(floor, " ", kept);
        CHECK_ERROR(StepError, raise_if_failed(result), "pile up");
        CHECK_NEAR(result.path.time(result.path.size() - 1), (1 + kept) / (1 - kept), 1);
        CHECK(result.path.events().size() < 1000);
        CHECK_GT(result.path[y].back(), floor - 1e-7);
      };
      check(Adaptive{0, 30, tight});
      check(Grid{0, 30, 70});
    }
  }
}

TEST_CASE("a run does not stop again where it has stopped") {
  const auto scheme = embed<Dopri5>(D(D(x)) == -x + 100);
  Random random(31);
  for (int trial = 0; trial < 100; ++trial) {
    const double angle = random(0.1, 3);
    const auto stops = on(crosses(x - (100 + std::cos(angle))), stop);
    const auto path = solve(scheme, Adaptive{0, 20, tight}, x = 101, D(x) = 0, stops);
    const auto state = path.back();
    write_state("stopped.state", state);
    const Adaptive later{state.time(), 20, tight};
    CHECK_NEAR(advance(scheme, later, state, stops).time(), 2 * pi - angle, 1e-7);
    CHECK_NEAR(advance(scheme, later, state, D(x) = -state[D(x)], stops).time(), 3 * angle, 1e-7);
    CHECK_NEAR(advance(scheme, later, read_state("stopped.state", scheme), D(x) = -state[D(x)], stops).time(),
               3 * angle, 1e-7);
    CHECK_NEAR(advance(scheme, Adaptive{state.time(), -20, tight}, state, stops).time(), -angle, 1e-7);
    CHECK_NEAR(advance_ensemble(scheme, later, each(std::array{state}), D(x) = -state[D(x)], stops)[0].time(),
               3 * angle, 1e-7);
  }
}
