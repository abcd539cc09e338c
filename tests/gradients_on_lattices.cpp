#include <discretum/sparse.hpp>
#include "support/gradient_law.hpp"
#include "support/lattice.hpp"

namespace {

constexpr Grid grid{0.0, 0.6, 6};
constexpr auto c = field_param<"c">;

std::vector<double> positive(Random& random, std::size_t count) {
  std::vector<double> values(count);
  for (double& value : values) value = random(1, 2);
  return values;
}

}  // namespace

TEST_CASE_TEMPLATE("an action, with each edge", E, Verlet, Gauss<2>) {
  const auto bond = shift<1>(u) - u;
  const auto scheme =
      embed<E>(integral(sum(m * square(D(u)) - shift<1>(c) * square(bond) - k * pow<4>(shift<-2>(u) - u) / 20)));
  const auto check = [&](const auto& sites, std::size_t count, const auto&... more) {
    Random random(count);
    check_gradient<Against::differences>(scheme, grid, sum(u * shift<1>(D(u))) * k + square(energy) / 100,
                                         std::tuple(k = 0.5, u = random.samples(count), D(u) = random.samples(count),
                                                    m = positive(random, count), c = positive(random, count)),
                                         sites, more...);
  };
  for (const std::size_t count : {4U, 37U}) {
    check(Periodic{count}, count);
    check(Reflecting{count}, count);
    check(Fixed{count}, count, outside(u, 0.5, -0.25));
  }
}

TEST_CASE_TEMPLATE("equations on a plane", E, RK4, Radau<2>) {
  const auto scheme = embed<E>(D(u) == (std::same_as<E, RK4> ? 0.5 : 50.0) * c * plane_laplacian + k * sin(u + t));
  Random random(1);
  check_gradient<Against::differences>(scheme, grid, sum(square(u)),
                                       std::tuple(k = 0.5, u = random.samples(60), c = positive(random, 60)),
                                       Reflecting{3, 20});
}

TEST_CASE("particles whose mass varies, with a force, from their momenta") {
  constexpr auto q = field<"q", 2>;
  const auto scheme = embed<Gauss<2>>(
      integral(sum((m + square(q[0_c])) * dot(D(q), D(q))) + sum_pairs(k * m * exp(-dot(q - other(q), q - other(q))))),
      force(q, -k * D(q)));
  Random random(2);
  check_gradient<Against::differences>(
      scheme, grid, energy + sum(q[1_c]),
      std::tuple(k = 0.5, q = random.samples(22), momentum(q) = random.samples(22), m = positive(random, 11)),
      Particles{11});
}

TEST_CASE("a misfit and an integral over the sites, a held field, and a reset") {
  const auto scheme = embed<Verlet>(integral(sum(square(D(u)) - square(shift<1>(u) - u) + c * u)));
  Random random(3);
  const std::vector times{0.3, 0.05, 0.6};
  const std::vector data{random.samples(20), random.samples(20), random.samples(20)};
  const auto run = [&](const auto&... values) {
    return gradient(scheme, grid, of(misfit(u - sum(u) / 20, times, data) + integral(sum(c * D(u) * u))),
                    with_respect_to(symbol_of(values)...), Fixed{20}, on(rises(sum(u) - 1), D(u) = D(u) * cos(u)),
                    values...);
  };
  const auto check = [&](const auto&... values) {
    check_differences<double>(
        run(values...), [&](const auto&... near) { return run(near...).value(); }, 1e-9, values...);
    CHECK(solve(scheme, grid, Fixed{20}, on(rises(sum(u) - 1)), values...).events().size() == 1);
  };
  check(c = held(std::vector{positive(random, 20), positive(random, 20)}), u = 0.01, D(u) = std::vector(20, 0.1));
}

TEST_CASE("under error control, with a switch in time") {
  Random random(4);
  check_adaptive_gradient(embed<Dopri5>(D(u) == k * laplacian + where(t < g, u * u, -u)), 1.0, sum(square(u)),
                          std::tuple(k = 0.5, g = 0.3), Periodic{9}, u = random.samples(9));
}
