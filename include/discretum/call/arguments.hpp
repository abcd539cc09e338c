// Checks the arguments of a call against its model, at compile time.
#pragma once

#include <algorithm>
#include <discretum/call/boundary.hpp>
#include <discretum/call/state.hpp>
#include <tuple>

namespace discretum::detail {

template <class Argument>
struct ScalarIn : std::type_identity<int> {};
template <class Symbol, class Value>
struct ScalarIn<Binding<Symbol, Value>> : NumberIn<std::remove_cvref_t<Value>> {};
template <class M, Real T>
struct ScalarIn<State<M, T>> : std::type_identity<T> {};

template <class G, class... Arguments>
using ScalarFor = RealFor<G, typename ScalarIn<Arguments>::type...>;

template <class Argument>
inline constexpr Target target_bound = {};
template <class Symbol, class Value>
inline constexpr Target target_bound<Binding<Symbol, Value>> = target_in<Symbol>;

// How many derivatives of a variable, from the 0th on, a state of this table can give.
constexpr int values_offered(const SymbolTable& source, const Variable& variable) {
  const int index = source.find(variable.name, variable.role, variable.shape);
  return index < 0 || source[index].on_edges != variable.on_edges ? 0 : source.derivatives_held(source[index]);
}

// What a kind of call takes.
struct CallRules {
  bool keeps_points = true;  // every, at_times and observe
  bool events = true;
  bool adaptive = false;
  bool boundaries = false;
  bool on_sites = false;
  bool is_constrained = false;
  bool revises = false;  // it changes a state, so values may be missing, and may be expressions
  bool varies = false;
  bool has_members = false;
  bool rests = false;  // derivatives that are not given are zero
};

class ArgumentCheck {
 public:
  constexpr ArgumentCheck(SymbolTable table, CallRules rules) : table_(table), rules_(rules) {}

  template <class Argument>
  constexpr void add(std::type_identity<Argument> /*argument*/) {
    if constexpr (is_binding<Argument>) {
      add_value<Argument>();
    } else if constexpr (kind_of<Argument> != Option::none) {
      add_option(kind_of<Argument>);
      if constexpr (requires { typename Argument::Symbol; })
        add_subject(target_in<typename Argument::Symbol>, kind_of<Argument>);
      if constexpr (kind_of<Argument> == Option::event) {
        if (Argument::reads_each_site) diagnosis_.report(Fault::reported);
        add_resets(std::type_identity<decltype(Argument::actions)>{});
      }
      if constexpr (kind_of<Argument> == Option::sought) add_sought(target_in<typename Argument::Parameter>);
      if constexpr (kind_of<Argument> == Option::guess) {
        if constexpr (Expression<decltype(Argument::values)>) {
          constexpr Shape shape = shape_of<decltype(Argument::values)>;
          if (shape.rows > 0 && !shape.same_extents(shape_of<typename Argument::Symbol>))
            diagnosis_.report(Fault::not_a_value, target_in<typename Argument::Symbol>.symbol.name);
        }
      }
    } else if constexpr (Expression<Argument>) {
      diagnosis_.report(Fault::not_an_argument, tokens_of<Argument>[0].name);
    } else {
      diagnosis_.report(Fault::not_an_argument);
    }
  }

  // Before all arguments are added: a wall may read parameters that the model does not have.
  template <class Argument>
  constexpr void preview(std::type_identity<Argument> /*argument*/) {
    if constexpr (kind_of<Argument> == Option::outside) {
      Argument::each_token([&](const Token& token) {
        if (token.syntax == Syntax::unknown || token.is_field() ||
            target_in<typename Argument::Symbol>.symbol.is_orientation())
          diagnosis_.report(Fault::unfit_wall, token.name);
        if (token.syntax != Syntax::parameter) return;
        if (const int index = table_.find(token.name); index < 0) {
          if (SymbolTable(wall_parameters_.item, wall_parameters_.size, false).find(token.name) < 0)
            wall_parameters_.push({token.name, token.syntax, token.shape, 0});
        } else if (table_.find(token.name, token.syntax, token.shape) < 0 || table_[index].on_sites) {
          diagnosis_.report(Fault::name_clash, token.name);
        }
      });
    }
  }

