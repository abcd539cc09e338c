// The cheap ways to an inverse square, a sine and an exponential, against the standard library in long double.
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

TEST_CASE("each lane's exponential is right to rounding, whatever the others hold") {
  using Powers = detail::FullLanes<double, 1>;
  Random random(27);
  for (int trial = 0; trial < 20000; ++trial) {
    Powers powers(0.0);
    for (int i = 0; i < Powers::count; ++i) powers.set(i, 708 * random() * std::exp(random(-12, 0)));
    const Powers alone = Powers::call<detail::fn::Exp>(powers);
    const std::array extremes{not_a_number, HUGE_VAL, -HUGE_VAL, 1e300, -1e300, 710.0, -750.0};
    powers.set(0, extremes[trial % extremes.size()]);
    const Powers found = Powers::call<detail::fn::Exp>(powers);
    REQUIRE((std::isnan(powers[0]) ? std::isnan(found[0]) : found[0] == std::exp(powers[0])));
    for (int i = 1; i < Powers::count; ++i) {
      REQUIRE(found[i] == alone[i]);
      REQUIRE(std::abs(found[i] / std::exp(static_cast<long double>(powers[i])) - 1) <= epsilon);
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

TEST_CASE_TEMPLATE("the controller's logarithm and exponential have two digits", C, double, float, Pack,
                   detail::PackFor<float, 8>) {
  using R = detail::ScalarOf<C>;
  Random random(24);
  for (int trial = 0; trial < 10000; ++trial) {
    const auto far = static_cast<R>(random(-80, 80));
    const auto near = static_cast<R>(random(-2, 2));
    REQUIRE(std::abs(detail::lane_of(detail::Rough::log(C(std::exp(far))), 0) - far) < 0.006);
    REQUIRE(std::abs(detail::lane_of(detail::Rough::exp(C(near)), 0) / std::exp(near) - 1) < 0.03);
  }
  CHECK(detail::lane_of(detail::Rough::log(C(1)), 0) == 0);
}

TEST_CASE_TEMPLATE("a draft is the product with its matrix", InMemory, std::false_type, std::true_type) {
  [&]<class L>(std::type_identity<L> /*stages*/) {
    if constexpr (detail::CanDraft<L>) {
      Random random(25);
      detail::Mixer<double, 8> matrix{};
      detail::Row<L, 3> given{};  // the gains, x and y
      for (int i = 0; i < 64; ++i) matrix.set(i / 8, i % 8, random());
      for (int i = 0; i < 24; ++i) given[i / 8].set(i % 8, random());
      using Draft = detail::Draft<L, InMemory::value>;
      const L found = Draft(matrix, given[0])(given[1], Draft::arranged(given[2]));
      for (int i = 0; i < 8; ++i) {
        double sum = given[2][i];
        for (int j = 0; j < 8; ++j) sum += matrix.columns[j][i] * given[0][j] * given[1][j];
        CHECK_NEAR(found[i], sum, 16 * epsilon);
      }
    }
  }(std::type_identity<detail::Lanes<Pack, 8>>{});
}
