// minimise, on problems whose solutions are known.
#include <unistd.h>
#include <discretum/optimise.hpp>
#include "support/files.hpp"

namespace {

constexpr auto u = param<"u">;
constexpr auto cart = embed<RK4>(D(D(x)) == u);

// x = 1 / (1 - k t) blows up within the span if k is 1 or more.
template <class Span, class... More>
auto fit_growth(const Span& span, double first, double low, double high, const More&... more) {
  const std::vector times{0.3, 0.65, 1.0};
  const std::vector data{1 / (1 - 0.8 * 0.3), 1 / (1 - 0.8 * 0.65), 5.0};
  return minimise(embed<Dopri5>(D(x) == k * x * x), span, of(misfit(x, times, data)), vary(k, low, high), x = 1.0,
                  k = first, more...);
}

}  // namespace

TEST_CASE("a fit steps back from runs that fail, and keeps its bounds") {
  const Grid grid{0.0, 1.0, 200};
  for (const double first : {-3.0, 0.0, 0.4, 0.95}) {
    const auto best = fit_growth(grid, first, -HUGE_VAL, HUGE_VAL);
    CHECK(best.converged());
    CHECK_NEAR(best[k], 0.8, 1e-9);
    CHECK_NEAR(best.path().back()[x], 5, 1e-7);
  }
  CHECK_NEAR(fit_growth(grid, 0.1, 0, 0.5)[k], 0.5, 1e-9);
  CHECK_NEAR(fit_growth(Adaptive{0.0, 1.0, {1e-10, 1e-10}}, 0.1, 0, 10)[k], 0.8, 1e-8);

  const auto failed = fit_growth(grid, 5, 0, 10);
  CHECK(!failed.converged());
  CHECK(failed.message().find("first try fails") != std::string::npos);
  CHECK(failed[k] == 5);
  CHECK_ERROR(InputError, fit_growth(grid, 0.1, 2, 1), "bounds of k cross");
  CHECK_ERROR(InputError, fit_growth(grid, 0.1, not_a_number, 1), "of k is nan");
}

TEST_CASE("only progress prints") {
  const auto printed_by = [](const auto&... options) {
    const int kept[] = {dup(1), dup(2)};
    std::fflush(nullptr);
    std::FILE* const file = std::fopen("printed.txt", "w");
    for (const int stream : {1, 2}) dup2(fileno(file), stream);
    static_cast<void>(fit_growth(Grid{0.0, 1.0, 200}, 0.4, 0, 1, options...));
    std::fflush(nullptr);
    for (const int stream : {1, 2}) dup2(kept[stream - 1], stream);
    std::fclose(file);
    return contents("printed.txt");
  };
  CHECK(printed_by().empty());
  CHECK(printed_by(progress).find("iteration    2  cost") != std::string::npos);
}

TEST_CASE("the least effort that moves a cart, under limits on its force and its speed") {
  const auto move = [](double most_force, double most_speed) {
    return minimise(cart, Grid{0.0, 1.0, 20}, of(integral(square(u))), vary(u, -most_force, most_force),
                    ending(x == 1.0, D(x) == 0.0), throughout(D(x) <= most_speed), u = held(std::vector(10, 0.0)),
                    x = 0.0, D(x) = 0.0);
  };
  // With n values, the force falls in a straight line and the cost is 12 / (1 - 1 / n^2).
  const auto free = move(100, 100);
  CHECK(free.converged());
  CHECK_NEAR(free.value(), 12 / 0.99, 1e-8);
  for (std::size_t j = 0; j < 10; ++j) CHECK_NEAR(free[u][j], 12 / 0.99 * (0.45 - 0.1 * static_cast<double>(j)), 1e-7);
  CHECK(free.path().size() == 21);

  // Only one motion is left: it reaches this speed in the first part, and stops in the last.
  const auto slow = move(100, 1 / 0.9 + 1e-9);
  CHECK(slow.converged());
  CHECK_NEAR(slow.value(), 20 / 0.81, 1e-5);

  const auto weak = move(3.9, 100);
  CHECK(!weak.converged());
  CHECK(weak.message().find("meets the conditions") != std::string::npos);
  CHECK(std::abs(weak[u][0]) <= 3.9);
}

TEST_CASE("the least time, and a warm start") {
  const auto hurry = [](double most_force, const auto&... start) {
    return minimise(cart, Grid{0.0, 1.0, 20}, of(t), vary(u, -most_force, most_force), vary(duration, 0.1, 9.0),
                    ending(x == 1.0, D(x) == 0.0), start...);
  };
  const auto first = hurry(1, u = held(std::vector(10, 0.0)), x = 0.0, D(x) = 0.0);
  CHECK(first.converged());
  CHECK_NEAR(first[duration], 2, 1e-8);
  CHECK_NEAR(first.path().back().time(), 2, 1e-8);
  CHECK_NEAR(first[u][4] - first[u][5], 2, 1e-7);
  const auto second = hurry(4, first);
  CHECK(second.converged());
  CHECK_NEAR(second.value(), 1, 1e-8);
}

TEST_CASE("the throw that carries furthest ends at an event") {
  const auto best = minimise(embed<RK4>(D(x) == cos(k), D(y) == sin(k) - t), Grid{0.0, 3.0, 10}, of(-x),
                             vary(k, 0.1, 1.5), on(falls(y), stop), x = 0.0, y = 0.0, k = 0.4);
  CHECK(best.converged());
  CHECK_NEAR(best[k], pi / 4, 1e-7);
  CHECK_NEAR(best.value(), -1, 1e-12);
}

TEST_CASE("conditions and bounds as ranges") {
  constexpr auto q = var<"q", 2>;
  constexpr auto w = param<"w", 2>;
  const auto best =
      minimise(embed<Euler>(D(q) == w), Grid{0.0, 1.0, 2}, of(integral(square(w[0_c] - 9 * t) + square(w[1_c]))),
               vary(w, std::vector{1.0, -9.0}, std::vector{9.0, 9.0}), ending(q == std::vector{2.0, -3.0}),
               w = held(std::vector(2, std::array{0.0, 0.0})), q = 0.0);
  CHECK(best.converged());
  CHECK_NEAR(best[w][0][0], 1, 1e-8);
  CHECK_NEAR(best[w][1][0], 3, 1e-8);
  CHECK_NEAR(best[w][0][1], -3, 1e-8);
}
