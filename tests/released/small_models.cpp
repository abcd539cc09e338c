// Every call and argument for models of fixed size.
#include <discretum/discretum.hpp>
#include <numbers>
#include <vector>
#include "checks.hpp"
using namespace discretum;

constexpr auto x = var<"x">;
constexpr auto y = var<"y">;
constexpr auto k = param<"k">;
constexpr auto q = var<"q", 2>;
constexpr double pi = std::numbers::pi;

int main() {
  const auto spring = embed<Gauss<4>>(integral(square(D(x)) / 2 - k * square(x) / 2));
  const Grid grid{0.0, 1.0, Step{0.05}};
  const Adaptive span{0.0, 1.0, Tolerance{.relative = 1e-10, .absolute = 1e-12}};
  auto path = solve(spring, grid, x = 1, momentum(x) = 0.0, k = 4);
  EXPECT(path.size() == 21 && near(path[energy].back(), 2, 1e-13) && near(path.at(0.33)[x], std::cos(0.66), 1e-12));
  path = solve(spring, span, x = 1, D(x) = 0, k = 4, max_step(0.1), max_steps(1000), tolerance(x, 1e-13),
               breakpoints({0.5}));
  const Statistics counts = path.statistics();
  EXPECT(counts.steps >= 10 && counts.evaluations > 0 && near(path.back()[D(D(x))], -4 * std::cos(2.0), 1e-8));
  EXPECT(near(advance(spring, Grid{1.0, 2.0, 20}, path.back(), k = 4)[x], std::cos(4.0), 1e-8));

  int seen = 0;
  const auto kept =
      solve(spring, grid, x = 1, D(x) = 0, k = 4, at_times({0.1, 0.9}), observe([&](const auto&) { ++seen; }));
  EXPECT(seen == 2 && kept.time(1) == 0.9);

  auto loop = stepper(spring, 0.05, x = 1, D(x) = 0, k = 4, t = 2.0);
  loop.step();
  loop.set(k = 0, D(x) = 1);
  EXPECT(!loop.try_step(0.5) && near(loop.state()[x], std::cos(0.1) + 0.5, 1e-12));

  const auto s = sensitivity(spring, span, with_respect_to(x, k), x = 1, D(x) = 0, k = 4);
  EXPECT(near(s(x, k), -std::sin(2.0) / 4, 1e-8) && near(s.state()[x], s(x, x), 1e-9));
  const auto all = advance_ensemble(spring, grid, x = each(std::vector{1.0, 2.0}), D(x) = 0, k = 4);
  EXPECT(all.size() == 2 && all.ok(1) && near(all[1][x], 2 * std::cos(2.0), 1e-12));
  EXPECT(near(solve(spring, grid, x = between(0.0, 1.0), k = 1).front()[D(x)], 1 / std::sin(1.0), 1e-11));

  // The second event asks for the speed with which the ball lands.
  const auto ball = solve(embed<Dopri5>(D(D(y)) == -2), Adaptive{0, 20}, y = 1, D(y) = 0,
                          on(falls(y), D(y) = -0.8 * D(y)), on(falls(y), when(D(y) > -0.1), stop));
  EXPECT(ball.events().size() == 16 && ball.events().back().which() == 1);

  const auto blown = try_solve(embed<Dopri5>(D(x) == x * x), Adaptive{0, 2}, x = 1);
  EXPECT(blown.error && near(blown.error->time(), 1, 1e-3) && blown.path.size() > 10);
  try {
    solve(spring, grid, x = NAN, D(x) = 0, k = 1);
    EXPECT(false);
  } catch (const InputError& error) {
    EXPECT(std::string(error.what()).find('x') != std::string::npos);
  }

  // A condition on a function whose derivative is not given.
  const auto signal = external([](double time) { return std::cos(time); });
  EXPECT(near(advance(embed<Radau<3>>(D(x) == where(signal(t) > 0, 1, 0), y == 2 * x), Adaptive{0, 3}, x = 0)[y], pi,
              1e-5));
  const auto rod = embed<Verlet>(integral(dot(D(q), D(q)) / 2), constraint(dot(q, q) == 1.0));
  EXPECT(near(advance(rod, Grid{0.0, 1.0, 100}, q = {1.0, 0}, D(q) = {0, 1})[constraint_force(q)][0], -std::cos(1.0),
              1e-4));
  EXPECT(near(advance(embed<Composed<Verlet, 4>>(hamiltonian((x * x + y * y) / 2, x, y)), grid, x = 1, y = 0)[y],
              -std::sin(1.0), 1e-7));
  EXPECT(near(advance(embed<Forward<2>>(x == 1.0 + integral(x)), Grid{0.0F, 1.0F, 100})[x], std::numbers::e, 1e-3));
  EXPECT(near(integrate<Forward<3>>(square(x), Grid{0, 3, 3}, x = sample(t, Grid{0, 3, 3})), 9, 1e-13));
  EXPECT(order_of<Gauss<4>> == 8 && is_coherent<Midpoint> && !is_symmetric<Radau<2>> && is_variational<Trapezoid>);
  return failures;
}
