// Mistakes in a model or a call, found at compile time. The culprit goes into a type that the compiler prints.
#pragma once

#include <cstdint>

// Each fault, with what to do about it.
// clang-format off
#define DISCRETUM_FAULTS(FAULT) \
  FAULT(not_a_part, "give embed equations such as D(x) == -x, or one action integral(L), or one hamiltonian") \
  FAULT(assignment_for_equation, "write == in an equation; = gives a value, and belongs in the call to solve") \
  FAULT(vector_action, "a Lagrangian must be a scalar; add up its elements with dot or sum") \
  FAULT(complex_action, "a Lagrangian must be real; write real(...), or square(abs(z)) for z * conj(z)") \
  FAULT(unfit_complex_value, "a reset needs both sides real, or both complex and of one shape; write real(z), or x + 0i") \
  FAULT(complex_samples, "the calculus on samples takes real symbols; write this one as two") \
  FAULT(name_clash, "this name is used for two different symbols; rename one") \
  FAULT(no_unknown, "the model has no unknown; declare one with var") \
  FAULT(no_derivative, "no equation has a derivative or an integral; add one, as in D(x) == -x") \
  FAULT(too_large, "a model has at most 1000 scalar unknowns, or 300 unless it is explicit equations, 20000 numbers, and 130000 operations once derived, or 32768 in one program that the compiler derives; write a larger one with field, or on a Chain or a Tree") \
  FAULT(not_explicit, "so large a system must give the highest derivative of each element by a formula, at one order for each symbol; write D(y) == f(t, y)") \
  FAULT(misplaced_mechanics, "momentum, energy and constraint_force are read from a result; here, write them out") \
  FAULT(misplaced_integral, "an action, a force or a constraint cannot hold another integral; remove it") \
  FAULT(misplaced_stencil, "lag, lead, D<E> and integral<E> act on samples; use them with evaluate and integrate") \
  FAULT(partial_by_compound, "give partial a symbol to vary: an unknown, a D that has a starting value, or a param") \
  FAULT(no_equation, "too few equations; give this unknown one, D(x) == ..., or make it a param") \
  FAULT(two_equations, "too many equations; keep one for each unknown") \
  FAULT(higher_derivative_in_action, "a Lagrangian or a force may read D(x) but not D(D(x)); remove it") \
  FAULT(irregular_action, "the Lagrangian is singular in this unknown; give it a term such as square(D(x)), or make it a param") \
  FAULT(clause_needs_action, "force and constraint go with an action; in equations, write their terms out") \
  FAULT(force_on_other, "give force a position to act on: an unknown, or a function of unknowns without D") \
  FAULT(unfit_constraint, "a constraint must read an unknown, and be linear in any D; write it as an equation between positions or between velocities") \
  FAULT(constraint_needs_action, "a constraint goes with integral(L); write the model as a Lagrangian") \
  FAULT(constraint_in_block, "constraints do not hold at the points within a block; use Gauss, Lobatto, Radau or Verlet") \
  FAULT(orientation_needs_action, "an orientation goes with integral(L); write the model as a Lagrangian") \
  FAULT(unfit_canonical_pair, "give hamiltonian each unknown once, in q or in p; join several with vec(x, y)") \
  FAULT(derivative_in_hamiltonian, "a Hamiltonian reads q, p and t; remove its D") \
  FAULT(action_needs_nodes, "a tableau that is not symplectic cannot embed an action; use Verlet, Gauss or Lobatto") \
  FAULT(zero_weight, "this embedding gives one node no weight, so an action has no solution; use Gauss or Lobatto") \
  FAULT(not_for_verlet, "Verlet takes an action or D(D(q)) == f(t, q); for the equation of this unknown use Gauss or RK4") \
  FAULT(not_an_argument, "give values as x = 1.0, with one =, beside a state and options such as every(n)") \
  FAULT(not_assignable, "give values to x, D(x), momentum(x), a param or t; to elements only beside a state") \
  FAULT(not_in_model, "the model has no such symbol; remove it, or check its name and its extents") \
  FAULT(takes_no_value, "the model determines this value; remove it from the call") \
  FAULT(not_a_value, "give this symbol a number, or a range of numbers if it is a vector") \
  FAULT(not_a_rotation, "give an orientation a 3 by 3 matrix or a quaternion(w, x, y, z), as one value in numbers") \
  FAULT(no_spin_value, "this orientation needs a velocity; add angular_velocity(R) = 0.0 to the call") \
  FAULT(varied_rotation, "the elements of a rotation cannot vary one by one; vary angular_velocity(R), or a param by which the model turns R") \
  FAULT(no_value, "this symbol needs a value; add one to the call, as in x = 1.0") \
  FAULT(no_derivative_value, "a derivative of this unknown needs a starting value; add one, as in D(x) = 0.0") \
  FAULT(no_velocity_value, "this unknown needs a velocity; add D(x) = 0.0 or momentum(x) = 0.0 to the call") \
  FAULT(two_values, "this symbol is given twice; keep one value, and only one of D(x) and momentum(x)") \
  FAULT(repeated_option, "give a call at most one state, one of every and at_times, and each limit once") \
  FAULT(misplaced_option, "this call does not take this option; remove it") \
  FAULT(needs_adaptive, "max_step, max_steps, tolerance and breakpoints need Adaptive{a, b} in place of a Grid") \
  FAULT(not_adaptive, "Adaptive takes Dopri5, Dop853, Gauss, Radau and a tableau with an error; use one of those, or a Grid") \
  FAULT(not_between, "between takes an unknown of second order, without constraints or orientations, with no events and nothing held") \
  FAULT(unfit_boundary, "a boundary value problem goes to solve or advance, with no fields, orientations, events or held values; periodic_orbit takes no constraints and no between") \
  FAULT(too_few_conditions, "too few conditions; give one for each value that a start needs, and one for each unknown(param)") \
  FAULT(too_many_conditions, "too many conditions; x = 1.0 counts as one, and so does each constraint and its D; remove one, or add an unknown(param)") \
  FAULT(momentum_beside_conditions, "beside at_start and at_end, write a momentum as a condition: at_start(momentum(x) == 1.0)") \
  FAULT(not_a_parameter, "unknown takes a param of the model; the search finds each var anyway") \
  FAULT(guess_needs_between, "guess goes with between, at_start, at_end or periodic_orbit; add one of those") \
  FAULT(not_varied, "this symbol was not varied; add it to with_respect_to") \
  FAULT(not_an_action, "only an action has momentum and energy; use D(x), or write the energy out") \
  FAULT(momentum_of_compound, "give momentum and constraint_force an unknown, or an element of one") \
  FAULT(not_readable, "a result gives the value of an expression; write it without == and integral") \
  FAULT(not_samples, "give this unknown a range with one value for each point of the grid") \
  FAULT(var_on_sites, "shift, other and sum over sites take fields; declare every unknown of a lattice with field") \
  FAULT(misplaced_other, "other stands within sum_pairs, once, and without shift; move it there") \
  FAULT(misplaced_edge, "an edge_param stands within sum_pairs or sum_neighbours, and is neither held nor varied; use a param for that") \
  FAULT(unfit_cutoff, "within takes a cut-off and a place that read one particle and no sum; give the longest cut-off, and write the rest with where") \
  FAULT(nested_neighbours, "sum_neighbours stands in no sum over pairs and no momentum, and an action or a gradient must be linear in it; make it an unknown, or write sum_pairs") \
  FAULT(misplaced_sum, "a lattice action adds up sums of terms, and nothing else holds a sum; write integral(sum(...))") \
  FAULT(unfit_lattice, "a lattice takes equations that give each D(u), or an action whose kinetic term reads one site") \
  FAULT(beyond_highest, "a lattice gives derivatives up to the order of its equations; read a lower one") \
  FAULT(unfit_wall, "a wall is a number, or an expression of t and params with no unknown, field or integral; that of an orientation is a number") \
  FAULT(needs_sites, "a lattice needs its sites; add Periodic{n}, Fixed{n}, Reflecting{n} or Particles{n}, or a state") \
  FAULT(needs_links, "a tree needs its links; add Chain{n}, Tree{parents} or the robot, or a state") \
  FAULT(needs_tree, "parent, running_sum and running_product are read from a model that has one of them; write this out") \
  FAULT(unfit_tree, "a tree takes one action integral(sum(...)), with forces; remove any shift, pair or constraint") \
  FAULT(sum_within_link, "on a tree, no sum stands within a sum, a running sum or a force's position; write it with running_sum") \
  FAULT(partial_across_links, "partial does not reach through the links of a tree; take it within the running sum") \
  FAULT(running_of_square, "in an action, a running sum or product must be linear in the velocities; square it outside") \
  FAULT(needs_sparse, "Radau and Backward on a lattice need Eigen; include <discretum/sparse.hpp>") \
  FAULT(stiff_and_split, "Radau and Backward take no split lattice; use an explicit method, Verlet or Gauss, or one rank") \
  FAULT(unfit_for_gpu, "gpu takes explicit equations or an action without constraints, of fixed size, in float or double, with no external function, block or switch under Adaptive; drop gpu") \
  FAULT(ends_only_on_gpu, "gpu gives the ends of advance_ensemble, with no events, breakpoints, held values or sensitivities; drop those, or gpu") \
  FAULT(not_on_sites, "this call takes a model of fixed size; write it with var, or run a lattice with solve or advance") \
  FAULT(needs_compiled, "residual takes a model that is derived at compile time; give it a smaller one") \
  FAULT(varied_field, "sensitivity needs a direction for each number that it varies, so it takes no field and nothing held; vary a param, or call gradient") \
  FAULT(varied_state, "A has the derivatives by the state; give with_respect_to only the inputs, which are params") \
  FAULT(misplaced_held, "held gives a whole param its values over the span of a run; here, give one value") \
  FAULT(needs_cost, "give the call one cost, as in of(square(x - 1.0)), and name what varies") \
  FAULT(vector_cost, "a cost is one real number; add up its elements with dot or sum") \
  FAULT(inner_integral, "in a cost, integral stands outside every sum, D and other integral; write integral(sum(...))") \
  FAULT(jump_in_integrand, "Adaptive does not locate a jump within the integral of a cost; write it with min, max or abs, or make the integral an unknown, D(z) == ...") \
  FAULT(derivative_on_sites, "a gradient on sites reads only the derivatives that a state holds; write the formula of this one") \
  FAULT(not_a_condition, "give ending and throughout conditions such as x == 1.0 or x <= 2.0, one by one") \
  FAULT(needs_grid, "guess, throughout and a free duration need a Grid; give one in place of Adaptive") \
  FAULT(fixed_by_data, "the times of a misfit fix the span; drop vary(duration)") \
  FAULT(needs_whole_span, "with events, minimise shoots once from the start to any stop; drop guess and throughout") \
  FAULT(needs_grid_embedding, "samples on a grid take Forward<p> or Backward<p>; other nodes integrate only functions of t")
