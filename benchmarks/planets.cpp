// A star with many light planets, against REBOUND's IAS15.
#include <discretum/discretum.hpp>
#include "peers/rebound.hpp"
using namespace bench;
using namespace discretum;

namespace {

constexpr double end = 100;
constexpr auto q = field<"q", 3>;
constexpr auto m = field_param<"m">;
constexpr auto action = integral(sum(m * dot(D(q), D(q)) / 2) + sum_pairs(m * other(m) / norm(q - other(q))));

// Planet i starts on a circle of radius 1 + i / 20, at the angle 2.4 i.
Bodies disc(std::size_t planets) {
  Bodies bodies{{1}, {0, 0, 0}, {0, 0, 0}, 1};
  for (std::size_t i = 1; i <= planets; ++i) {
    const double radius = 1 + static_cast<double>(i) / 20;
    const double angle = 2.4 * static_cast<double>(i);
    const double speed = 1 / std::sqrt(radius);
    bodies.masses.push_back(1e-8);
    bodies.positions.insert(bodies.positions.end(), {radius * std::cos(angle), radius * std::sin(angle), 0});
    bodies.velocities.insert(bodies.velocities.end(), {-speed * std::sin(angle), speed * std::cos(angle), 0});
  }
  return bodies;
}

// `first_x` is where IAS15, at its default precision, leaves the first planet.
void compare(std::size_t planets, double first_x) {
  const Bodies bodies = disc(planets);
  const auto ours = [&](double tolerance) {
    const auto ends =
        advance(embed<Gauss<8>>(action), Adaptive{0.0, end, {tolerance, tolerance}}, Particles{planets + 1},
                q = bodies.positions, D(q) = bodies.velocities, m = bodies.masses)[q];
    std::vector<double> flat;
    for (const auto& position : ends) flat.insert(flat.end(), position.begin(), position.end());
    return flat;
  };
  const std::vector<double> exact = ours(1e-15);
  require(std::abs(exact[3] - first_x) < 5e-12, "the first planet");
  const auto error = [&](const std::vector<double>& positions) { return distance(positions, exact); };
  const auto runners =
      race_to_error(text("A star with %zu planets", planets),
                    {{"Gauss<8>, Adaptive", tolerances(1e-10, 1e-14), [&](double e) { return error(ours(e)); }},
                     rebound_solver(Rebound::ias15, tolerances(1e-2, 1e-9), bodies, end, error)},
                    1e-10);
  row("S", text("a star with %zu planets to 1e-10, `Adaptive`", planets), runners[0], runners[1], 4);
}

}  // namespace

int main(int count, char** words) {
  read_options(count, words);
  compare(31, 0.4809215119783);
  if (!brief) compare(199, 0.4809230726800);
}
