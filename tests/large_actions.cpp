// Actions that are written out with one var, and are too large to derive at compile time.
#include "plane_chain.hpp"
#include "seven_joint_arm.hpp"
#include "support/files.hpp"

TEST_CASE("the seven-joint arm, with an event, a checkpoint and a force from a callable") {
  using arm::q;
  const auto scheme =
      embed<Gauss<8>>(integral(arm::written_out()), force(q[6_c], k * external([](double time) { return time; })(t)));
  static_assert(decltype(scheme)::Model::structure.is_deferred);
  const auto path = solve(scheme, Grid{0.0, 1.0, 40}, q = arm::start, D(q) = 0.0, k = 0.0, on(rises(q[0_c] - 2)));
  for (std::size_t i = 0; i < arm::joints; ++i) CHECK_NEAR(path.back()[q][i], arm::end[i], 1e-9);
  CHECK_NEAR(path.back()[energy], path.front()[energy], 1e-9);
  CHECK(path.statistics().jacobians == 0);
  REQUIRE(path.events().size() > 0);
  CHECK_NEAR(path.events()[0][q][0], 2, 1e-12);

  write_state("arm.state", path[20]);
  const auto resumed = advance(scheme, Adaptive{0.5, 1.0, Tolerance{1e-11}}, read_state("arm.state", scheme));
  CHECK_NEAR(resumed[q][3], arm::end[3], 1e-9);
  const auto pushed = advance(scheme, Adaptive{0.5, 0.6, Tolerance{1e-11}}, path[20], k = 0.5);
  CHECK_NEAR(pushed[D(energy)], 0.3 * pushed[D(q)][6], 1e-9);
}

TEST_CASE("a chain of 20") {
  constexpr auto q = plane_chain::q<20>;
  const auto chain = embed<Gauss<8>>(integral(plane_chain::written_out<20>()));
  const auto path = solve(chain, Grid{0.0, 2.0, 30}, q = plane_chain::start(20), D(q) = 0.0);
  CHECK_NEAR(path.back()[q][0], plane_chain::references[3].angle, 1e-9);
  CHECK(path.statistics().jacobians == 0);
  std::ostringstream text;
  text << chain;
  CHECK(text.str().find("20 unknowns") != std::string::npos);
}

TEST_CASE("a total derivative changes no motion, though it makes each momentum a difference") {
  constexpr auto q = plane_chain::q<12>;
  const auto gauge = sum<12>([&](auto j) { return D(sin(q[j])); });
  const auto chain = embed<Gauss<8>>(integral(plane_chain::written_out<12>() - gauge));
  static_assert(decltype(chain)::Model::structure.is_deferred);
  const auto over = [&](const auto& span, const auto&... options) {
    return solve(chain, span, q = plane_chain::start(12), D(q) = 0.0, options...);
  };
  const auto path = over(Grid{0.0, 2.0, 30});
  CHECK_NEAR(path.back()[q][0], plane_chain::references[2].angle, 1e-9);
  CHECK(path.statistics().jacobians == 0);
  const auto controlled = over(Adaptive{0.0, 2.0, Tolerance{1e-10}}, max_steps(200));
  CHECK_NEAR(controlled.back()[q][0], plane_chain::references[2].angle, 1e-9);
}

TEST_CASE("a chain whose end slides along a wall") {
  constexpr auto q = plane_chain::q<10>;
  const auto across = sum<10>([&]<class I>(I) { return sin(sum<I::value + 1>([&](auto j) { return q[j]; })); });
  const auto chain =
      embed<Lobatto<4>>(integral(plane_chain::written_out<10>()), constraint(across == 10 * std::sin(0.5)));
  static_assert(decltype(chain)::Model::structure.is_deferred);
  const auto path = solve(chain, Grid{0.0, 0.5, 100}, q = plane_chain::start(10), D(q) = 0.0);
  CHECK_NEAR(path.back()[across], 10 * std::sin(0.5), 1e-13);
  CHECK_NEAR(path.back()[energy], path.front()[energy], 1e-7);
  CHECK(std::abs(path.back()[q][0] - 0.5) > 0.05);
}

#ifndef __clang__  // whose limit on constant evaluation is lower
TEST_CASE("the residual of a chain that is derived at its first run") {
  constexpr auto q = plane_chain::q<10>;
  const auto chain = embed<Forward<1>>(integral(plane_chain::written_out<10>()));
  static_assert(decltype(chain)::Model::structure.is_deferred);
  const Grid grid{0.0, 0.05, 5};
  const auto path = solve(chain, grid, q = plane_chain::start(10), D(q) = 0.0);
  std::vector<std::array<double, 10>> samples(path[q].begin(), path[q].end());
  const auto size = [&] { return std::abs(residual(chain, grid, q = samples)[q][2][0]); };
  CHECK(size() < 1e-8);
  samples[2][0] += 1e-3;
  CHECK(size() > 1);
}
#endif