// clang-format on

namespace discretum::detail {

#define DISCRETUM_FAULT_NAME(which, message) which,
#define DISCRETUM_FAULT_MESSAGE(which, message) message,
enum class Fault : std::uint8_t { none, reported, DISCRETUM_FAULTS(DISCRETUM_FAULT_NAME) };

struct Diagnosis {
  Fault fault = Fault::none;
  char symbol[48]{};

  // The first mistake stands.
  constexpr void report(Fault found, const char* name = "") {
    if (fault != Fault::none) return;
    fault = found;
    for (unsigned i = 0; i + 1 < sizeof symbol && name[i] != '\0'; ++i) symbol[i] = name[i];
  }

  [[nodiscard]] constexpr bool ok() const { return fault == Fault::none; }

  // For a mistake that shows only while the program runs.
  [[nodiscard]] const char* message() const {
    static constexpr const char* messages[] = {"", "", DISCRETUM_FAULTS(DISCRETUM_FAULT_MESSAGE)};
    return messages[static_cast<int>(fault)];
  }

  [[nodiscard]] constexpr int length() const {
    int letters = 0;
    while (symbol[letters] != '\0') ++letters;
    return letters;
  }
};

// clang prints an array as text only if it has just one zero.
template <int Size>
struct Culprit {
  char name[Size];
};

template <int Length>
constexpr Culprit<Length + 1> culprit_of(Diagnosis found) {
  Culprit<Length + 1> culprit{};
  for (int i = 0; i < Length; ++i) culprit.name[i] = found.symbol[i];
  return culprit;
}

#define DISCRETUM_FAULT_CHECK(which, message) static_assert(Found != Fault::which, "discretum: " message);

template <Fault Found, auto Symbol>
constexpr bool finding() {
  DISCRETUM_FAULTS(DISCRETUM_FAULT_CHECK)
  return false;
}

// `finding` is instantiated but never evaluated. So `ok` stays a valid constant, and no further errors follow from it.
template <Diagnosis Found>
struct Check {
  static constexpr bool ok = true ? Found.ok() : finding<Found.fault, culprit_of<Found.length()>(Found)>();
};

}  // namespace discretum::detail

#undef DISCRETUM_FAULTS
#undef DISCRETUM_FAULT_NAME
#undef DISCRETUM_FAULT_MESSAGE
#undef DISCRETUM_FAULT_CHECK
