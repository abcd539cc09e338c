// Steps that seem solved and are not, and steps that are solved and do not seem so.
#include <discretum/gradient.hpp>
#include <discretum/sparse.hpp>
#include "support/common.hpp"

namespace {

constexpr auto u = field<"u">;
constexpr auto b = param<"b">;

// x is held at 1 until the stiffness ends, and then grows at the rate g. It shares that with y at the rate b.
auto released() {
  return embed<Radau<3>>(D(x) == g - 2_c * k / (1_c + exp(60_c * (t - 1_c))) * (x - 1_c) - b * (x - y),
                         D(y) == b * (x - y));
}

// The rate K falls as exp(-60 t), so x is free on average from where K is 60 exp(-gamma), as in Gumbel's distribution.
double free_time(double rate) { return 1 - (std::log(2 * rate / 60) + std::numbers::egamma) / 60; }

}  // namespace

TEST_CASE("a stiffness that ends is followed, with its tangents, its adjoint and in lanes") {
  const std::vector rates{1e7, 1e10, 1e13, 1e16};
  const Adaptive span{0.0, 2.0};
  const auto all = advance_ensemble(released(), span, x = 1.0, y = 1.0, k = each(rates), g = 1.0, b = 0.0);
  for (std::size_t i = 0; i < rates.size(); ++i) {
    const double rate = rates[i];
    INFO(rate);
    CHECK_NEAR(advance(released(), span, x = 1.0, y = 1.0, k = rate, g = 1.0, b = 0.0)[x], 1 + free_time(rate), 1e-6);
    CHECK_NEAR(all[i][x], 1 + free_time(rate), 1e-6);
    // Without a source x never moves, and only its derivatives feel the end.
    const auto tangents =
        sensitivity(released(), span, with_respect_to(g), x = 1.0, y = 1.0, k = rate, g = 0.0, b = 0.0);
    CHECK_NEAR(tangents(x, g), free_time(rate), 1e-6);
    const auto adjoint = gradient(released(), Grid{0.0, 2.0, 200}, of(x), with_respect_to(g), x = 1.0, y = 1.0,
                                  k = rate, g = 0.0, b = 0.0);
    CHECK_NEAR(adjoint[g], free_time(rate), 1e-5);
  }
}

TEST_CASE("another stiffness in the same equations hides neither that nor a source") {
  // The pair moves as one, at half the rates.
  for (const double exchange : {1e10, 1e13})
    CHECK_NEAR(advance(released(), Adaptive{0, 2}, x = 1, y = 1, k = 1e10, g = 1, b = exchange)[x],
               1 + free_time(5e9) / 2, 1e-6);
  CHECK_NEAR(advance(released(), Adaptive{0, 2}, x = 1, y = 1, k = 0, g = 1, b = 1e16)[x], 2, 1e-6);
}

TEST_CASE("a stiffness that ends within a step of a grid") {
  const auto one = embed<Radau<3>>(D(x) == where(t < 1.0001, -k * (x - 1), 1));
  CHECK_NEAR(advance(one, Grid{0, 2, 100}, x = 1, k = 1e14)[x], 2, 0.02);
  CHECK_NEAR(advance(one, Grid{0.0F, 2.0F, 100}, x = 1.0F, k = 1e6F)[x], 2.0F, 0.02F);

  // Here the first stage of a step is stiff and the others are not. 80 sites are too many for a dense adjoint.
  const auto many = embed<Radau<3>>(D(u) == shift<1>(u) - 2 * u + shift<-1>(u) + where(t < 1.007, -k * (u - 1), g));
  const auto found =
      gradient(many, Grid{0, 2, 100}, of(sum(u) / 80), with_respect_to(g), Periodic{80}, u = 1, k = 1e14, g = 1);
  CHECK_NEAR(found.value(), 1.993, 0.02);
  CHECK_NEAR(found[g], found.value() - 1, 1e-12);
}

