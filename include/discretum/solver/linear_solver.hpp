// A LinearSolver holds a matrix in the form in which it can be solved with: its factors, or for an iteration its
// entries. How it is filled depends on where its zeros are, so that is left to each.
#pragma once

#include <concepts>

namespace discretum::detail {

// `solve` replaces a right-hand side by the solution. Where it fails, that is not finite.
template <class L, class Vector>
concept LinearSolver = requires(const L& solver, Vector& x) {
  { solver.solve(x) } -> std::same_as<void>;
};

}  // namespace discretum::detail
