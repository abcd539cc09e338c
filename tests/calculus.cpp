// The discrete operators on samples: the paper's running example, and its laws on seeded random data.
#include "support/common.hpp"

namespace {

// NOLINTNEXTLINE(bugprone-throwing-static-initialization)
const std::vector<double> running{2, 1, 3, 2, 7, 5, 2};
constexpr Grid six{0, 6, 6};

template <class Result>
void check_values(const Result& result, std::size_t first, const std::vector<double>& expected) {
  CHECK(result.first_index() == first);
  REQUIRE(result.size() == expected.size());
  for (std::size_t i = 0; i < expected.size(); ++i) CHECK_NEAR(result[first + i], expected[i], 1e-14);
}

template <class E>
void check_running(std::size_t first, const std::vector<double>& slopes, const std::vector<double>& sums) {
  check_values(evaluate<E>(D(x), six, x = running), first, slopes);
  check_values(evaluate<E>(integral(x), six, x = running), 0, sums);
  CHECK_NEAR(integrate<E>(x, six, x = running), sums.back(), 1e-14);
}

// Both sides are evaluated by themselves, so that no simplification can make them agree.
template <class E, class Left, class Right>
void check_law(const Left& left, const Right& right, std::size_t first, std::size_t last) {
  Random random(5);
  const Grid grid{0.5, 2.0, 840};
  const auto f = random.samples(841);
  const auto h = random.samples(841);
  const auto a = evaluate<E>(left, grid, x = f, y = h);
  const auto b = evaluate<E>(right, grid, x = f, y = h);
  CHECK(std::max(a.first_index(), b.first_index()) == first);
  REQUIRE(std::min(a.last_index(), b.last_index()) == last);
  double worst = 0;
  for (std::size_t i = first; i <= last; ++i) worst = worse(worst, a[i] - b[i]);
  CHECK(worst < 1e-11);
}

template <class E>
constexpr auto forward(const E& e) {
  return D<Forward<1>>(e);
}

template <class E>
constexpr auto backward(const E& e) {
  return D<Backward<1>>(e);
}

}  // namespace

TEST_CASE("the running example") {
  check_running<Forward<1>>(0, {-1, 2, -1, 5, -2, -3}, {0, 2, 3, 6, 8, 15, 20});
  check_running<Backward<1>>(1, {-1, 2, -1, 5, -2, -3}, {0, 1, 4, 6, 13, 18, 20});
  check_running<Forward<2>>(0, {-2.5, 0.5, -4, 2, -1.5, -2.5}, {0, 1.5, 2, 4.5, 6, 12, 16});
  check_running<Backward<2>>(1, {0.5, 3.5, 2, 8, -2.5, -3.5}, {0, 0, 2, 1.5, 6, 12.5, 16});
  check_running<Forward<3>>(0, {-4.5, 1.5, 1.5, 10.5, 0.5, -3.5}, {0, 1.25, 3, 8.25, 40. / 3, 239. / 12, 21});
  check_running<Backward<3>>(1, {1.5, 1.5, -4.5, 0.5, -3.5, -1.5}, {0, -1.25, 1, 3.75, 34. / 3, 209. / 12, 21});
}

TEST_CASE("duality and Leibniz's rule") {
  check_law<Euler>(backward(lead(x)), forward(x), 1, 839);
  check_law<Euler>(forward(lag(x)), backward(x), 1, 839);
  check_law<Euler>(integral(lead(x)), integral<Backward<1>>(x), 0, 840);
  check_law<Euler>(integral<Backward<1>>(lag(x)), integral(x), 0, 840);
  check_law<Forward<1>>(D(x * y), D(x) * y + lead(x) * D(y), 0, 839);
  check_law<Backward<1>>(D(x * y), D(x) * y + lag(x) * D(y), 1, 840);
}

TEST_CASE("integration by parts, the scalar products, and the lemma of du Bois-Reymond") {
  Random random(6);
  const Grid grid{0.0, 2.0, 16};
  auto f = random.samples(17);
  const auto h = random.samples(17);
  CHECK_NEAR(integrate<Forward<1>>(x * D(y), grid, x = f, y = h),
             f[16] * h[16] - f[0] * h[0] - integrate<Backward<1>>(D(x) * y, grid, x = f, y = h), 1e-14);
  for (std::size_t i = 0; i <= 16; ++i) {
    std::vector<double> bump(17);
    bump[i] = 1;
    CHECK(integrate<Forward<1>>(x * y, grid, x = f, y = bump) == (i < 16 ? f[i] / 8 : 0));
    CHECK(integrate<Backward<1>>(x * y, grid, x = f, y = bump) == (i > 0 ? f[i] / 8 : 0));
  }
}