  template <class M, Real T>
  constexpr void add(std::type_identity<State<M, T>> /*state*/) {
    if (states_++ > 0) diagnosis_.report(Fault::repeated_option);
    if (M::on_sites != rules_.on_sites) diagnosis_.report(Fault::not_an_argument);
    source_ = M::table;
  }

  constexpr Diagnosis finish() {
    if (rules_.on_sites && states_ + counts_[static_cast<int>(Option::sites)] == 0)
      diagnosis_.report(std::ranges::any_of(table_, &Variable::supplied) ? Fault::needs_links : Fault::needs_sites);
    for (const Variable& variable : wall_parameters_) {
      if (!variable.defined) diagnosis_.report(Fault::no_value, variable.name);
    }
    const bool has_events = counts_[static_cast<int>(Option::event)] > 0;
    if (has_conditions_ && (!rules_.boundaries || has_events)) diagnosis_.report(Fault::unfit_boundary);
    for (int index = 0; index < table_.size() && !rules_.revises; ++index) {
      const Variable& variable = table_[index];
      if (variable.role == Syntax::integral || variable.supplied) continue;
      if (guessed_[index] && !has_conditions_ && std::ranges::find(held_, true) == std::end(held_))
        diagnosis_.report(Fault::guess_needs_between, variable.name);
      if (held_[index] && (has_events || (rules_.is_constrained && !has_conditions_)))
        diagnosis_.report(Fault::not_between, variable.name);
      if (has_conditions_ && variable.is_unknown()) continue;
      for (int k = values_offered(source_, variable); k < (variable.is_unknown() ? variable.order : 1); ++k) {
        if ((given_[index] >> k) % 2 == 1 || (rules_.rests && k > 0)) continue;
        if (k > 0 && variable.is_orientation) diagnosis_.report(Fault::no_spin_value, variable.name);
        const Fault for_derivative = table_.has_momenta() ? Fault::no_velocity_value : Fault::no_derivative_value;
        diagnosis_.report(k == 0 ? Fault::no_value : for_derivative, variable.name);
      }
    }
    return diagnosis_;
  }

  // The index of the variable that a target belongs to, or -1 after a report.
  constexpr int locate(const Target& target) {
    const char* name = target.symbol.name;
    const int index = table_.find(name, target.symbol.syntax, target.symbol.shape);
    if (!target.valid) diagnosis_.report(Fault::not_assignable, name);
    if (index < 0) diagnosis_.report(Fault::not_in_model, name);
    if (target.momentum && !table_.has_momenta()) diagnosis_.report(Fault::not_an_action, name);
    if (target.slot_in(table_) < 0) diagnosis_.report(Fault::takes_no_value, name);
    return diagnosis_.ok() ? index : -1;
  }

 private:
  template <class Argument>
  constexpr void add_value() {
    using Given = typename Argument::Given;
    const Target& target = target_bound<Argument>;
    const char* name = target.symbol.name;
    bool fits = depth_of<Given> >= 0 &&
                depth_of<Given> <= target.symbol.axes() - target.symbol.shape.axes() + target.shape.axes();
    if constexpr (Expression<Given>)
      fits = rules_.revises && (shape_of<Given>.rows == 0 || shape_of<Given>.same_extents(target.shape));
    if constexpr (Expression<Given>) {
      if (fits && (target.shape.is_complex || shape_of<Given>.is_complex) &&
          (target.shape.is_complex != shape_of<Given>.is_complex || !target.shape.same_extents(shape_of<Given>)))
        diagnosis_.report(Fault::unfit_complex_value, name);
    }
    if (target.valid && target.is_rotation()) {
      fits = depth_of<Given> >= 1 && depth_of<Given> <= target.symbol.axes() + 1 && !holds_both_ends<Argument>;
      if (!fits) diagnosis_.report(Fault::not_a_rotation, name);
    }
    if (target.valid && !fits) diagnosis_.report(Fault::not_a_value, name);
    if (target.symbol.is_on_edges() && (is_scheduled<Argument> || Expression<Given>))
      diagnosis_.report(Fault::misplaced_edge, name);
    if (is_scheduled<Argument> &&
        (!target.is_parameter() || !target.is_whole() || !rules_.keeps_points || rules_.revises))
      diagnosis_.report(Fault::misplaced_held, name);
    if (target.valid && target.symbol.syntax == Syntax::time && !rules_.revises) return;
    if (!is_scheduled<Argument> && gives_wall_parameter(target)) return;
    const int index = locate(target);
    if (index < 0) return;
    if (table_[index].defined) diagnosis_.report(Fault::takes_no_value, name);
    if constexpr (holds_both_ends<Argument>) {
      held_[index] = true;
      if (!rules_.boundaries || table_[index].order != 2 || target.level() > 0 || !target.is_whole())
        diagnosis_.report(Fault::not_between, name);
    }
    const unsigned long long bits = holds_both_ends<Argument> ? 3 : 1ULL << (target.momentum ? 1 : target.derivative);
    if (!target.is_whole()) return;
    if ((given_[index] & bits) != 0) diagnosis_.report(Fault::two_values, name);
    given_[index] |= bits;
  }

