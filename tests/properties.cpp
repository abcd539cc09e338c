// Seeded random expressions against an evaluator of their own, and hostile values against every kind of call.
#include "support/common.hpp"

namespace {

// A value with its derivative, written apart from the library.
struct Jet {
  long double value;
  long double slope;
};

Jet through(Jet a, long double value, long double derivative) { return {value, derivative * a.slope}; }
Jet operator+(Jet a, Jet b) { return {a.value + b.value, a.slope + b.slope}; }
Jet operator-(Jet a, Jet b) { return {a.value - b.value, a.slope - b.slope}; }
Jet operator*(Jet a, Jet b) { return {a.value * b.value, a.slope * b.value + a.value * b.slope}; }
Jet raised(Jet a, long double e) { return through(a, std::pow(a.value, e), e * std::pow(a.value, e - 1)); }

constexpr unsigned mixed(unsigned seed) { return (seed ^ (seed >> 15)) * 2654435761U + 12345; }

// A random tree. Leaves repeat, so that the rules for equal operands and for powers of one base all get their turn.
template <unsigned Seed, int Depth>
auto tree(Jet at_x, Jet at_y) {
  constexpr unsigned choice = (mixed(Seed) >> 12) % (Depth == 0 ? 3 : 14);
  if constexpr (Depth == 0 && choice == 2) {
    return std::pair(y, at_y);
  } else if constexpr (Depth == 0) {
    return std::pair(x, at_x);
  } else {
    const auto [e, a] = tree<mixed(Seed + 1), Depth - 1>(at_x, at_y);
    const auto [f, b] = tree<mixed(Seed + 2), (choice < 7 ? Depth - 1 : 0)>(at_x, at_y);
    if constexpr (choice == 0) return std::pair(e + 2 * f, a + b + b);
    if constexpr (choice == 1) return std::pair(-e - f, Jet{} - a - b);
    if constexpr (choice == 2 || choice == 3) return std::pair(e * f, a * b);
    if constexpr (choice == 4) return std::pair(e / (1.5 + f * f), a * raised(Jet{1.5, 0} + b * b, -1));
    if constexpr (choice == 5)
      return std::pair(where(e < f, f * x, sin(e)),
                       a.value < b.value ? b * at_x : through(a, std::sin(a.value), std::cos(a.value)));
    if constexpr (choice == 6) return std::pair(norm(vec(e, f, 1)), raised(a * a + b * b + Jet{1, 0}, 0.5L));
    if constexpr (choice == 7) return std::pair(cos(-e), through(a, std::cos(a.value), -std::sin(a.value)));
    if constexpr (choice == 8) return std::pair(pow<3>(e) / f, a * a * a * raised(b, -1));
    if constexpr (choice == 9) return std::pair(sqrt(square(e)), through(a, std::abs(a.value), a.value < 0 ? -1 : 1));
    if constexpr (choice == 10) return std::pair(pow<-3, 2>(square(f)) * e, raised(b * b, -1.5L) * a);
    if constexpr (choice == 11)
      return std::pair(exp(tanh(e)), through(a, std::exp(std::tanh(a.value)),
                                             std::exp(std::tanh(a.value)) / std::pow(std::cosh(a.value), 2)));
    if constexpr (choice == 12)
      return std::pair(pow(e, 2) * cbrt(f), a * a * through(b, std::cbrt(b.value), std::cbrt(b.value) / b.value / 3));
    if constexpr (choice == 13) return std::pair(max(e, 0.3 - f), a.value > 0.3 - b.value ? a : Jet{0.3, 0} - b);
  }
}

template <unsigned Seed>
void check_tree() {
  Random random(Seed);
  for (int trial = 0; trial < 20; ++trial) {
    const Jet at_x{random(0.5, 1.5) * (trial % 2 == 0 ? 1 : -1), random()};
    const Jet at_y{random(0.5, 1.5) * (trial % 4 < 2 ? 1 : -1), random()};
    const auto [e, exact] = tree<Seed, 4>(at_x, at_y);
    const auto both = advance(embed<Euler>(D(x) == g, D(y) == k), Grid{0, 0, 0}, x = at_x.value, y = at_y.value,
                              g = at_x.slope, k = at_y.slope)[vec(e, D(e))];
    INFO(Seed);
    CHECK_NEAR(both[0], exact.value, 1e-12 * (1 + std::abs(exact.value)));
    CHECK_NEAR(both[1], exact.slope, 1e-12 * (1 + std::abs(exact.slope)));
  }
}

double hostile(Random& random) {
  constexpr std::array values{0.0,    -0.0,   1.0,    -1.0,    0.3,      7.0,       1e300,
                              -1e300, 1e-300, 5e-324, 1.7e308, HUGE_VAL, -HUGE_VAL, not_a_number};
  return values[static_cast<std::size_t>(random(0, random() < 0 ? 6 : values.size()))];
}

// A result must be finite, and right where that can be judged. Anything else must be an Error.
template <class Run>
void check_hostile(Run run) {
  Random random(18);
  int answers = 0;
  for (int trial = 0; trial < 1500; ++trial) {
    const std::array v{hostile(random), hostile(random), hostile(random), hostile(random)};
    INFO(v[0], " ", v[1], " ", v[2], " ", v[3]);
    try {
      const double end = run(v[0], v[1], v[2], v[3]);
      CHECK(std::isfinite(end));
      const double growth = v[3] * (v[1] - v[0]);
      const bool underflows = std::abs(v[2]) < 1e-200 || (v[3] != 0 && std::abs(v[3]) < 1e-200);
      if (std::abs(growth) <= 1 && !underflows) CHECK_NEAR(end / v[2], std::exp(growth), 1e-2);
      ++answers;
    } catch (const Error& error) {
      CHECK(std::string(error.what()).starts_with("discretum: "));
    }
  }
  CHECK(answers > 400);
}

}  // namespace

TEST_CASE("random expressions and their derivatives") {
  []<unsigned... Seeds>(std::integer_sequence<unsigned, Seeds...>) {
    (check_tree<Seeds>(), ...);
  }(std::make_integer_sequence<unsigned, 40>{});
}

TEST_CASE_TEMPLATE("hostile values on a grid", E, RK4, Gauss<4>, Radau<3>, Forward<2>) {
  check_hostile([](double a, double b, double start, double rate) {
    return solve(embed<E>(D(x) == k * x), Grid{a, b, 16}, x = start, k = rate).at(b)[x];
  });
}

TEST_CASE_TEMPLATE("hostile values under error control", E, Dopri5, Gauss<4>, Radau<3>) {
  check_hostile([](double a, double b, double start, double rate) {
    return advance(embed<E>(D(x) == k * x), Adaptive{a, b, {1e-4, 0}}, x = start, k = rate, max_steps(100),
                   on(crosses(x - 2)))[x];
  });
}

TEST_CASE("hostile values for an action, a lattice and an ensemble") {
  constexpr auto u = field<"u">;
  check_hostile([](double a, double b, double start, double rate) {
    return advance(embed<Verlet>(integral(square(D(x)) + square(k * x))), Grid{a, b, 16}, x = start,
                   D(x) = rate * start, k = rate)[x];
  });
  check_hostile([&](double a, double b, double start, double rate) {
    return advance(embed<RK4>(D(u) == k * shift<1>(u)), Grid{a, b, 16}, Periodic{3}, u = start, k = rate)[u][1];
  });
  check_hostile([](double a, double b, double start, double rate) {
    return advance_ensemble(embed<Gauss<2>>(D(x) == k * x), Grid{a, b, 16}, x = each(std::array{start}),
                            k = rate)[0][x];
  });
}
