// From the arguments of a call to the constants of a run and its first point, and from a change to the next point.
#pragma once

#include <discretum/call/arguments.hpp>
#include <discretum/core/sites.hpp>
#include <discretum/model/values.hpp>
#include <discretum/scheme/embed.hpp>

namespace discretum::detail {

// Whether two times are equal up to rounding, in the coarser of their types.
template <Real T, Real U>
bool is_same_time(T time, U other) {
  return magnitude(static_cast<T>(other) - time) <= 4 * (static_cast<T>(epsilon<U>()) + epsilon<T>()) * magnitude(time);
}

template <Real T, class Argument>
void check_start_time(T time, const Argument& argument, bool moves) {
  if constexpr (is_state<Argument>) {
    if (moves || detail::is_same_time(time, argument.time())) return;
    reject({"the state is at t = ", argument.time(), " but the run begins at ", time,
            "; begin it there, or pass t = ", time, " to move the state"});
  } else if constexpr (target_bound<Argument>.symbol.syntax == Syntax::time) {
    if (detail::is_same_time(time, static_cast<RealFor<typename Argument::Given>>(argument.value))) return;
    reject({"t is given as ", argument.value, " but the run begins at ", time, "; make them equal"});
  }
}

// Collects the values for a point.
template <class M, Real T>
class Setup {
 public:
  explicit Setup(ConsistentPoint<M, T>& now) : now_(now) {}

  // Takes by name what the state has. It may come from another scheme or another model.
  template <class Source, Real U>
  void inherit(const State<Source, U>& state) {
    const auto& [constants, point] = Access::consistent(state);
    for (const Variable& variable : M::table) {
      const int offered = values_offered(Source::table, variable);
      if (offered == 0) continue;
      const Variable& origin = Source::table[Source::table.find(variable.name)];
      if (!variable.is_unknown())
        copy(&constants.values[origin.first], variable.shape.size(), &now_.constants.values[variable.first]);
      for (int k = 0; k < offered && k < variable.levels - (M::table.has_momenta() ? 1 : 0); ++k) {
        copy(&point.values[Source::table.slot(origin, k)], variable.shape.size(),
             &now_.point.values[M::table.slot(variable, k)]);
      }
    }
    if constexpr (std::same_as<Source, M>) copy(point.values.item, M::structure.state_size, now_.point.values.item);
    if constexpr (std::same_as<State<Source, U>, State<M, T>> && is_stateless<typename M::Externals>) {
      intact_ = true;
      for (int i = 0; i < M::structure.numbers; ++i)
        intact_ = intact_ && now_.constants.values[i] == constants.values[i];
      if (intact_) copy(constants.values.item, M::structure.regime, now_.constants.values.item);
    }
  }

  // An expression is read from `old`.
  template <class Symbol, class Value>
  void assign(const Binding<Symbol, Value>& binding, [[maybe_unused]] const ConsistentPoint<M, T>& old) {
    static constexpr Target target = target_in<Symbol>;
    using Given = std::remove_cvref_t<Value>;
    intact_ = false;
    if constexpr (target.symbol.is_orientation()) {
      if constexpr (Expression<Given>)
        turn(target, Reader<M, Given, T>(binding.value)(old.constants, old.point));
      else
        turn(target, binding.value);
    } else if constexpr (target.symbol.syntax != Syntax::time) {
      constexpr int slot = target.slot_in(M::table);
      T* place = (target.is_parameter() ? now_.constants.values.item : now_.point.values.item) + slot;
      if constexpr (Expression<Given>) {
        const auto values = Reader<M, Given, T>(binding.value).elements(old.constants, old.point);
        for (int i = 0; i < target.shape.size(); ++i) place[i] = values[shape_of<Given>.size() == 1 ? 0 : i];
        detail::require_finite(target, place);
      } else if constexpr (holds_both_ends<Binding<Symbol, Value>>) {
        detail::copy_value(target, binding.value.first, place);
      } else if constexpr (is_scheduled<Binding<Symbol, Value>>) {
        detail::copy_value(target, binding.value.first(target), place);
      } else {
        detail::copy_value(target, binding.value, place);
      }
      for (int i = 0; target.momentum && i < target.shape.size(); ++i)
        by_momentum[slot - 2 * M::structure.unknowns + i] = true;
    }
  }

  template <class Other>
  void inherit(const Other& /*argument*/) {}
  template <class Other>
  void assign(const Other& /*argument*/, const ConsistentPoint<M, T>& /*old*/) {}

  template <class... Arguments>
  void collect(const Arguments&... arguments) {
    (inherit(arguments), ...);
    (assign(arguments, now_), ...);
  }

  // The same for a symbol that is known only at run time.
  template <class Value>
  void put(const Target& target, const Value& value) {
    const int slot = target.slot_in(M::table);
    intact_ = false;
    detail::copy_value(target, value,
                       (target.is_parameter() ? now_.constants.values.item : now_.point.values.item) + slot);
    for (int i = 0; target.momentum && i < target.shape.size(); ++i)
      by_momentum[slot - 2 * M::structure.unknowns + i] = true;
  }

