// Recovers the rate constants of A -> B -> C from values of B at irregular times, by Gauss-Newton.
#include <cstdio>
#include <discretum/discretum.hpp>
using namespace discretum;

constexpr auto a = var<"a">;
constexpr auto b = var<"b">;
constexpr auto k = param<"k", 2>;

int main() {
  const auto kinetics = embed<Radau<3>>(D(a) == -k[0_c] * a, D(b) == k[0_c] * a - k[1_c] * b);
  const std::array times{0.1, 0.35, 0.9, 1.3, 2.8, 5.0};
  const auto measured = [](double time) { return 2 / 1.5 * (std::exp(-0.5 * time) - std::exp(-2 * time)); };

  std::array rates{1.0, 0.3};
  for (int iteration = 0; iteration < 8; ++iteration) {
    const auto s = sensitivity(kinetics, Adaptive{0, 5, {1e-11, 1e-13}}, with_respect_to(k), a = 1, b = 0, k = rates,
                               at_times(times));
    std::array<double, 3> normal{};
    std::array<double, 2> right{};
    for (std::size_t i = 0; i < times.size(); ++i) {
      const auto slope = s[i](b, k);
      const double miss = measured(times[i]) - s[i].state()[b];
      normal = {normal[0] + slope[0] * slope[0], normal[1] + slope[0] * slope[1], normal[2] + slope[1] * slope[1]};
      right = {right[0] + slope[0] * miss, right[1] + slope[1] * miss};
    }
    const double determinant = normal[0] * normal[2] - normal[1] * normal[1];
    rates[0] += (normal[2] * right[0] - normal[1] * right[1]) / determinant;
    rates[1] += (normal[0] * right[1] - normal[1] * right[0]) / determinant;
    std::printf("%.12f %.12f\n", rates[0], rates[1]);
  }
  return std::hypot(rates[0] - 2, rates[1] - 0.5) < 1e-8 ? 0 : 1;
}
