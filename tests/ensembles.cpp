#include <omp.h>
#include "support/common.hpp"

namespace {

// Each member against its own run, for sizes around the width of the lanes, and on one thread against two.
template <class Scheme, class Span>
void check_members(const Scheme& scheme, const Span& span) {
  for (const std::size_t count : {0U, 1U, 7U, 77U}) {
    const auto starts = Random(11).samples(count);
    const auto pulls = Random(12).samples(count);
    const auto run = [&](int threads) {
      omp_set_num_threads(threads);
      return advance_ensemble(scheme, span, x = each(starts), D(x) = 0.5, g = each(pulls));
    };
    const auto all = run(1);
    const auto threaded = run(2);
    REQUIRE(all.size() == count);
    for (std::size_t i = 0; i < count; ++i) {
      CHECK_NEAR(all[i][x + D(x)], advance(scheme, span, x = starts[i], D(x) = 0.5, g = pulls[i])[x + D(x)], 1e-13);
      CHECK(threaded[i][x + D(x)] == all[i][x + D(x)]);
    }
    // Ranks give a member other neighbours in its lanes.
    if (count < 77) continue;
    const std::vector<double> other_starts(starts.rbegin(), starts.rend() - 3);
    const std::vector<double> other_pulls(pulls.rbegin(), pulls.rend() - 3);
    const auto mixed = advance_ensemble(scheme, span, x = each(other_starts), D(x) = 0.5, g = each(other_pulls));
    for (std::size_t i = 0; i < mixed.size(); ++i) CHECK(mixed[i][x + D(x)] == all[count - 1 - i][x + D(x)]);
  }
}

}  // namespace

TEST_CASE("each member agrees with its own run") {
  const Grid grid{0, 2, 20};
  constexpr auto equation = D(D(x)) == g * sin(x + t) - where(x > 0, x * D(x), 0);
  check_members(embed<RK4>(equation), grid);
  check_members(embed<Radau<2>>(equation), grid);
  check_members(embed<Dopri5>(equation), Adaptive{0, 2});
  check_members(embed<Composed<Verlet, 4>>(integral((2 + g) * square(D(x)) + cos(x))), grid);
  check_members(embed<Gauss<3>>(integral((2 + sin(x)) * square(D(x)) + g * cos(x))), grid);
}

TEST_CASE_TEMPLATE("a member that fails is reported alone", E, RK4, Gauss<2>) {
  const auto scheme = embed<E>(D(x) == k * x * x);
  std::vector<double> starts = Random(13).samples(40);
  const auto before = solve_ensemble(scheme, Grid{0.0, 0.5, 100}, x = each(starts), k = 1, every(30));
  starts[17] = 10;
  starts[3] = -300;
  const auto after = solve_ensemble(scheme, Grid{0.0, 0.5, 100}, x = each(starts), k = 1, every(30));
  for (std::size_t i = 0; i < 40; ++i) {
    if (i == 17 || i == 3) continue;
    CHECK(after[i][x].back() == before[i][x].back());
    CHECK_NEAR(after[i][x][2], starts[i] / (1 - 0.3 * starts[i]), 1e-9);
  }
  CHECK(after.ok(3));
  CHECK(!after.ok(17));
  CHECK_NEAR(after.error(17).value_or(StepError("", 0, 0)).time(), 0.1, 0.02);
  CHECK(after.so_far(17).size() == 2);
  CHECK_ERROR(StepError, after[17], "member 17", " x");
}

TEST_CASE("vectors, events, earlier states and wrong input") {
  constexpr auto q = var<"q", 2>;
  const auto scheme = embed<RK4>(D(q) == k);
  const std::vector<std::array<double, 2>> starts{{-1, 5}, {-2, 6}};
  const auto first = advance_ensemble(scheme, Grid{0.0, 0.5, 2}, q = each(starts), k = 1);
  const auto second = advance_ensemble(scheme, Grid{0.5, 9.0, 10}, each(first), on(rises(q[0_c]), stop));
  CHECK_NEAR(second[1][q][1], 8, 1e-14);
  CHECK_ERROR(InputError, advance_ensemble(scheme, Grid{0, 1, 1}, q = each(starts), k = each(std::vector{1.0})),
              "k has 1", "has 2");
  CHECK_ERROR(InputError, advance_ensemble(scheme, Grid{0, 1, 1}, q = 0, k = each(std::vector{1.0, not_a_number})),
              "member 1", "k is nan");
}

TEST_CASE("sines and cosines in lanes are right to rounding, near their zeros and far out too") {
  std::vector<double> angles{0, pi, pi / 2, -3 * pi / 2, 1e5 * pi, 1e-300, 5e7, 1e15, -1e300};
  for (const double each_angle : Random(14).samples(2000)) angles.push_back(20 * each_angle);
  const auto all =
      advance_ensemble(embed<Euler>(D(x) == sin(k), D(y) == cos(k), D(z) == sin(k + 0 * x) * cos(k + 0 * x)),
                       Grid{0, 1, 1}, x = 0, y = 0, z = 0, k = each(angles));
  for (std::size_t i = 0; i < angles.size(); ++i) {
    CHECK_NEAR(all[i][x], std::sin(angles[i]), 4e-16 * std::abs(std::sin(angles[i])));
    CHECK_NEAR(all[i][y], std::cos(angles[i]), 4e-16 * std::abs(std::cos(angles[i])));
    CHECK_NEAR(all[i][z], std::sin(angles[i]) * std::cos(angles[i]), 3e-16);
  }
}
