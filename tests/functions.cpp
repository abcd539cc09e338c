// The functions of functions.hpp, against <cmath> in long double and against identities.
#include <discretum/functions.hpp>
#include <discretum/io.hpp>
#include "support/common.hpp"

namespace {

// The value, and each derivative against a difference of the one below.
template <class F, class Exact>
void check_function(F f, Exact exact, double low, double high) {
  Random random(5);
  const auto tower = vec(f, D(f), D(D(f)), D(D(D(f))));
  for (int i = 0; i < 40; ++i) {
    const double at = random(low, high);
    const double h = 1e-5;
    const auto here = state_at(at)[tower];
    const auto above = state_at(at + h)[tower];
    const auto below = state_at(at - h)[tower];
    CHECK_NEAR(here[0], static_cast<double>(exact(static_cast<long double>(at))), 1e-15 * std::abs(here[0]));
    for (std::size_t n = 1; n < 4; ++n)
      CHECK_NEAR(here[n], (above[n - 1] - below[n - 1]) / (2 * h), 1e-7 * (1 + std::abs(here[n])));
  }
}

}  // namespace

TEST_CASE("values and three derivatives") {
  using L = long double;
  check_function(erf(x), [](L a) { return std::erf(a); }, -3, 3);
  check_function(erfc(x), [](L a) { return std::erfc(a); }, -3, 9);
  check_function(expm1(x), [](L a) { return std::expm1(a); }, -1e-3, 1e-3);
  check_function(log1p(x), [](L a) { return std::log1p(a); }, -0.5, 0.5);
  check_function(asinh(x), [](L a) { return std::asinh(a); }, -5, 5);
  check_function(acosh(x), [](L a) { return std::acosh(a); }, 1.2, 5);
  check_function(atanh(x), [](L a) { return std::atanh(a); }, -0.8, 0.8);
  check_function(hypot(x, 2), [](L a) { return std::hypot(a, 2.0L); }, -5, 5);
  check_function(exprel(x), [](L a) { return std::expm1(a) / a; }, -6, 6);
  check_function(sinc(x), [](L a) { return std::sin(a) / a; }, -3, 3);
  check_function(logistic(x), [](L a) { return 1 / (1 + std::exp(-a)); }, -9, 9);
}

TEST_CASE("where the plain formulas fail") {
  const auto all = vec(exprel(x), D(exprel(x)), D(D(exprel(x))), sinc(x), D(sinc(x)), D(D(sinc(x))));
  for (const double at : {0.0, 1e-300, -1e-17}) {
    const std::array expected{1.0, 0.5, 1.0 / 3, 1.0, 0.0, -1.0 / 3};
    for (std::size_t i = 0; i < 6; ++i) CHECK_NEAR(state_at(at)[all][i], expected[i], 2e-16);
  }
  CHECK_NEAR(state_at(712)[log(exprel(x))], 712 - std::log(712.0), 1e-12);
  for (const double at : {-1e4, 1e4})
    CHECK(state_at(at)[vec(logistic(x), D(logistic(x)), D(D(logistic(x))))] ==
          std::array{at > 0 ? 1.0 : 0.0, 0.0, 0.0});
  CHECK(state_at(3e300, 4e300)[vec(hypot(x, y) / 1e300, D(hypot(x, y)))][1] == doctest::Approx(0.6));
  CHECK(state_at(0, 0)[vec(hypot(x, y), D(hypot(x, y)))] == std::array{0.0, 0.0});
  for (const double at : {-2.0, -1.0, -1e-300, 0.0, 0.5, 1.0, 2 - 2e-16, 3.0, 1e17})
    CHECK(state_at(at)[vec(floor(x), D(floor(x)))] == std::array{std::floor(at), 0.0});
}

TEST_CASE("a sensitivity takes the given derivative, and the jumps of floor") {
  const auto end =
      sensitivity(embed<Radau<3>>(D(x) == exprel(k) + sinc(k * t)), Grid{0, 1, 2}, with_respect_to(k), x = 0, k = 0);
  CHECK_NEAR(end(x, k), 0.5, 1e-15);
  // The integral of floor(k t) up to 1 is 6 - 21 / k for k from 6 to 7.
  const auto steps =
      sensitivity(embed<Dopri5>(D(x) == floor(k * t)), Adaptive{0, 1}, with_respect_to(k), x = 0, k = 6.5);
  CHECK_NEAR(steps.state()[x], 6 - 21 / 6.5, 1e-13);
  CHECK_NEAR(steps(x, k), 21 / (6.5 * 6.5), 1e-12);
}

