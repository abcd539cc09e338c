// Matrices, partial derivatives and the user's own functions.
#include "support/common.hpp"

TEST_CASE("matrices") {
  const auto s = state_at(2, 3);
  const auto A = vec(vec(x, 1, 0), vec(y, 0, 4));
  CHECK(s[matmul(A, vec(1, x, y))] == std::array{4.0, 15.0});
  CHECK(s[matmul(vec(1, 2), A)] == std::array{8.0, 1.0, 8.0});
  CHECK(s[transpose(A)[2_c]] == std::array{0.0, 4.0});
  CHECK(s[matmul(A, transpose(A))] == std::array{std::array{5.0, 6.0}, std::array{6.0, 25.0}});
}

TEST_CASE("partial derivatives, in a result and in a model") {
  CHECK(state_at(2, 3)[partial(vec(x * y, y * y), vec(x, y))] ==
        std::array{std::array{3.0, 2.0}, std::array{0.0, 6.0}});
  const auto L = k * square(D(x)) / 2 + g * cos(x);
  const auto s = advance(embed<Gauss<2>>(integral(L)), Grid{0, 1, 10}, x = 1, D(x) = 0, g = 3, k = 2);
  CHECK_NEAR(s[partial(D(D(x)), x)], -1.5 * std::cos(s[x]), 1e-15);
  CHECK_NEAR(s[partial(D(D(x)), k)], 0.75 * std::sin(s[x]), 1e-15);
  CHECK_NEAR(s[partial(energy, D(x))], 2 * s[D(x)], 1e-15);
  const auto by_hand = embed<Gauss<2>>(D(partial(L, D(x))) == partial(L, x));
  CHECK_NEAR(advance(by_hand, Grid{0, 1, 10}, x = 1, D(x) = 0, g = 3, k = 2)[x], s[x], 1e-15);
}

namespace {
auto tabulated_push() {
  const std::vector<double> table{0, 1, 2, 3};
  return external([table](double at) { return table[static_cast<std::size_t>(at)] + (at - std::floor(at)); })(t);
}
}  // namespace

TEST_CASE_TEMPLATE("a table of the time needs no derivative, and outlives its maker", E, RK4, Gauss<4>, Radau<3>) {
  const auto end = advance(embed<E>(D(x) == tabulated_push()), Grid{0, 2, 4}, x = 0);
  CHECK_NEAR(end[x], 2, 1e-15);
  CHECK_NEAR(end[D(x)], 2, 1e-15);
}

TEST_CASE_TEMPLATE("an external potential acts as its formula does", E, Verlet, Gauss<3>) {
  const auto potential =
      external([](double a, double b) { return std::exp(a) * b * b; },
               [](double a, double b) { return std::array{std::exp(a) * b * b, 2 * std::exp(a) * b}; },
               [](double a, double b) {
                 const double e = std::exp(a);
                 return std::array{std::array{e * b * b, 2 * e * b}, std::array{2 * e * b, 2 * e}};
               });
  const auto end = [](const auto& V) {
    const auto scheme = embed<E>(integral(square(D(x)) + square(D(y)) - V));
    const auto s = sensitivity(scheme, Grid{0, 1, 10}, with_respect_to(y), x = 0, y = 1, D(x) = 1, D(y) = 0);
    return std::array{s.state()[x], s.state()[energy], s(x, y)};
  };
  const auto by_table = end(potential(x, 2 * y));
  const auto by_formula = end(exp(x) * square(2 * y));
  for (std::size_t i = 0; i < 3; ++i) CHECK_NEAR(by_table[i], by_formula[i], 1e-14);
}

TEST_CASE("a callable never gets a NaN, and its exceptions pass") {
  const auto strict =
      external([](double at) { return std::isfinite(at) && at < 2 ? at : throw std::domain_error("off the table"); });
  CHECK_THROWS_AS(advance(embed<RK4>(D(x) == strict(log(x))), Grid{0, 1, 2}, x = -1), StepError);
  CHECK_THROWS_AS(advance(embed<RK4>(D(x) == strict(x)), Grid{0, 1, 2}, x = 1), std::domain_error);
}
