// Recovers the rate constants of A -> B -> C from noisy samples at irregular times. It draws rate_constants.svg.
#include <cstdio>
#include <discretum/io.hpp>
#include <discretum/optimise.hpp>
#include <random>
using namespace discretum;

constexpr auto a = var<"a">;
constexpr auto b = var<"b">;
constexpr auto k = param<"k", 2>;

int main() {
  // The true constants are 2 and 0.5. The noise is uniform, up to 0.02.
  std::minstd_rand noise(1);  // NOLINT(bugprone-random-generator-seed): every run has the same data
  std::vector<double> times;
  std::vector<double> measured;
  for (int i = 1; i <= 40; ++i) {
    const double time = times.emplace_back(i * i / 320.0);
    measured.push_back((std::exp(-0.5 * time) - std::exp(-2 * time)) * 2 / 1.5 +
                       0.04 * (static_cast<double>(noise() % 1001) / 1000 - 0.5));
  }

  const auto kinetics = embed<RK4>(D(a) == -k[0_c] * a, D(b) == k[0_c] * a - k[1_c] * b);
  const auto best = minimise(kinetics, Grid{0.0, 5.0, 200}, of(misfit(b, times, measured)), vary(k, 0.0, 100.0),
                             k = std::array{1.0, 0.1}, a = 1, b = 0);
  std::printf("%s in %d iterations: k = %.4f, %.4f\n", best.message().c_str(), best.iterations(), best[k][0],
              best[k][1]);

  write_svg("rate_constants.svg", series("samples of B", times, measured),
            series("fit", best.path()[t], best.path()[b]), axis_labels("t", "concentration"));
  return best.converged() && std::hypot(best[k][0] / 2 - 1, best[k][1] / 0.5 - 1) < 0.03 ? 0 : 1;
}
