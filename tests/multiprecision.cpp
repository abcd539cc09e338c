#include <boost/multiprecision/cpp_bin_float.hpp>
#include <boost/multiprecision/cpp_dec_float.hpp>
#include <discretum/functions.hpp>
#include <discretum/io.hpp>
#include "support/reference.hpp"

using Binary = boost::multiprecision::cpp_bin_float_50;
using Decimal = boost::multiprecision::cpp_dec_float_50;

// NOLINTBEGIN(bugprone-throwing-static-initialization)
const Grid<Binary> grid{Binary(0), Binary(1.5), 12};
const Binary before_main = advance(embed<Gauss<16>>(D(x) == -x), grid, x = 1)[x];
// NOLINTEND(bugprone-throwing-static-initialization)

TEST_CASE("a run before main") { CHECK(abs(before_main - exp(Binary(-1.5))) < 1e-48); }

TEST_CASE_TEMPLATE("the reference equations to 1e-27", E, PREDATOR_PREY_EMBEDDINGS) {
  const auto path = solve(predator_prey<E>, grid, x = 2, y = 0.5);
  check_row<E>("predator_prey", std::array{path[x][1], path[y][1], path[x].back(), path[y].back()}, 1e-27);
}

TEST_CASE_TEMPLATE("the reference actions to 1e-27", E, ACTION_EMBEDDINGS) {
  const auto single = [](const char* name, const auto& scheme, double start, double speed) {
    const auto end = advance(scheme, grid, x = start, D(x) = speed);
    check_row<E>(name, std::array<Binary, 4>{end[x], 0, end[momentum(x)], 0}, 1e-27);
  };
  single("pendulum", embed<E>(pendulum), 1, 0.5);
  single("driven_pendulum", embed<E>(pendulum, force(x, -D(x) / 4 + cos(2 * t))), 1, 0.5);
  single("relativistic", embed<E>(relativistic), 0.5, 0.25);
  const auto pair = [](const char* name, const auto& action, double start, double speed) {
    check_row<E>(
        name,
        advance(embed<E>(action), grid, x = 1, y = start, D(x) = 0, D(y) = speed)[vec(x, y, momentum(x), momentum(y))],
        1e-27);
  };
  pair("double_pendulum", double_pendulum, 0.5, 0.25);
  pair("growing_field", growing_field, 0, -1);
}

TEST_CASE("the functions that are made with `elementary` have all the digits") {
  const auto at = advance(embed<Euler>(D(x) == 1), Grid{0, 0, 0}, x = Binary(1) / 3);
  const Binary third = Binary(1) / 3;
  CHECK(abs(at[D(exprel(x))] - 9 * (1 - 2 * third * exp(third))) < 1e-47);
  CHECK(abs(at[D(sinc(x))] - (3 * cos(third) - 9 * sin(third))) < 1e-47);
  CHECK(abs(at[table({0.0, 1.0}, {1.0, 4.0})(x)] - 2) < 1e-48);
}

// The linter's clang rejects the decimal type of Boost 1.74.
#ifndef __clang_analyzer__
TEST_CASE("a type with expression templates, captured numbers, error control and checkpoints") {
  const Decimal third = Decimal(1) / 3;
  const auto scheme = embed<Gauss<16>>(D(x) == -third * x);
  const auto end = advance(scheme, Grid{0, 3, 10}, x = Decimal(1) / 3);
  CHECK(abs(end[x] - third * exp(Decimal(-1))) < 1e-48);
  CHECK(abs(advance(scheme, Adaptive{0, 3, {1e-40, 1e-40}}, x = third)[x] - end[x]) < 1e-38);
  write_state("decimal.state", end);
  CHECK(read_state<Decimal>("decimal.state", scheme)[x] == end[x]);
}
#endif
