// Trees, against the same mechanism written with one var.
#include <discretum/multibody.hpp>
#include "support/files.hpp"

namespace {

constexpr auto a = field<"a">;
constexpr auto m = field_param<"m">;
constexpr auto q = var<"q", 4>;

// Two rods hang on the first, and the last has a root of its own.
constexpr std::array forked{-1, 0, 0, -1};
constexpr std::array masses{1.0, 0.5, 2.0, 1.5};
constexpr std::array angles{0.3, -0.7, 1.1, 0.4};
constexpr std::array speeds{0.2, 0.9, -0.5, 0.1};
constexpr Grid grid{0.0, 1.0, 20};

constexpr auto rod(auto angle) { return vec(sin(angle), -cos(angle)); }
constexpr auto term(auto mass, auto r) { return mass * (dot(D(r), D(r)) / 2_c - g * r[1_c]); }

constexpr auto ends = running_sum(rod(running_sum(a)));
constexpr auto on_tree = sum(term(m, ends));
constexpr auto all_ends = 3_c * rod(q[0_c]) + rod(q[0_c] + q[1_c]) + rod(q[0_c] + q[2_c]) + rod(q[3_c]);
constexpr auto by_hand = term(masses[0], rod(q[0_c])) + term(masses[1], rod(q[0_c]) + rod(q[0_c] + q[1_c])) +
                         term(masses[2], rod(q[0_c]) + rod(q[0_c] + q[2_c])) + term(masses[3], rod(q[3_c]));

auto run_tree(const auto& scheme, const auto& span, const auto&... more) {
  return solve(scheme, span, Tree{forked}, m = masses, a = angles, D(a) = speeds, g = 9.81, more...);
}

auto run_by_hand(const auto& scheme, const auto& span, const auto&... more) {
  return solve(scheme, span, q = angles, D(q) = speeds, g = 9.81, more...);
}

double gap(const auto& ours, const auto& expected) {
  double worst = 0;
  for (std::size_t i = 0; i < std::size(expected); ++i) worst = worse(worst, ours[i] - std::data(expected)[i]);
  return worst;
}

constexpr auto swinging = embed<Gauss<3>>(integral(on_tree));

}  // namespace

TEST_CASE("a tree moves as its Lagrangian written out, with forces, a potential of a total, and a payload") {
  const auto model = [](auto own, auto x, auto centre) {
    return embed<Gauss<3>>(integral(own - square(centre[0_c]) / 4_c + square(D(centre[1_c])) / 50_c),
                           force(x, -k * D(x)), force(centre, vec(sin(t), -D(centre[1_c]) / 8_c)));
  };
  const auto tree = model(on_tree, a, sum(ends));
  const auto written = model(by_hand, q, all_ends);
  // The second damping is too stiff for an iteration.
  for (const double damping : {0.3, 400.0}) {
    const auto path = run_tree(tree, grid, k = damping);
    const auto end = path.back();
    const auto expected = run_by_hand(written, grid, k = damping).back();
    CHECK((path.statistics().jacobians > 0) == (damping > 1));
    CHECK(gap(end[a], expected[q]) < 1e-12);
    CHECK(gap(end[D(a)], expected[D(q)]) < 1e-12);
    CHECK(gap(end[momentum(a)], expected[momentum(q)]) < 1e-11);
    CHECK(gap(end[D(D(a))], expected[D(D(q))]) < 1e-9);
    CHECK_NEAR(end[energy], expected[energy], 1e-11);
  }
}

TEST_CASE("the operators of a tree, and what lies above a root") {
  const auto at =
      advance(swinging, Grid{0.0, 0.0, 0}, Tree{-1, 0, 1, 0}, m = 1.0, a = {2.0, 3.0, 5.0, 7.0}, D(a) = 1.0, g = 0.0);
  CHECK(gap(at[running_sum(a)], std::array{2, 5, 10, 9}) == 0);
  CHECK(gap(at[running_product(a)], std::array{2, 6, 30, 14}) == 0);
  CHECK(gap(at[parent(a)], std::array{0, 2, 3, 2}) == 0);
  CHECK(gap(at[parent(parent(running_product(a)))], std::array{1, 1, 2, 1}) == 0);
  CHECK(gap(at[D(running_product(a))], std::array{1, 5, 31, 9}) == 0);
  CHECK(gap(at[running_sum(1_c) - sum(a)], std::array{-16, -15, -14, -15}) == 0);
}

