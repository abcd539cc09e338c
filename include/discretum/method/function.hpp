// A Function evaluates the model on a Space. It runs on any scalar, so on dual numbers it gives its own tangents.
#pragma once

#include <cstdint>
#include <discretum/method/space.hpp>

namespace discretum::detail {

// For an explicit method: f(time, values, update) calls update(cell, rates) for each cell. So the evaluation and the
// update that follows it are one pass.
template <class F, class X>
concept Function = SpaceOfValues<X> &&
                   requires(F f, TimeOf<X> time, typename X::Values values,
                            void (*update)(typename X::Cell, const typename X::Rates&)) { f(time, values, update); };

// What the Function of an implicit method gives, from the inputs that follow the time.
enum class Outputs : std::uint8_t {
  slopes,         // y -> y'
  accelerations,  // q, v -> v'
  canonical,      // q, v -> the forces and dL/dv; then late, with p -> M^-1 (p - dL/dv)
  residuals,      // y, w -> R(y, w)
};

// A mass matrix that costs more than its use is factored in rounds 0 and 2 of an iteration, by when the stages
// hardly move. One that is slow to settle gets new factors now and then.
struct MassSchedule {
  static constexpr bool is_due(int round) { return round == 0 || round % 14 == 2; }
};

// For an implicit method: it works on the memory of a frame, which has all stages of each cell.
template <class F, class Frame>
concept FunctionOfStages = requires(const F& f, Frame& frame) {
  { F::first_input + F::first_output } -> std::convertible_to<int>;
  f.begin(frame);
  f.evaluate(frame);
};

}  // namespace discretum::detail
