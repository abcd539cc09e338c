// The cheap ways to an inverse square and to a sine, against the standard library in long double.
#include "support/common.hpp"

namespace {

using Pack = detail::PackFor<double, 8>;
constexpr double epsilon = std::numeric_limits<double>::epsilon();

double first_of(const Pack& pack) {
  std::array<double, Pack::size> lanes{};
  pack.store_unaligned(lanes.data());
  return lanes[0];
}

double over_root_cubed(double u) { return first_of(detail::compute<detail::fn::OverRootCubed>(Pack(1.0), Pack(u))); }

}  // namespace

TEST_CASE("an inverse square is right to rounding at any scale") {
  Random random(21);

  for (int trial = 0; trial < 100000; ++trial) {
    const double u = std::exp(random(-400, 400));
    const long double error = over_root_cubed(u) * (u * std::sqrt(static_cast<long double>(u))) - 1;
    REQUIRE(std::abs(error) <= 3 * epsilon);
  }
}

TEST_CASE("an inverse square has its limits") {
  constexpr double infinity = std::numeric_limits<double>::infinity();
  CHECK(over_root_cubed(0) == infinity);
  CHECK(over_root_cubed(1e-320) == infinity);
  CHECK(over_root_cubed(1e300) == 0);
  CHECK(over_root_cubed(infinity) == 0);
  CHECK(std::isnan(over_root_cubed(-1)));
  CHECK(std::isnan(over_root_cubed(not_a_number)));
}

TEST_CASE_TEMPLATE("each member's sine is right to rounding, whatever the others hold", Angles,
                   detail::FullLanes<double, 1>, detail::FullLanes<double, 4>) {
  Random random(23);
  for (int trial = 0; trial < 4000; ++trial) {
    Angles angles(0.0);
    for (int i = 0; i < Angles::count; ++i) {
      const double scale = std::exp(random(-3, trial % 3 == 0 ? 20 : 4));
      angles.set(i, trial % 2 == 0 ? scale * random() : pi / 2 * std::round(scale * random()) + 1e-8 * random());
    }
    if (trial % 5 < 2) angles.set(trial / 5 % Angles::count, trial % 5 == 0 ? not_a_number : -HUGE_VAL);
    const Angles sines = Angles::template call<detail::fn::Sin>(angles);
    for (int i = 0; i < Angles::count; ++i) {
      const long double exact = std::sin(static_cast<long double>(angles[i]));
      REQUIRE(std::isnan(sines[i]) == std::isnan(exact));
      REQUIRE_FALSE(std::abs(sines[i] - exact) > 2 * epsilon * std::abs(exact));
      REQUIRE_FALSE(std::abs(sines[i]) > 1);
    }
  }
}

TEST_CASE("a sine and a cosine are right to rounding at any distance from their anchor") {
  Random random(22);
  for (int trial = 0; trial < 20000; ++trial) {
    detail::Anchor<Pack> anchor;
    const double scale = trial % 2 == 0 ? 10 : std::exp(random(-40, 0));
    const double centre = scale * random();
    for (int round = 0; round < 4; ++round) {
      const double angle = centre + scale * random() * std::exp(random(-16, -6));
      Pack sine;
      Pack cosine;
      anchor(Pack(angle), sine, cosine);
      REQUIRE(std::abs(first_of(sine) - std::sin(static_cast<long double>(angle))) <=
              2 * epsilon * std::min(scale, 1.0));
      REQUIRE(std::abs(first_of(cosine) - std::cos(static_cast<long double>(angle))) <= 2 * epsilon);
    }
  }
}
