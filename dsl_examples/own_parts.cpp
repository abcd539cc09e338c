// A method and a function that the library lacks: Bogacki and Shampine's pair, and Lambert's W.
#include <cstdio>
#include <discretum/extend.hpp>
#include <numbers>
using namespace discretum;

struct BogackiShampine {
  static constexpr Tableau<4> tableau{.a = {{{}, {0.5}, {0, 0.75}, {2.0L / 9, 1.0L / 3, 4.0L / 9}}},
                                      .b = {2.0L / 9, 1.0L / 3, 4.0L / 9, 0},
                                      .c = {0, 0.5, 0.75, 1},
                                      .error = {2.0L / 9 - 7.0L / 24, 1.0L / 3 - 0.25, 4.0L / 9 - 1.0L / 3, -0.125}};
};
static_assert(order_of<RungeKutta<BogackiShampine>> == 3);

// The w with w exp(w) = x, for x >= 0. No formula gives it, but one gives its derivative.
struct Lambert {
  static constexpr auto name = "W";

  template <class T>
  static T evaluate(T x) {
    using std::exp, std::log;
    T w = log(1 + x);
    for (int round = 0; round < 12; ++round) w = (w * w + x * exp(-w)) / (1 + w);
    return w;
  }

  static constexpr auto derivative(auto x) { return 1 / (x + exp(elementary<Lambert>(x))); }
};
constexpr auto W = elementary<Lambert>;

int main() {
  constexpr auto y = var<"y">;
  constexpr auto k = param<"k">;
  constexpr double e = std::numbers::e;

  // The integral of W(k t) from 0 to 1, at k = e, is 1 - 1 / e. Its derivative by k is 1 / e^2.
  const auto scheme = embed<RungeKutta<BogackiShampine>>(D(y) == W(k * t));
  const auto end = sensitivity(scheme, Adaptive{0.0, 1.0}, with_respect_to(k), y = 0.0, k = e);
  std::printf("y(1) = %.9f and dy/dk = %.9f, in %d steps\n", end.state()[y], end(y, k),
              static_cast<int>(end.statistics().steps));
  return std::abs(end.state()[y] - (1 - 1 / e)) < 1e-7 && std::abs(end(y, k) - 1 / (e * e)) < 1e-7 ? 0 : 1;
}
