#include <boost/yap/algorithm.hpp>
#include "support/common.hpp"

namespace {
auto spring(double stiffness) {
  const std::array rest{1.0, 2.0};
  const auto stretch = vec(x, y) - rest;
  return stiffness * dot(stretch, stretch) / 2;
}
}  // namespace

TEST_CASE("an expression is a YAP expression, and owns its parts") {
  static_assert(boost::yap::is_expr<decltype(x + sin(y))>::value);
  const auto first = spring(3);
  const auto second = spring(5);
  CHECK(state_at(2, 4)[first + second] == 20);
}

TEST_CASE("vectors work element by element, and a scalar spreads") {
  const auto s = state_at(2, 3);
  CHECK(s[vec(x, y, 1) * x - 1] == std::array{3.0, 5.0, 1.0});
  CHECK(s[cross(vec(x, y, 1), vec(1, 0, x))] == std::array{6.0, -3.0, -3.0});
  CHECK(s[norm(vec(x, y, 6))] == 7);
  CHECK(s[vec(vec(x, y), vec(5, 7))[1_c][0_c]] == 5);
}

TEST_CASE("sums run over indices that are numbers too") {
  const auto v = vec(x, y, 5);
  CHECK(state_at(2, 3)[sum<3>([=](auto i) { return i * v[i] + v[i] * i; })] == 26);
  CHECK(state_at(2, 3)[sum_pairs<3>([=](auto i, auto j) { return v[i] * v[j]; })] == 31);
}

TEST_CASE("powers keep their signs and domains") {
  const auto s = state_at(-8, 4);
  CHECK_NEAR(s[(pow<1, 3>(x))], -2, 1e-15);
  CHECK(s[pow<-3, 2>(y)] == 0.125);
  CHECK(s[sqrt(square(x))] == 8);
  CHECK(s[pow(x, 3)] == -512);
  CHECK(s[pow(2, y)] == 16);
  CHECK(s[x / 16] == -0.5);
  CHECK_ERROR(Error, s[square(sqrt(x))], "nan");
}

TEST_CASE("conditions, and the branch not taken") {
  const auto s = state_at(-1, 2);
  CHECK(
      s[vec(where(x < y, 1, 0), where(x >= y, 1, 0), where(x <= -1 && y > 1, 1, 0), where(!(x < 0) || y < 0, 1, 0))] ==
      std::array{1.0, 0.0, 1.0, 0.0});
  CHECK(s[where(x > 0, sqrt(x), 3 * x)] == -3);
  CHECK(s[D(where(x > 0, sqrt(x), 3 * x))] == 3);
  CHECK(s[vec(min(x, y), max(x, y), min(x, x), sign(x))] == std::array{-1.0, 2.0, -1.0, -1.0});
}

TEST_CASE("NaN passes through min, max and a condition") {
  const auto s = state_at(-1);
  CHECK_THROWS_AS(s[min(log(x), 1)], Error);
  CHECK_THROWS_AS(s[min(1, log(x))], Error);
  CHECK_THROWS_AS(s[max(log(x), 1)], Error);
  CHECK_THROWS_AS(s[where(log(x) > 0, 1, 2)], Error);
}