TEST_CASE("a seed below the tolerance grows under a stiff method") {
  const auto logistic = embed<Radau<3>>(D(x) == k * (x - b) * (1 + b - x));
  CHECK_NEAR(advance(logistic, Adaptive{0, 1e4}, x = 1e-11, k = 1, b = 0)[x], 1, 1e-7);
  CHECK_NEAR(advance(logistic, Adaptive{0, 26}, x = 1e-11, k = 1, b = 0)[x], 1 / (1 + 1e11 * std::exp(-26.0)), 1e-3);
  CHECK_NEAR(advance(logistic, Adaptive{0, 1e4}, x = 1e-30, k = 1e9, b = 0)[x], 1, 1e-7);
  CHECK_NEAR(advance(logistic, Adaptive{0, -1e4}, x = 1 + 1e-11, k = -1, b = 1)[x], 2, 1e-7);
  CHECK(solve(logistic, Adaptive{0, 1e12}, x = 0, k = 1, b = 0).size() < 20);
  const auto all = advance_ensemble(logistic, Adaptive{0, 1e4}, x = each(std::vector{1e-11, 0.0, 1e-20}), k = 1, b = 0);
  for (std::size_t i = 0; i < 3; ++i) CHECK_NEAR(all[i][x], i == 1 ? 0 : 1, 1e-7);

  // No diagonal entry shows this growth. The loop is unstable for k > 8, and has the eigenvalue cbrt(k) exp(i pi / 3)
  // - 1.
  const auto loop = embed<Radau<2>>(D(x) == -x - k * z, D(y) == x - y, D(z) == y - z);
  const auto size = norm(vec(x, y, z));
  CHECK_NEAR(std::log(advance(loop, Adaptive{0, 40}, x = 1e-30, y = 0, z = 0, k = 27)[size] / 1e-30), 20, 1.5);
  CHECK(solve(loop, Adaptive{0, 1e6}, x = 1e-30, y = 0, z = 0, k = 6).size() < 20);

  std::vector<double> seed(20);
  seed[3] = 1e-13;
  const auto front = embed<Radau<3>>(D(u) == 100 * (shift<1>(u) - 2 * u + shift<-1>(u)) + u * (1 - u));
  CHECK_NEAR(advance(front, Adaptive{0, 1e4}, Periodic{20}, u = seed)[sum(u)], 20, 1e-6);
}

TEST_CASE("a seed grows once its rate has turned, and beside a far stiffer value") {
  // The logit of x is log(seed) + t^2 / 2 - b t. It may be off by 0.1 after up to 46 e-folds.
  const auto swept = embed<Radau<3>>(D(x) == (t - b) * x * (1 - x), D(y) == -k * (y - 1));
  for (const auto [seed, turn, rate] : {std::array{1e-12, 0.0, 0.0}, {1e-20, 1.0, 0.0}, {1e-20, 0.0, 1e16}}) {
    const double half = turn + std::sqrt(turn * turn - 2 * std::log(seed));
    CHECK_NEAR(advance(swept, Adaptive{0.0, half}, x = seed, y = 1, b = turn, k = rate)[x], 0.5, 0.025);
  }
}

TEST_CASE("a stable state at rest holds no step back") {
  const auto hanging = embed<Radau<3>>(D(D(x)) == 1e6 * sin(x) - 3e3 * D(x));
  CHECK_NEAR(advance(hanging, Adaptive{0, 1e6, Tolerance{1e-4, 1e-6}}, x = 1, D(x) = 0, max_steps(500))[x],
             std::numbers::pi, 1e-6);
}

TEST_CASE("a slow motion is followed when it is no larger than the rounding of the stiff terms") {
  const auto tanks = embed<Radau<3>>(D(x) == k * (y - x) + (1 - x), D(y) == k * (x - y));
  for (int i = 0; i < 40; ++i) {
    const double rate = 1e9 * std::pow(1.5, i);
    INFO(rate);
    for (const double end : {4.0, 24.0})
      CHECK_NEAR(advance(tanks, Adaptive{0.0, end}, x = 0, y = 0, k = rate)[x], 1 - std::exp(-end / 2), 1e-6);
  }
}

