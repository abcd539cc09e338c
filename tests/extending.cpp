// A user's own methods and functions, and schemes whose type is hidden.
#include <discretum/extend.hpp>
#include <discretum/io.hpp>
#include <sstream>
#include "support/lattice.hpp"

namespace {

struct Heun {
  static constexpr Tableau<2> tableau{.a = {{{0, 0}, {1, 0}}}, .b = {0.5, 0.5}, .c = {0, 1}, .error = {-0.5, 0.5}};
};

struct ThreeEighths {
  static constexpr std::ratio<1, 3> third{};
  static constexpr Tableau<4> tableau{
      .a = {{{}, {third}, {-1.0 / 3, 1}, {1, -1, 1}}}, .b = {0.125, 0.375, 0.375, 0.125}, .c = {0, third, 2.0 / 3, 1}};
};

// Hairer and Wanner's L-stable SDIRK of order 4, with its embedded method of order 3.
struct Sdirk {
  static constexpr Tableau<5> tableau{
      .a = {{{0.25},
             {0.5, 0.25},
             {17.0L / 50, -1.0L / 25, 0.25},
             {371.0L / 1360, -137.0L / 2720, 15.0L / 544, 0.25},
             {25.0L / 24, -49.0L / 48, 125.0L / 16, -85.0L / 12, 0.25}}},
      .b = {25.0L / 24, -49.0L / 48, 125.0L / 16, -85.0L / 12, 0.25},
      .c = {0.25, 0.75, 0.55L, 0.5, 1},
      .error = {25.0L / 24 - 59.0L / 48, -49.0L / 48 + 17.0L / 96, 125.0L / 16 - 225.0L / 32, 0, 0.25}};
};

// Its nodes are not the sums of its rows.
struct LobattoIIIB {
  static constexpr Tableau<2> tableau{.a = {{{0.5, 0}, {0.5, 0}}}, .b = {0.5, 0.5}, .c = {0, 1}};
};

struct Middle {
  static constexpr Tableau<1> tableau{.a = {{{0.5}}}, .b = {1}, .c = {0.5}};
};

// A method of the library, typed as a user's.
template <class E>
struct Retyped {
  static constexpr auto tableau = [] {
    constexpr int s = detail::stages_of<E>;
    Tableau<s> w;
    for (int i = 0; i < s; ++i) {
      const auto row = static_cast<std::size_t>(i);
      w.b[row] = static_cast<double>(detail::tableau_of<E>.b[i]);
      w.c[row] = static_cast<double>(detail::tableau_of<E>.c[i]);
      for (int j = 0; j < s; ++j)
        w.a[row][static_cast<std::size_t>(j)] = static_cast<double>(detail::tableau_of<E>.a[i][j]);
    }
    return w;
  }();
};

static_assert(order_of<RungeKutta<Heun>> == 2 && order_of<RungeKutta<ThreeEighths>> == 4 &&
              order_of<RungeKutta<Sdirk>> == 4);
static_assert(order_of<RungeKutta<LobattoIIIB>> == 2 && order_of<RungeKutta<Retyped<Dop853>>> == 8 &&
              order_of<RungeKutta<Retyped<Gauss<6>>>> == 12);
static_assert(is_symmetric<RungeKutta<Middle>> && is_variational<RungeKutta<Middle>> &&
              !is_symmetric<RungeKutta<Heun>> && !is_variational<RungeKutta<Sdirk>>);

struct Algebraic {
  static constexpr auto name = "algebraic";
  static constexpr auto value(auto a) { return a / sqrt(1 + a * a); }
  static constexpr auto derivative(auto a) { return pow<-3, 2>(1 + a * a); }
};
constexpr auto algebraic = elementary<Algebraic>;

// Its derivative is not that of its formula, to show which is taken.
struct Skewed {
  static constexpr auto name = "skewed";
  static constexpr auto value(auto a, auto b) { return a * b; }
  static constexpr auto derivative(auto a, auto b) { return vec(2 * b, 3 * a); }
};

struct Bump {
  static constexpr auto name = "bump";
  double centre;
  template <class T>
  [[nodiscard]] T evaluate(T a) const {
    return std::abs(a - centre) < 1e-3 ? square(std::cos(500 * pi * (a - centre))) * 1e3 : 0;
  }
  [[nodiscard]] auto switches(auto a) const { return vec(a - centre + 1e-3, a - centre - 1e-3); }
};

}  // namespace

TEST_CASE_TEMPLATE("a user's tableau has its order", Method, Heun, ThreeEighths, Sdirk, LobattoIIIB) {
  const auto scheme = embed<RungeKutta<Method>>(D(x) == cos(t) * x * x);
  const auto error_at = [&](int n) { return advance(scheme, Grid{0, 2, n}, x = 0.5)[x] - 1 / (2 - std::sin(2.0)); };
  CHECK_NEAR(measured_order(160, error_at), order_of<RungeKutta<Method>>, 0.25);
}

TEST_CASE("a tableau with an error takes Adaptive, and an implicit one a stiff problem") {
  CHECK_NEAR(advance(embed<RungeKutta<Heun>>(D(x) == -x), Adaptive{0, 1, {1e-6, 1e-6}}, x = 1)[x], std::exp(-1.0),
             1e-6);
  const auto path = solve(embed<RungeKutta<Sdirk>>(D(x) == -1e8 * (x * x * x - pow<3>(cos(t))) - sin(t), D(y) == x),
                          Adaptive{0, 1, {1e-8, 1e-8}}, x = 1, y = 0);
  CHECK_NEAR(path.back()[y], std::sin(1.0), 1e-7);
  CHECK_LT(path.statistics().steps + path.statistics().rejected, 300);
}

