// Mistakes that must not compile. After each #ifdef: words of the first error, then the symbol that it must name.
#ifdef FAST_MATH  // build without -ffast-math
#define __FAST_MATH__ 1
#endif
#include <discretum/discretum.hpp>
#include <discretum/extend.hpp>
#include <discretum/multibody.hpp>
#if defined(NO_COST) || defined(VECTOR_COST) || defined(NOT_VARIED) || defined(HELD_START) || defined(VARIED_STATE) || \
    defined(NO_CONDITION) || defined(ADAPTIVE_DURATION)
#include <discretum/optimise.hpp>
#endif
#if defined(COMPLEX_NORM) || defined(COMPLEX_COMPARISON) || defined(COMPLEX_ACTION) || defined(COMPLEX_RESET)
#include <discretum/complex.hpp>
#endif
#if defined(FEW_CONDITIONS) || defined(MANY_CONDITIONS) || defined(SOUGHT_UNKNOWN) || defined(BOUNDARY_EVENT)
#include <discretum/boundary.hpp>
#endif
#if defined(STRAY_EDGE) || defined(NONLINEAR_NEIGHBOURS) || defined(PAIRED_CUTOFF)
#include <discretum/neighbours.hpp>
#endif
using namespace discretum;

struct Lopsided {
  static constexpr Tableau<2> tableau{.a = {{{0, 0}, {1, 0}}}, .b = {0.5, 0.4}, .c = {0, 1}};
};

