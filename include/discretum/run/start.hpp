// From the arguments of a call to the constants of a run and its first point.
#pragma once

#include <discretum/numeric/newton.hpp>
#include <discretum/run/arguments.hpp>
#include <discretum/run/values.hpp>
#include <discretum/scheme/legendre_transform.hpp>

namespace discretum::detail {

template <class M, Real T>
class Start {
  static constexpr int n = M::structure.unknowns;

 public:
  ConstantsOf<M, T> constants{};
  PointOf<M, T> point{};

  template <class... Arguments>
  [[gnu::noinline]] Start(const Row<T, M::structure.numbers>& numbers, T time, const Arguments&... arguments) {
    point.time = time;
    for (int i = 0; i < M::structure.numbers; ++i) {
      if (!is_finite(constants[i] = numbers[i])) {
        reject({"a number in the model is ", numbers[i], "; check the variables that its expressions captured"});
      }
    }
    constexpr bool sets_time = ((target_in<Arguments>.symbol.syntax == Syntax::time) || ...);
    (take_state(arguments, sets_time), ...);
    (take_value(arguments), ...);
    if constexpr (M::structure.is_action()) {
      constexpr bool sets_momentum = (target_in<Arguments>.momentum || ...);
      if (!intact_) complete_action<sets_momentum>();
    }
  }

 private:
  template <class Other>
  void take_state(const Other& /*argument*/, bool /*sets_time*/) {}

  // Takes by name what the state has. It may come from another scheme or another model.
  template <class Source, Real U>
  void take_state(const State<Source, U>& state, bool sets_time) {
    const auto& from = StateAccess::point(state);
    const auto& from_constants = StateAccess::constants(state);
    if (!sets_time && !is_start(from.time)) {
      reject({"the state is at t = ", from.time, " but the grid begins at ", point.time,
              "; begin the grid there, or pass t = ", point.time, " to move the state"});
    }
    for (const Variable& variable : M::table) {
      const int offered = values_offered(Source::table, variable);
      if (offered == 0) continue;
      const Variable& origin = Source::table[Source::table.find(variable.name)];
      if (!variable.is_unknown()) copy(&from_constants[origin.first], variable, &constants[variable.first]);
      for (int k = 0; k < offered && k < variable.order; ++k) {
        copy(&from.values[Source::table.slot(origin, k)], variable, &point.values[M::table.slot(variable, k)]);
      }
    }
    if constexpr (std::same_as<State<Source, U>, State<M, T>>) {
      intact_ = constants == from_constants;
      point.values = from.values;
    }
  }

  template <Real U>
  static void copy(const U* from, const Variable& variable, T* to) {
    for (int i = 0; i < variable.shape.size(); ++i) to[i] = static_cast<T>(from[i]);
  }

  // Up to rounding, in the coarser of the two types.
  template <Real U>
  [[nodiscard]] bool is_start(U time) const {
    const auto precision = static_cast<T>(epsilon<U>) + epsilon<T>;
    return magnitude(static_cast<T>(time) - point.time) <= 4 * precision * magnitude(point.time);
  }

  template <class Other>
  void take_value(const Other& /*argument*/) {}

  template <class Symbol, class Value>
  void take_value(const Binding<Symbol, Value>& binding) {
    static constexpr Target target = target_of(tokens_of<Symbol>);
    intact_ = false;
    if constexpr (target.symbol.syntax == Syntax::time) {
      if (!is_start(static_cast<RealFor<Value>>(binding.value))) {
        reject({"t is given as ", binding.value, " but the grid begins at ", point.time, "; make them equal"});
      }
    } else if constexpr (target.symbol.syntax == Syntax::parameter) {
      constexpr int slot = M::table[M::table.find(target.symbol.name)].first;
      detail::copy_value(target, binding.value, &constants[slot]);
    } else {
      constexpr int slot = stored_slot<M>(target);
      detail::copy_value(target, binding.value, &point.values[slot]);
      for (int i = 0; target.momentum && i < target.symbol.shape.size(); ++i) by_momentum_[slot - 2 * n + i] = true;
    }
  }

  // Each unknown has been given its velocity or its momentum. This finds the other.
  template <bool SetsMomentum>
  [[gnu::noinline]] void complete_action() {
    const LegendreTransform<M, T> transform(constants);
    if constexpr (SetsMomentum) {
      if (const Outcome outcome = transform.find_velocities(point, by_momentum_); !outcome.ok()) {
        reject(
            {"no ", M::table.slot_name(outcome.culprit), " has the given momentum",
             "; check that its mass is not zero and that the Lagrangian allows that momentum, or give the velocity"});
      }
    }
    PointOf<M, T> implied = point;
    transform.find_momenta(implied);
    for (int i = 0; i < n; ++i) {
      if (!by_momentum_[i]) point.values[2 * n + i] = implied.values[2 * n + i];
      if (!is_finite(implied.values[2 * n + i])) {
        reject({"the momentum of ", M::table.slot_name(i), " is ", implied.values[2 * n + i],
                " at the start; give values at which the Lagrangian is defined"});
      }
    }
    MatrixStorage<T, n> storage;
    if (const int unknown = transform.factor_mass(point, storage.matrix()); unknown >= 0) {
      reject({"the Lagrangian is singular in ", M::table.slot_name(n + unknown), " at the start; give ",
              M::table.slot_name(unknown), " a mass that is not zero, or start where the coordinates are regular"});
    }
  }

  bool intact_ = false;  // a state of this very model is continued with nothing changed
  Row<bool, n> by_momentum_{};
};

}  // namespace discretum::detail