  // Checked with the call, so that the error comes without a trace of the run's insides.
  template <class... Actions>
  constexpr void add_resets(std::type_identity<std::tuple<Actions...>> /*actions*/) {
    ArgumentCheck resets(table_, {.revises = true});
    ((is_binding<Actions> ? resets.add(std::type_identity<Actions>{}) : void()), ...);
    diagnosis_.report(resets.diagnosis_.fault, resets.diagnosis_.symbol);
  }

  constexpr bool gives_wall_parameter(const Target& target) {
    bool any = false;
    for (int i = 0; i < wall_parameters_.size; ++i) {
      if (target.is_whole() && target.slot_in({&wall_parameters_[i], 1, false}) == 0)
        any = wall_parameters_[i].defined = true;
    }
    return any;
  }

  constexpr void add_option(Option kind) {
    const bool of_steps = kind >= Option::max_step && kind <= Option::tolerance;
    const bool once = kind <= Option::progress || (of_steps && kind != Option::tolerance) || kind >= Option::sites;
    if (counts_[static_cast<int>(kind == Option::at_times ? Option::every : kind)]++ > 0 && once)
      diagnosis_.report(Fault::repeated_option, option_name(kind));
    has_conditions_ = has_conditions_ || (kind >= Option::condition && kind <= Option::periodic);
    if (of_steps && !rules_.adaptive)
      diagnosis_.report(rules_.keeps_points ? Fault::needs_adaptive : Fault::misplaced_option, option_name(kind));
    if ((kind <= Option::observer && !rules_.keeps_points) || (kind == Option::event && !rules_.events) ||
        ((kind == Option::outside || kind == Option::sites) && !rules_.on_sites) ||
        ((kind == Option::observer || kind == Option::progress) && rules_.has_members) ||
        (kind == Option::varied && !rules_.varies) || (kind >= Option::device && !rules_.has_members)) {
      diagnosis_.report(Fault::misplaced_option, option_name(kind));
    }
  }

  constexpr void add_sought(const Target& target) {
    if (!target.is_parameter()) diagnosis_.report(Fault::not_a_parameter, target.symbol.name);
    locate(target);
  }

  constexpr void add_subject(const Target& target, Option kind) {
    if (target.is_parameter() || target.momentum) diagnosis_.report(Fault::not_assignable, target.symbol.name);
    if (target.symbol.is_orientation() && (kind == Option::guess || (kind == Option::outside && target.is_spin())))
      diagnosis_.report(Fault::not_a_rotation, target.symbol.name);
    if (const int index = locate(target); index >= 0 && kind == Option::guess) guessed_[index] = true;
  }

  SymbolTable table_;
  CallRules rules_;
  SymbolTable source_;
  Diagnosis diagnosis_;
  List<Variable, 64> wall_parameters_;  // each is `defined` once it has a value
  int states_ = 0;
  bool has_conditions_ = false;
  int counts_[static_cast<int>(Option::ranks) + 1]{};
  unsigned long long given_[Declarations::most_symbols]{};  // a bit for each derivative
  bool held_[Declarations::most_symbols]{};
  bool guessed_[Declarations::most_symbols]{};
};

template <class M, class... Arguments>
constexpr Diagnosis check_arguments(CallRules rules) {
  rules.on_sites = M::on_sites;
  ArgumentCheck check(M::table, rules);
  (check.preview(std::type_identity<Arguments>{}), ...);
  (check.add(std::type_identity<Arguments>{}), ...);
  return check.finish();
}

}  // namespace discretum::detail
