#include "plane_chain.hpp"
#include "support/gradient_law.hpp"

namespace {

constexpr auto a = field<"a">;
constexpr auto length = field_param<"length">;
constexpr auto torque = field_param<"torque">;

}  // namespace

TEST_CASE("a tree on a cart, with forces, held torques and a reset") {
  const auto angle = running_sum(a);
  const auto r = vec(x, 0_c) + running_sum(length * vec(sin(angle), -cos(angle)));
  const auto scheme =
      embed<Gauss<2>>(integral(sum(0.5 * dot(D(r), D(r)) - g * r[1_c]) - k * square(sum(r[0_c])) + square(D(x))),
                      force(a, torque - 0.2 * D(a) * cos(sum(a))), force(sum(r[0_c]), k * t));
  const Grid grid{0.0, 0.6, 12};
  const Tree tree{-1, 0, 0, 2};
  Random random(1);
  const auto varied = std::tuple(k = 0.2, g = 3.0, x = 0.1, D(x) = 0.3, a = random.samples(4), D(a) = random.samples(4),
                                 length = std::vector{1.0, 0.8, 1.2, 0.9},
                                 torque = held(std::vector{random.samples(4), random.samples(4)}));
  const auto bounce = on(rises(t - 0.1 * g - 0.01 * sum(a)), D(a) = -0.5 * D(a), D(x) = x);
  check_gradient<Against::differences>(scheme, grid, energy + sum(r[0_c] * momentum(a)), varied, tree, bounce);

  const auto run = [&](const auto&... values) {
    return gradient(scheme, grid, of(integral(sum(torque * D(a)) + square(sum(r[1_c])))),
                    with_respect_to(symbol_of(values)...), tree, bounce, values...);
  };
  std::apply(
      [&](const auto&... values) {
        check_differences<double>(
            run(values...), [&](const auto&... near) { return run(near...).value(); }, 1e-8, values...);
      },
      varied);
}

TEST_CASE("a chain with one var, which is derived at its first run") {
  constexpr auto q = plane_chain::q<10>;
  const auto scheme = embed<Gauss<2>>(integral(plane_chain::written_out<10>()), force(q[9_c], k));
  static_assert(decltype(scheme)::Model::structure.is_deferred);
  Random random(2);
  check_gradient<Against::differences>(scheme, Grid{0.0, 0.05, 5}, energy + D(q)[3_c],
                                       std::tuple(k = 0.5, q = random.samples(10), D(q) = random.samples(10)));
}