TEST_CASE("a table is linear, holds its ends, and is never stepped over") {
  const auto ramp = table({0.0, 1.0, 3.0}, {2.0, 4.0, 0.0});
  for (const auto& [at, value, slope] :
       {std::array{-5.0, 2.0, 0.0}, {0.25, 2.5, 2.0}, {2.5, 1.0, -2.0}, {9.0, 0.0, 0.0}})
    CHECK(state_at(at)[vec(ramp(x), D(ramp(x)))] == std::array{value, slope});
  CHECK(state_at(1)[ramp(x)] == 4);
  Random random(3);
  for (int i = 0; i < 40; ++i) {
    const double at = random(1, 999);
    // Triangles and trapezia of area 1.
    const auto pulse = i % 2 == 0
                           ? table({at, at + 1e-3, at + 2e-3}, {0.0, 1e3, 0.0})
                           : table({0.0, at, at + 1e-3, at + 2e-3, at + 3e-3, 1e3}, {0.0, 0.0, 500.0, 500.0, 0.0, 0.0});
    CHECK_NEAR(advance(embed<Dopri5>(D(x) == pulse(t)), Adaptive{0, 1000}, x = 0)[x], 1, 1e-8);
  }
  CHECK_ERROR(InputError, table({0.0, 1.0}, {1.0}), "2 knots and 1 values");
  CHECK_ERROR(InputError, table({0.0, 1.0, 1.0}, {1.0, 2.0, 3.0}), "knot 2", "rise");
  CHECK_ERROR(InputError, spline({0.0, 1.0}, {1.0, not_a_number}), "point 1 of a spline");
}

TEST_CASE("a spline gives back any cubic, and with fewer points a parabola or a line") {
  Random random(9);
  for (const int count : {2, 3, 4, 9}) {
    const double cubic = count > 3 ? 0.7 : 0;
    const double quadratic = count > 2 ? -1.5 : 0;
    const auto f = [&](double a) { return 1 + a * (2 + a * (quadratic + a * cubic)); };
    std::vector<double> xs;
    std::vector<double> ys;
    ys.reserve(static_cast<std::size_t>(count));
    for (int i = 0; i < count; ++i) ys.push_back(f(xs.emplace_back(i + random(0, 0.6))));
    const auto s = spline(xs, ys)(x);
    const double at = random(xs.front(), xs.back());
    const auto found = state_at(at)[vec(s, D(D(s)))];
    CHECK_NEAR(found[0], f(at), 1e-12);
    CHECK_NEAR(found[1], 2 * quadratic + 6 * cubic * at, 1e-11);
    CHECK_NEAR(state_at(-3)[s], ys.front(), 1e-13);
    CHECK_NEAR(state_at(30)[s + D(s)], ys.back(), 1e-12);
  }
}

TEST_CASE("small matrices") {
  const auto a = vec(vec(0, x, 2, 1), vec(y, 0, 1, 3), vec(1, 5, 0, x), vec(2, 1, y, 0));
  const auto at = state_at(3, -2);
  const auto gap = matmul(inverse(a), a) - identity_matrix<4>;
  for (const auto& row : at[gap]) {
    for (const double each : row) CHECK_NEAR(each, 0, 1e-14);
  }
  // Jacobi's formula.
  CHECK_NEAR(at[D(log(abs(determinant(a))))], at[trace(matmul(inverse(a), D(a)))], 1e-14);
  CHECK(at[determinant(vec(vec(x, 1), vec(4, y)))] == -10);
  CHECK(at[outer(vec(x, y), vec(1, 2, 3))][1] == std::array{-2.0, -4.0, -6.0});

  const auto turn = rotation(std::array{0.6, 0.0, 0.8}, x);
  CHECK_NEAR(at[determinant(turn)], 1, 1e-15);
  CHECK_NEAR(at[trace(turn)], 1 + 2 * std::cos(3.0), 1e-15);
  CHECK(at[matmul(rotation(vec(0_c, 0_c, 1_c), x), vec(1, 0, 7))] == std::array{std::cos(3.0), std::sin(3.0), 7.0});
}

TEST_CASE("a checkpoint knows the data of its table") {
  const auto dosed = [](double time, double dose) { return embed<Euler>(D(x) == table({0, time}, {0, dose})(t)); };
  write_state("dosed.state", advance(dosed(1, 2), Grid{0.0, 1.0, 2}, x = 0.0));
  CHECK(read_state("dosed.state", dosed(1, 2))[x] == 0.5);
  CHECK_ERROR(InputError, read_state("dosed.state", dosed(1, 3)), "another model", "table");
  CHECK_ERROR(InputError, read_state("dosed.state", dosed(3, 2)), "another model", "table");
}