TEST_CASE("an algebraic root with an infinite slope is passed, and a fold is not") {
  const auto orifice = embed<Radau<3>>(D(x) == g - z, z * abs(z) == k * x + b * (1 - t));
  CHECK_NEAR(advance(orifice, Adaptive{0, 5}, x = 0, g = 0, k = 0, b = 1)[x], 14.0 / 3, 1e-7);
  CHECK_NEAR(advance(orifice, Adaptive{1, 2}, x = 0, g = 0, k = 0, b = 1)[x], 2.0 / 3, 1e-7);
  CHECK_NEAR(advance(orifice, Grid{1, 2, 50}, x = 0, g = 0, k = 0, b = 1)[x], 2.0 / 3, 1e-4);
  // A tank drains in a finite time and stays empty, or fills from empty to where it loses what it gains.
  CHECK_NEAR(advance(orifice, Adaptive{0, 50}, x = 1, g = 0, k = 1, b = 0)[x], 0, 1e-9);
  CHECK_NEAR(advance(orifice, Adaptive{0, 50}, x = 0, g = 1, k = 1, b = 0)[x], 1, 1e-7);

  const auto cubic = embed<Radau<3>>(D(x) == z, pow<3>(z) - b * z == t);
  CHECK_NEAR(advance(cubic, Adaptive{-1, 8}, x = 0, b = 0)[x], 0.75 * (16 - 1), 1e-6);
  const auto folded = try_solve(cubic, Adaptive{-1, 4}, x = 0, z = -1.5, b = 1);
  CHECK_NEAR(folded.error.value_or(StepError("", 0, 0)).time(), 2 / std::sqrt(27.0), 1e-6);
}

TEST_CASE("a tank runs dry and stays so") {
  const auto tank = embed<Radau<3>>(D(x) == -sqrt(max(x, 0.0)));
  CHECK_NEAR(advance(tank, Adaptive{0, 3}, x = 1)[x], 0, 1e-8);
}

TEST_CASE_TEMPLATE("a seed that grows by its root is followed", E, Gauss<4>, Dopri5) {
  const auto root = embed<E>(D(x) == where(x > 0, sqrt(x), 0));
  for (const double seed : {1e-30, 1e-300}) CHECK_NEAR(advance(root, Adaptive{0, 2}, x = seed)[x], 1, 1e-7);
}

TEST_CASE("a force that is the small difference of large terms does not stop a lattice") {
  // Toda's chain at so small a strain is a linear one, and the rounding of exp is a part in 1e6 of its forces.
  const auto toda = embed<Gauss<4>>(D(D(u)) == exp(shift<-1>(u) - u) - exp(u - shift<1>(u)));
  std::vector<double> wave(64);
  for (std::size_t j = 0; j < wave.size(); ++j) wave[j] = 1e-10 * std::cos(pi * static_cast<double>(j) / 4);
  const auto path = solve(toda, Grid{0, 20, 100}, Periodic{64}, u = wave, D(u) = 0);
  CHECK_NEAR(path.back()[u][0] / 1e-10, std::cos(40 * std::sin(pi / 8)), 1e-4);
  CHECK(path.statistics().jacobians == 0);
}

TEST_CASE("an iteration that has run away is not taken for noise") {
  constexpr auto a = field<"a">;
  const auto stiff =
      embed<Gauss<2>>(integral(sum((1 + a * a / 10) * square(D(a)) / 2) - sum_pairs(k * square(other(a) - a) / 2)));
  for (const double stiffness : {1e3, 1e5, 1e7}) {
    const auto result = try_solve(stiff, Grid{0, 1, 10}, Particles{3}, a = {0, 0.01, 0.03}, D(a) = 0, k = stiffness);
    for (const double value : result.path[energy]) CHECK_NEAR(value / (7e-4 * stiffness), 1, 0.1);
  }
}