int main() {
  [[maybe_unused]] constexpr auto x = var<"angle">;
  [[maybe_unused]] constexpr auto y = var<"height">;
  [[maybe_unused]] constexpr auto q = var<"q", 3>;
  [[maybe_unused]] constexpr auto g = param<"gravity">;
  [[maybe_unused]] constexpr auto action = integral(square(D(x)) + g * cos(x));
  [[maybe_unused]] constexpr Grid grid{0.0, 1.0, 10};

#ifdef MISSING_PARAMETER  // this symbol needs a value | gravity
  return solve(embed<Gauss<2>>(action), grid, x = 1.0, D(x) = 0.0)[x].back() > 0;
#endif
#ifdef MISSING_VELOCITY  // needs a velocity | angle
  return advance(embed<Verlet>(action), grid, x = 1.0, g = 1.0)[x] > 0;
#endif
#ifdef DOUBLED_VALUE  // given twice | angle
  advance(embed<Verlet>(action), grid, x = 1.0, D(x) = 0.0, momentum(x) = 0.0, g = 1.0);
#endif
#ifdef FOREIGN_SYMBOL  // no such symbol | height
  advance(embed<RK4>(D(x) == -x), grid, x = 1.0, y = 2.0);
#endif
#ifdef EQUATION_FOR_VALUE  // with one = | angle
  advance(embed<RK4>(D(x) == -x), grid, x == 1.0);
#endif
#ifdef ASSIGNMENT_FOR_EQUATION  // write == in an equation | angle
  advance(embed<RK4>(D(x) = -x), grid, x = 1.0);
#endif
#ifdef CARET  // ^ is not a power
  embed<RK4>(D(x) == (x ^ 2));
#endif
#ifdef RUN_TIME_INDEX  // write q[0_c]
  embed<RK4>(D(x) == q[0]);
#endif
#ifdef INDEX_OUT_OF_RANGE  // out of range
  embed<RK4>(D(x) == q[3_c]);
#endif
#ifdef LENGTH_FOR_COUNT  // Grid{a, b, Step{h}}
  advance(embed<RK4>(D(x) == -x), Grid{0.0, 1.0, 0.01}, x = 1.0);
#endif
#ifdef UNEQUAL_SHAPES  // unequal shapes
  embed<RK4>(D(q) == q + vec(1, 2));
#endif
#ifdef TOO_FEW_EQUATIONS  // too few equations | height
  embed<RK4>(D(x) == y);
#endif
#ifdef TOO_MANY_EQUATIONS  // too many equations | angle
  embed<RK4>(D(x) == x, D(x) == -x);
#endif
#ifdef ZERO_WEIGHT  // use Gauss or Lobatto
  embed<Forward<2>>(action);
#endif
#ifdef TABLEAU_FOR_ACTION  // cannot embed an action
  embed<RK4>(action);
#endif
#ifdef FRICTION_FOR_VERLET  // Verlet takes | angle
  embed<Verlet>(D(D(x)) == -D(x));
#endif
#ifdef NO_KINETIC_TERM  // singular in this unknown | height
  embed<Gauss<2>>(integral(square(D(x)) - x * y));
#endif
#ifdef TOO_MANY_STAGES  // from 1 to 16
  embed<Gauss<17>>(action);
#endif
#ifdef ENERGY_OF_EQUATIONS  // only an action has
  return advance(embed<RK4>(D(x) == -x), grid, x = 1.0)[energy] > 0;
#endif
#ifdef EXTERNAL_WITHOUT_SLOPE  // write external(f, gradient, hessian)
  advance(embed<Verlet>(integral(square(D(x)) - external([](double r) { return r * r; })(x))), grid, x = 1.0,
          D(x) = 0.0);
#endif
#ifdef ADAPTIVE_VERLET  // Adaptive takes Dopri5
  advance(embed<Verlet>(action), Adaptive{0.0, 1.0}, x = 1.0, D(x) = 0.0, g = 1.0);
#endif
#ifdef CONSTRAINED_BLOCK  // constraints do not hold at the points within a block
  embed<Forward<5>>(integral(dot(D(q), D(q))), constraint(dot(q, q) == 1.0));
#endif
#ifdef CONSTRAINED_SPEED  // be linear in any D
  embed<Gauss<2>>(integral(dot(D(q), D(q))), constraint(dot(D(q), D(q)) == 1.0));
#endif
#ifdef ORIENTATION_WITHOUT_SPIN  // this orientation needs a velocity | body
  advance(embed<Gauss<2>>(integral(square(norm(angular_velocity(orientation<"body">))))), grid,
          orientation<"body"> = quaternion(1, 0, 0, 0));
#endif
#ifdef NUMBER_FOR_ORIENTATION  // give an orientation a 3 by 3 matrix | body
  advance(embed<Gauss<2>>(integral(square(norm(angular_velocity(orientation<"body">))))), grid,
          orientation<"body"> = 0.0);
#endif
#ifdef ORIENTATION_IN_EQUATIONS  // an orientation goes with integral | body
  embed<RK4>(angular_velocity(orientation<"body">) == 1.0);
#endif
#ifdef LATTICE_WITHOUT_SITES  // a lattice needs its sites
  advance(embed<RK4>(D(field<"u">) == shift<1>(field<"u">)), grid, field<"u"> = 1.0);
#endif
#ifdef STIFF_LATTICE_WITHOUT_EIGEN  // include <discretum/sparse.hpp>
  advance(embed<Radau<2>>(D(field<"u">) == shift<1>(field<"u">)), grid, Periodic{4}, field<"u"> = 1.0);
#endif
#ifdef VARIED_FIELD  // it takes no field | u
  sensitivity(embed<RK4>(D(field<"u">) == shift<1>(field<"u">)), grid, Periodic{4}, with_respect_to(field<"u">),
              field<"u"> = 1.0);
#endif
#ifdef UNFIT_WEIGHTS  // must add up to 1
  embed<RungeKutta<Lopsided>>(D(x) == -x);
#endif
#ifdef INVERSE_OF_VECTOR  // give inverse a square matrix
  embed<RK4>(D(q) == matmul(inverse(q), q));
#endif
#ifdef TOO_LARGE  // write a larger one with field
  embed<RK4>(D(var<"u", 1001>) == -var<"u", 1001>);
#endif
#ifdef TOO_LONG  // an expression has at most
  const auto hundred = sum<50>([&](auto) { return -x; });
  const auto many = sum<100>([&](auto) { return hundred; });
  embed<RK4>(D(x) == sum<100>([&](auto) { return many; }));
#endif
#ifdef NO_LINKS  // a tree needs its links
  advance(embed<Verlet>(integral(sum(square(D(running_sum(field<"a">)))))), Grid{0.0, 1.0, 10}, field<"a"> = 0.0,
          D(field<"a">) = 0.0);
#endif
#ifdef EQUATION_ON_TREE  // a tree takes one action
  embed<RK4>(D(field<"a">) == running_sum(field<"a">));
#endif
#ifdef RUNNING_OF_SQUARE  // must be linear in the velocities
  embed<Verlet>(integral(sum(running_sum(square(D(field<"a">))))));
#endif
#ifdef COMPLEX_NORM  // std::norm is its square
  norm(complex_var<"psi", 2>);
#endif
#ifdef COMPLEX_COMPARISON  // takes real numbers
  where(complex_var<"psi"> < 1, x, y);
#endif
#ifdef COMPLEX_ACTION  // a Lagrangian must be real
  embed<Verlet>(integral(square(D(complex_var<"psi">))));
#endif
#ifdef COMPLEX_RESET  // both sides real | angle
  advance(embed<RK4>(D(x) == -x), grid, x = 1.0, on(falls(x), x = x * std::complex(0.0, 1.0)));
#endif
#ifdef RESET_OF_ANOTHER  // no such symbol | gravity
  advance(embed<RK4>(D(x) == -x), grid, x = 1.0, on(falls(x), g = 0.0));
#endif
#ifdef FEW_CONDITIONS  // too few conditions
  solve(embed<Gauss<2>>(action), grid, at_end(x == 1.0), g = 1.0);
#endif
#ifdef MANY_CONDITIONS  // too many conditions
  solve(embed<Gauss<2>>(action), grid, x = 0.0, D(x) = 0.0, at_end(x == 1.0), g = 1.0);
#endif
#ifdef SOUGHT_UNKNOWN  // unknown takes a param | angle
  solve(embed<Gauss<2>>(action), grid, x = 0.0, D(x) = 0.0, at_end(x == 1.0), unknown(x), g = 1.0);
#endif
#ifdef BOUNDARY_EVENT  // with no fields, orientations, events
  solve(embed<Gauss<2>>(action), grid, x = 0.0, at_end(x == 1.0), on(falls(x)), g = 1.0);
#endif
#ifdef WALL_OF_UNKNOWN  // a wall is a number | a
  advance(embed<RK4>(D(field<"a">) == shift<1>(field<"a">)), grid, Fixed{3}, field<"a"> = 0,
          outside(field<"a">, field<"a">, 0));
#endif
#ifdef WALL_WITHOUT_VALUE  // this symbol needs a value | gravity
  advance(embed<RK4>(D(field<"a">) == shift<1>(field<"a">)), grid, Fixed{3}, field<"a"> = 0,
          outside(field<"a">, g * t, 0));
#endif
#ifdef NO_COST  // give the call one cost
  gradient(embed<RK4>(D(x) == -x), grid, with_respect_to(x), x = 1.0);
#endif
#ifdef VECTOR_COST  // a cost is one real number
  gradient(embed<RK4>(D(q) == -q), grid, of(q), with_respect_to(q), q = 1.0);
#endif
#ifdef NOT_VARIED  // was not varied | gravity
  return gradient(embed<Euler>(D(x) == g), grid, of(x), with_respect_to(x), x = 1.0, g = 1.0)[g] > 0;
#endif
#ifdef HELD_START  // held gives a whole param | angle
  advance(embed<RK4>(D(x) == -x), grid, x = held({1.0, 2.0}));
#endif
#ifdef VARIED_STATE  // only the inputs | angle
  linearise(embed<RK4>(D(x) == -x), with_respect_to(x), x = 1.0);
#endif
#ifdef NO_CONDITION  // conditions such as
  ending(x - 1.0);
#endif
#ifdef ADAPTIVE_DURATION  // need a Grid
  minimise(embed<Dopri5>(D(x) == -x), Adaptive{0.0, 1.0}, of(x), vary(duration, 1.0, 2.0), x = 1.0);
#endif
#ifdef BELOW_CONTAINER  // holds no container
  embed<RK4>(D(field<"a">) == where(field<"a"> < std::vector{1.0, 2.0}, 1, 0));
#endif
#ifdef CONTAINER_EQUALS  // holds no container
  embed<RK4>(std::vector{1.0, 2.0, 3.0} == D(q));
#endif
#ifdef EVENT_ON_FIELD  // an event watches one number
  solve(embed<RK4>(D(field<"a">) == -1.0), grid, Periodic{3}, field<"a"> = 1.0, on(falls(field<"a">), stop));
#endif
#ifdef WHEN_ON_FIELD  // when takes one condition
  solve(embed<RK4>(D(field<"a">) == -1.0), grid, Periodic{3}, field<"a"> = 1.0, on(falls(t - 1), when(field<"a"> > 0)));
#endif
#ifdef MISPLACED_OPTION  // does not take | with_respect_to
  advance(embed<RK4>(D(x) == -x), grid, x = 1.0, with_respect_to(x));
#endif
#ifdef STRAY_EDGE  // an edge_param stands within | load
  embed<RK4>(D(field<"a">) == edge_param<"load">);
#endif
#ifdef NONLINEAR_NEIGHBOURS  // must be linear in it
  embed<Verlet>(integral(sum(square(D(field<"a">)) - square(sum_neighbours(other(field<"a">))))));
#endif
#ifdef PAIRED_CUTOFF  // give the longest cut-off
  embed<RK4>(D(field<"a">) == sum_neighbours(within(other(field_param<"r">), field<"a">), 1.0));
#endif
}