  template <bool SetsMomentum>
  void finish() {
    if (!intact_) initialisation::make_consistent<SetsMomentum>(now_, by_momentum.item);
    if constexpr (M::structure.has_mass_matrix) {
      if (needs_regular_mass) initialisation::require_regular_mass(now_);
    }
  }

  Row<bool, M::structure.unknowns> by_momentum{};
  bool needs_regular_mass = false;

 private:
  template <class Value>
  void turn(const Target& target, const Value& value) {
    const Target form = Orientations<T>::form_of(target, value);
    Row<T, 9> given;
    detail::copy_value(form, value, given.item);
    Orientations<T>(M::table, target.symbol.name, now_.point.values.item, 1).put(form, given.item);
  }

  template <Real U>
  static void copy(const U* from, int count, T* to) {
    for (int i = 0; i < count; ++i) to[i] = detail::to_real<T>(from[i]);
  }

  ConsistentPoint<M, T>& now_;
  bool intact_ = false;  // a state of this very model is continued with nothing changed
};

template <class... Arguments>
inline constexpr bool sets_momentum = (target_bound<Arguments>.momentum || ...);

template <class S>
inline constexpr bool needs_regular_mass =
    S::Model::structure.has_mass_matrix &&
    (S::kernel_kind != KernelKind::newton || !is_for_stiff_problems(tableau_of<typename S::Tag>));

namespace joint {

// Returns work(). On a split lattice it fails on all ranks if it does on one.
template <class M, class Work, class... Arguments>
DISCRETUM_INLINE auto call(Work work, [[maybe_unused]] const Arguments&... arguments) {
  if constexpr (M::on_sites) {
    Peers* peers = nullptr;
    [[maybe_unused]] const auto take = [&]<class Argument>(const Argument& argument) {
      if constexpr (is_state<Argument>) {
        if (peers == nullptr) peers = Access::consistent(argument).constants.sites.peers.get();
      } else if constexpr (requires { argument.sites.peers; }) {
        peers = argument.sites.peers ? argument.sites.peers.get() : peers;
      } else if constexpr (std::same_as<Argument, Sites>) {
        peers = argument.peers ? argument.peers.get() : peers;
      }
    };
    (take(arguments), ...);
    return Peers::together(peers, work);
  } else {
    return work();
  }
}

}  // namespace joint

// The values of a call, not yet consistent.
template <class S, Real T, class... Arguments>
Setup<typename S::Model, T> collect_start(ConsistentPoint<typename S::Model, T>& now, const S& scheme, BaseOf<T> time,
                                          const Arguments&... arguments) {
  const auto captured = detail::captured_by<T>(scheme);
  detail::copy_captured(captured.values.item, S::Model::structure.numbers, now.constants.values.item);
  now.constants.externals = captured.externals;
  now.point.time = time;
  [[maybe_unused]] constexpr bool moves = ((target_bound<Arguments>.symbol.syntax == Syntax::time) || ...);
  (detail::check_start_time(time, arguments, moves), ...);
  Setup<typename S::Model, T> setup(now);
  if constexpr (needs_regular_mass<S>) setup.needs_regular_mass = true;
  if constexpr (S::Model::structure.invariants > 0 && S::kernel_kind != KernelKind::newton)
    reject({"the index of these equations is above 1; embed them with Radau, Backward or Gauss"});
  setup.collect(arguments...);
  if constexpr (S::Model::structure.on_tree) {
    const auto check = [&](const auto&... given) {
      (detail::check_labels<typename S::Model>(now.constants, given), ...);
    };
    hana::unpack(scheme.parts, check);
    check(arguments...);
  }
  if constexpr (S::Model::on_sites && S::kernel_kind == KernelKind::newton) {
    if (now.constants.sites.peers) reject({Diagnosis{Fault::stiff_and_split}.message()});
  }
  return setup;
}

// A boundary value problem initialises its own start, once it has a guess for the velocities.
template <Real T, class S, class... Arguments>
ConsistentPoint<typename S::Model, T> start_of(const S& scheme, BaseOf<T> time, const Arguments&... arguments) {
  ConsistentPoint<typename S::Model, T> now;
  [[maybe_unused]] auto setup = detail::collect_start(now, scheme, time, arguments...);
  if constexpr (!is_boundary_problem<Arguments...>) setup.template finish<sets_momentum<Arguments...>>();
  return now;
}

// Assigns in `now` the changes among the arguments. They read `old` all at once. Returns the unknowns whose momentum
// was set.
template <class M, Real T, class... Arguments>
Row<bool, M::structure.unknowns> revise(ConsistentPoint<M, T>& now, const ConsistentPoint<M, T>& old,
                                        const Arguments&... arguments) {
  constexpr Diagnosis found = [] {
    ArgumentCheck check(M::table, {.revises = true});
    ((is_binding<Arguments> ? check.add(std::type_identity<Arguments>{}) : void()), ...);
    return check.finish();
  }();
  if constexpr (Check<found>::ok) {
    Setup<M, T> setup(now);
    (setup.assign(arguments, old), ...);
    setup.template finish<sets_momentum<Arguments...>>();
    return setup.by_momentum;
  }
  return {};
}

}  // namespace discretum::detail