TEST_CASE("a symplectic tableau takes an action") {
  const auto action = integral(square(D(x)) / 2 + cos(x));
  CHECK_NEAR(advance(embed<RungeKutta<Middle>>(action), Grid{0, 5, 50}, x = 1, D(x) = 0)[x],
             advance(embed<Midpoint>(action), Grid{0, 5, 50}, x = 1, D(x) = 0)[x], 1e-14);
}

TEST_CASE("a user's function serves lanes, vectors and every derivative") {
  const auto plain = [](auto a) { return a / sqrt(1 + a * a); };
  const auto at = state_at(0.7, -2);
  CHECK_NEAR(at[D(D(D(algebraic(algebraic(2 * x)))))], at[D(D(D(plain(plain(2 * x)))))], 1e-14);
  CHECK_NEAR(at[algebraic(vec(x, y))][1], -2 / std::sqrt(5.0), 1e-15);
  const auto run = [](auto f) {
    return sensitivity(embed<Gauss<4>>(integral(square(D(x)) / 2 - square(f(k * x)))), Grid{0, 3, 10},
                       with_respect_to(k), x = 1, D(x) = 0, k = 0.8)(x, k);
  };
  CHECK_NEAR(run(algebraic), run(plain), 1e-13);
  std::ostringstream text;
  text << algebraic(x + y) * 2;
  CHECK(text.str() == "algebraic(x + y)*2");
}

TEST_CASE("the given derivative is the one that is taken") {
  const auto f = elementary<Skewed>(x, y);
  CHECK(state_at(2, 5, 1, 10)[vec(f, D(f))] == std::array{10.0, 70.0});
  CHECK(sensitivity(embed<Euler>(D(x) == f, D(y) == 0), Grid{0, 1, 1}, with_respect_to(y), x = 2, y = 5)(x, y) == 6);
}

TEST_CASE("an entry may hold data and declare switches") {
  CHECK_NEAR(advance(embed<Dopri5>(D(x) == elementary_of(Bump{377.1})(t)), Adaptive{0, 1000}, x = 0)[x], 1, 1e-7);
}

TEST_CASE("a hidden scheme takes and gives values by name") {
  constexpr auto q = var<"q", 2>;
  const auto scheme = embed<Gauss<3>>(integral(dot(D(q), D(q)) - k * dot(q, q)));
  const auto typed = solve(scheme, Grid{0, 1, 10}, q = {1, 2}, momentum(q) = 3, k = 2);
  static_assert(SchemeLike<decltype(scheme)> && PathLike<decltype(typed)> && StateLike<decltype(typed.back())> &&
                ExpressionLike<decltype(q + k)> && EmbeddingLike<RungeKutta<Heun>> && !SchemeLike<int> &&
                !StateLike<decltype(typed)> && !EmbeddingLike<Heun>);
  const AnyScheme<double> model = scheme;
  CHECK(model.unknowns() == std::vector<std::string>{"q"});
  CHECK(model.parameters() == std::vector<std::string>{"k"});
  const AnyPath<double> path = model.solve(Grid{0, 1, 10}, {{"q", {1, 2}}, {"momentum(q)", 3}, {"k", 2.0}});
  REQUIRE(path.size() == 11);
  CHECK(path.time(4) == 0.4);
  CHECK(path["D(q[1])"][7] == typed[D(q)][7][1]);
  CHECK(path["q"][2 * 7 + 1] == typed[q][7][1]);
  CHECK_NEAR(model.solve(Adaptive{0, 1}, {{"q", std::vector{1.0, 2.0}}, {"D(q)", 0}, {"k", 4}})["q[0]"].back(),
             std::cos(2.0), 1e-7);

  CHECK_ERROR(InputError, path["x"], "\"x\"", "q, D(q), momentum(q), k");
  CHECK_ERROR(InputError, path["q[2]"], "no element 2");
  CHECK_ERROR(InputError, model.solve(Grid{0, 1, 1}, {{"c", 1}}), "\"c\"", "q, D(q), momentum(q), k");
  CHECK_ERROR(InputError, model.solve(Grid{0, 1, 1}, {{"q", 1}, {"k", 1}}), "D(q) has no value");
  CHECK_ERROR(InputError, model.solve(Grid{0, 1, 1}, {{"q", 1}, {"D(q)", 1}, {"momentum(q)", 1}}), "given twice");
  CHECK_ERROR(InputError, model.solve(Grid{0, 1, 1}, {{"q", {1, 2, 3}}, {"D(q)", 1}, {"k", 1}}), "q was given 3");
}

TEST_CASE("a hidden lattice, with its options") {
  const AnyScheme<double> heat(embed<Euler>(D(u) == laplacian), Fixed{3}, outside(u, 8, 0));
  CHECK(heat.solve(Grid{0, 0.5, 1}, {{"u", {0, 0, 2}}})["u[0]"].back() == 4);
  CHECK(heat.solve(Grid{0, 0.5, 1}, Fixed{5}, {{"u", 0}})["u"].size() == 10);
  CHECK_ERROR(InputError, heat.solve(Adaptive{0, 1}, {{"u", 0}}), "give a Grid");
  const auto [path, error] = heat.try_solve(Grid{0, 1e6, 1000}, {{"u", 1}});
  CHECK((error && path.size() > 10));
}