TEST_CASE("each short way to an angular velocity agrees with its definition") {
  const auto at = run_tree(swinging, Grid{0.0, 0.0, 0}).back();
  const auto turn = matmul(rotation(vec(1_c, 0_c, 0_c), m), rotation(vec(cos(a), sin(a), 0_c), a * a));
  const auto axes = running_product(turn);
  CHECK(at[sum(norm(angular_velocity(turn) - angular_velocity(1_c * turn)))] < 1e-14);
  CHECK(at[sum(norm(angular_velocity(axes)))] > 1);
  const auto defined = at[angular_velocity(1_c * axes)[0_c]];
  CHECK(gap(at[angular_velocity(axes)[0_c]], std::vector(defined.begin(), defined.end())) < 1e-14);
  CHECK(gap(at[angular_velocity(vec(vec(cos(a), -sin(a)), vec(sin(a), cos(a))))], speeds) < 1e-15);
}

TEST_CASE("a checkpoint holds the shape of a tree, and momenta start it as velocities do") {
  const auto whole = run_tree(swinging, grid);
  write_state("tree.state", whole[10]);
  const auto later = advance(swinging, Grid{0.5, 1.0, 10}, read_state("tree.state", swinging));
  CHECK(later[sum(ends)][0] == doctest::Approx(whole.back()[sum(ends)][0]).epsilon(1e-13));
  const auto again = advance(swinging, Grid{0.0, 0.0, 0}, Tree{forked}, m = masses, a = angles,
                             momentum(a) = whole[0][momentum(a)], g = 9.81);
  CHECK(gap(again[D(a)], speeds) < 1e-14);
}

TEST_CASE("numbers within running sums need not be equal, and a pulse in time is not stepped over") {
  const auto mixed = [](double first, double second) {
    const auto scheme = embed<Gauss<2>>(integral(sum(D(running_sum(first * a)) * D(running_sum(second * a)) / 2_c)),
                                        force(a, where(t > 5.0 && t < 5.001, 1000.0, 0.0)));
    return advance(scheme, Adaptive{0.0, 10.0}, Chain{1}, a = 0.0, D(a) = 0.0)[D(a)][0];
  };
  CHECK_NEAR(mixed(2, 2), 0.25, 1e-9);
  CHECK_NEAR(mixed(2, 5), 0.1, 1e-9);
}

TEST_CASE("trees that cannot be") {
  const auto start = [](const auto& links, const auto& mass) {
    advance(swinging, grid, links, m = mass, a = 0.3, D(a) = 0.0, g = 9.81);
  };
  CHECK_ERROR(InputError, Chain{0}, "0 links");
  CHECK_ERROR(InputError, Chain{std::int64_t{1} << 40}, "links; give from 1");
  CHECK_ERROR(InputError, (Tree{-1, 2, 0}), "parent of link 1 is 2");
  CHECK_ERROR(InputError, start(Particles{3}, 1.0), "Chain{n}");
  CHECK_ERROR(InputError, start(Chain{3}, std::vector{1.0, 1.0, 0.0}), "singular in D(a) at link 2");
  // Two rods in line, with no mass between them, can fold without moving any.
  CHECK_ERROR(InputError, advance(swinging, grid, Chain{2}, m = {0.0, 1.0}, a = {0.3, 0.0}, D(a) = 0.0, g = 9.81),
              "singular");
}

TEST_CASE("a kinetic term may be the square of a sum over the links") {
  const auto coupled = embed<Gauss<4>>(integral(
      sum(square(D(running_sum(a) - parent(running_sum(a)))) - square(a)) / 2_c + k * square(sum(D(a))) / 2_c));
  // The mean of n angles swings at the frequency 1 / sqrt(1 + k n), and the rest at 1.
  for (const double mass : {0.01, 1.0, 1e4}) {
    for (const int links : {1, 2, 50}) {
      std::vector<double> start(static_cast<std::size_t>(links));
      start[0] = 1;
      const auto end = advance(coupled, Grid{0.0, 2.0, 20}, Chain{links}, a = start, D(a) = 0.0, k = mass);
      CHECK_NEAR(end[a][0], (std::cos(2 / std::sqrt(1 + mass * links)) + (links - 1) * std::cos(2.0)) / links, 1e-13);
    }
  }
}
