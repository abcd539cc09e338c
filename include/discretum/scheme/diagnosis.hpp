// Mistakes in a model or a call, found at compile time. The culprit goes into a type that the compiler prints.
#pragma once

#include <cstdint>

namespace discretum::detail {

enum class Fault : std::uint8_t {
  none,
  reported,
  // in a model
  not_a_part,
  assignment_for_equation,
  vector_action,
  name_clash,
  no_unknown,
  too_large,
  misplaced_mechanics,
  misplaced_integral,
  no_equation,
  two_equations,
  not_explicit,
  higher_derivative_in_action,
  irregular_action,
  action_needs_nodes,
  zero_weight,
  not_for_verlet,
  // in a call
  not_an_argument,
  not_assignable,
  not_in_model,
  takes_no_value,
  not_a_value,
  no_value,
  no_derivative_value,
  no_velocity_value,
  two_values,
  repeated_option,
  not_an_action,
  momentum_of_compound,
  not_readable,
};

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
};

#define DISCRETUM_FAULT(which, message) static_assert(Found.fault != Fault::which, "discretum: " message)

template <Diagnosis Found>
struct Check {
  static constexpr bool ok = Found.ok();

  DISCRETUM_FAULT(not_a_part, "give embed equations such as D(x) == -x, or one action integral(L)");
  DISCRETUM_FAULT(assignment_for_equation,
                  "write == in an equation; = gives a value, and belongs in the call to solve");
  DISCRETUM_FAULT(vector_action, "a Lagrangian must be a scalar; add up its elements with dot or sum");
  DISCRETUM_FAULT(name_clash, "this name is used for two different symbols; rename one");
  DISCRETUM_FAULT(no_unknown, "the model has no unknown; declare one with var");
  DISCRETUM_FAULT(too_large, "this model has too many symbols or operations to compile; split or shrink it");
  DISCRETUM_FAULT(misplaced_mechanics, "momentum and energy are read from a result; in a model, write them out with D");
  DISCRETUM_FAULT(misplaced_integral, "integral cannot stand here; give it an unknown z and the equation D(z) == ...");
  DISCRETUM_FAULT(no_equation, "too few equations; give this unknown one, D(x) == ..., or make it a param");
  DISCRETUM_FAULT(two_equations, "too many equations; keep one for each unknown");
  DISCRETUM_FAULT(not_explicit, "write each equation as D(x) == ..., with no highest derivative on the right");
  DISCRETUM_FAULT(higher_derivative_in_action,
                  "a Lagrangian may read D(x) but not D(D(x)); remove it from this unknown");
  DISCRETUM_FAULT(
      irregular_action,
      "the Lagrangian is singular in this unknown; give it a term such as square(D(x)), or make it a param");
  DISCRETUM_FAULT(action_needs_nodes, "an explicit tableau cannot embed an action; use Verlet, Gauss or Lobatto");
  DISCRETUM_FAULT(zero_weight,
                  "this embedding gives one node no weight, so an action has no solution; use Gauss or Lobatto");
  DISCRETUM_FAULT(not_for_verlet,
                  "Verlet takes an action or D(D(q)) == f(t, q); for the equation of this unknown use Gauss or RK4");
  DISCRETUM_FAULT(not_an_argument, "give values as x = 1.0, with one =, beside a state, every(n) or observe(f)");
  DISCRETUM_FAULT(not_assignable, "give values to whole symbols: x, D(x), momentum(x), a param or t");
  DISCRETUM_FAULT(not_in_model, "the model has no such symbol; remove it, or check its name and its extents");
  DISCRETUM_FAULT(takes_no_value, "the model determines this derivative; remove its starting value");
  DISCRETUM_FAULT(not_a_value, "give this symbol a number, or a range of numbers if it is a vector");
  DISCRETUM_FAULT(no_value, "this symbol needs a value; add one to the call, as in x = 1.0");
  DISCRETUM_FAULT(no_derivative_value,
                  "a derivative of this unknown needs a starting value; add one, as in D(x) = 0.0");
  DISCRETUM_FAULT(no_velocity_value, "this unknown needs a velocity; add D(x) = 0.0 or momentum(x) = 0.0 to the call");
  DISCRETUM_FAULT(two_values, "this symbol is given twice; keep one value, and only one of D(x) and momentum(x)");
  DISCRETUM_FAULT(repeated_option, "give a call at most one state and one every(n)");
  DISCRETUM_FAULT(not_an_action, "only an action has momentum and energy; use D(x), or write the energy out");
  DISCRETUM_FAULT(momentum_of_compound, "give momentum an unknown, or an element of one");
  DISCRETUM_FAULT(not_readable, "a result gives the value of an expression; write it without == and integral");
};

#undef DISCRETUM_FAULT

}  // namespace discretum::detail
