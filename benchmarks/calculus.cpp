// A nested expression on a million samples against a fused loop, and boundary value problems of growing size.
#include <discretum/discretum.hpp>
#include <memory>
#include "harness.hpp"
using namespace bench;
using namespace discretum;

namespace {

constexpr auto x = var<"x">;

// D(x x) + integral(x D(x)) under Forward<3>. Like evaluate, it allocates its result and does not clear it.
std::unique_ptr<double[]> by_hand(const double* __restrict f, std::size_t intervals, double h) {
  auto result = std::make_unique_for_overwrite<double[]>(intervals);
  double* __restrict out = result.get();
  const double r = 1 / h;
  const auto slopes = [r](double a, double b, double c) {
    return std::array{3 * r * a - 1.5 * r * b + r / 3 * c, -0.5 * r * a + r * b - r / 6 * c,
                      -r * a + 0.5 * r * b + r / 3 * c};
  };
  double sum = 0;
  for (std::size_t k = 0; k < intervals; k += 3) {
    const double square = f[k] * f[k];
    const auto of_square =
        slopes(f[k + 1] * f[k + 1] - square, f[k + 2] * f[k + 2] - square, f[k + 3] * f[k + 3] - square);
    const auto of_f = slopes(f[k + 1] - f[k], f[k + 2] - f[k], f[k + 3] - f[k]);
    const std::array g{f[k] * of_f[0], f[k + 1] * of_f[1], f[k + 2] * of_f[2]};
    out[k] = of_square[0] + sum;
    out[k + 1] = of_square[1] + (sum + (5 * h / 12 * g[0] + 2 * h / 3 * g[1] - h / 12 * g[2]));
    out[k + 2] = of_square[2] + (sum + (h / 3 * g[0] + 4 * h / 3 * g[1] + h / 3 * g[2]));
    sum += 0.75 * h * g[0] + 2.25 * h * g[2];
  }
  return result;
}

void nested_expression() {
  const Grid grid{0.0, hidden(1000.0), 999'999};
  const auto f = sample(sin(t), grid);
  const auto ours = [&] { return evaluate<Forward<3>>(D(x * x) + integral(x * D(x)), grid, x = f); };
  const auto twin = [&] { return by_hand(hidden(f.begin()), grid.size() - 1, grid.step()); };
  require(distance(twin(), ours()) < 1e-11, "evaluate differs from its twin");
  const auto runners = race(
      "A nested expression on a million samples",
      {{"evaluate<Forward<3>>", [&] { hidden(ours().back()); }}, {"a fused loop", [&] { hidden(twin().get()[0]); }}});
  row("H", "`evaluate<Forward<3>>`, 1e6 samples", runners[0], runners[1], 0.9);
}

void boundary_values() {
  std::printf("The catenoid under Gauss<2>\n");
  for (int intervals = 1000; intervals <= (brief ? 10'000 : 1'000'000); intervals *= 10) {
    const double time = seconds([&] {
      const auto path = solve(embed<Gauss<2>>(integral(x * sqrt(1 + square(D(x))))), Grid{0.0, 1.0, intervals},
                              x = between(1.0, std::cosh(1.0)));
      require(std::abs(path[x][intervals / 2] - std::cosh(0.5)) < 1e-11, "the catenoid is not cosh");
    });
    std::printf("  %8d intervals %10.1f ms %6.2f us for each\n", intervals, time * 1e3, time / intervals * 1e6);
  }
}

}  // namespace

int main(int count, char** words) {
  read_options(count, words);
  nested_expression();
  boundary_values();
}