// J D F = F - F_0 also shows that only constants have D F = 0.
TEST_CASE_TEMPLATE("the fundamental theorem, and exactness", E, Forward<1>, Forward<2>, Forward<3>, Forward<4>,
                   Forward<5>, Forward<6>, Forward<7>, Forward<8>, Backward<1>, Backward<2>, Backward<3>, Backward<4>,
                   Backward<5>, Backward<6>, Backward<7>, Backward<8>) {
  constexpr int p = order_of<E>;
  const Grid grid{1.0, 0.0, 2 * p};
  const auto f = Random(7).samples(2 * p + 1);
  const auto laws = evaluate<E>(vec(integral(D(x)), D(integral(x)), D(pow<p>(t)), D(0.1 + 0 * x)), grid, x = f);
  CHECK(laws.size() == 2 * p);
  for (std::size_t i = laws.first_index(); i <= laws.last_index(); ++i) {
    CHECK_NEAR(laws[i][0], f[i] - f[0], 1e-12);
    CHECK_NEAR(laws[i][1], f[i], 1e-12);
    CHECK_NEAR(laws[i][2], p * std::pow(grid.time(i), p - 1), 1e-12);
    CHECK(laws[i][3] == 0);
  }
}

TEST_CASE("a nested expression equals its operators taken one by one") {
  const Grid grid{0.0, 3.0, 30};
  const auto f = sample([](double s) { return std::cos(s * s); }, grid);
  const auto inner = evaluate<Backward<2>>(D(x), grid, x = sample(sin(cos(t * t)), grid));
  const auto sum = evaluate<Backward<3>>(integral(x * t), grid, x = inner);
  const auto stepwise =
      evaluate<Forward<1>>(D(x), grid, x = evaluate<Euler>(exp(lag(x)) + lead(y), grid, x = sum, y = f));
  const auto fused =
      evaluate<Forward<1>>(D(exp(lag(integral<Backward<3>>(D<Backward<2>>(sin(x)) * t))) + lead(x)), grid, x = f);
  CHECK(stepwise.last_index() == 28);
  REQUIRE(fused.first_index() == 1);
  REQUIRE(fused.last_index() == 28);
  for (std::size_t i = 1; i <= 28; ++i) CHECK_NEAR(fused[i], stepwise[i], 1e-12);
}

TEST_CASE("vector samples, parameters and other nodes") {
  constexpr auto q = var<"q", 2>;
  const Grid grid{0.0, pi, 96};
  const auto circle = sample(g * vec(cos(t), sin(t)), grid, g = 2);
  CHECK_NEAR(integrate<Forward<6>>(cross(q, D(q)) / 2, grid, q = circle), 2 * pi, 1e-9);
  CHECK_NEAR(integrate<Gauss<4>>(k * sin(t), grid, k = 3), 6, 1e-14);
  CHECK_NEAR(integrate<Lobatto<3>>(pow<3>(t), Grid{0, 2, 1}), 4, 1e-15);
}

TEST_CASE("the lifts are what D and integral act on") {
  const auto f = lift<Forward<2>>(running, six);
  CHECK(f(2) == 3);
  CHECK(f(0.5) == 2 - 2.5 * 0.5 + 1.5 * 0.25);
  CHECK(f(6) == 2);
  CHECK(lift_integrand<Forward<1>>(running, six)(2.9) == 3);
  CHECK(lift_integrand<Backward<1>>(running, six)(2) == 3);
  CHECK(lift_integrand<Backward<1>>(running, six)(2.1) == 2);
  CHECK(lift_integrand<Forward<2>>(running, six)(1.5) == 0.5);
  CHECK(lift<Backward<3>>(sample(vec(t, t * t), six), six)(4.5) == std::array{4.5, 20.25});
  CHECK_ERROR(InputError, f(6.5), "6.5", "from 0 to 6");
}

TEST_CASE("wrong samples are refused") {
  CHECK_ERROR(InputError, evaluate<Euler>(D(x), Grid{0, 1, 5}, x = running), "x was given 7", "give 6");
  CHECK_ERROR(InputError, evaluate<Forward<4>>(D(x), six, x = running), "blocks of 4", "4 or 8");
  CHECK_ERROR(InputError, evaluate<Forward<6>>(D(D(x)), six, x = running), "no point");
  CHECK_ERROR(InputError, integrate<Euler>(lag(x), six, x = running), "does not exist");
  CHECK_ERROR(InputError, evaluate<Euler>(D(x), six, x = running).at(6), "point 6", "0 to 5");
  CHECK_ERROR(InputError, evaluate<Euler>(log(x - 1), six, x = running), "-inf", "point 1");
  CHECK_ERROR(InputError, evaluate<Euler>(D(x), Grid{0, 1, 2}, x = std::vector{1.0, not_a_number, 2.0}), "x is nan",
              "point 1");
}

TEST_CASE("a result that is not finite is found at any point of a tile, and a large one is no fault") {
  const Grid grid{0, 30, 30};
  for (std::size_t point = 12; point < 15; ++point) {
    std::vector<double> samples(31, 1.0);
    samples[point] = 0;
    const std::string where = "point " + std::to_string(point);
    CHECK_ERROR(InputError, evaluate<Forward<3>>(1 / x + D(x), grid, x = samples), where.c_str());
    CHECK_ERROR(InputError, evaluate<Forward<3>>(1 / x + integral(x), grid, x = samples), where.c_str());
  }
  CHECK(evaluate<Forward<3>>(x + integral(D(x)), grid, x = std::vector(31, 1e308)).at(15) == 1e308);
}
