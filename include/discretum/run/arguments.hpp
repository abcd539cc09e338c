// Checks the arguments of a call against its model, at compile time.
#pragma once

#include <discretum/run/options.hpp>
#include <discretum/run/state.hpp>

namespace discretum::detail {

template <class Argument>
struct ScalarIn : std::type_identity<int> {};
template <class Symbol, class Value>
struct ScalarIn<Binding<Symbol, Value>> : NumberIn<std::remove_cvref_t<Value>> {};
template <class M, Real T>
struct ScalarIn<State<M, T>> : std::type_identity<T> {};

template <Number G, class... Arguments>
using ScalarFor = RealFor<G, typename ScalarIn<Arguments>::type...>;

template <class Argument>
inline constexpr Target target_in = {};
template <class Symbol, class Value>
inline constexpr Target target_in<Binding<Symbol, Value>> = target_of(tokens_of<Symbol>);

// How many values of a variable, from the 0th derivative up, a state of this table can give.
constexpr int values_offered(const SymbolTable& source, const Variable& variable) {
  const int index = source.find(variable.name, variable.role, variable.shape);
  if (index < 0) return 0;
  return variable.is_unknown() ? source[index].order : 1;
}

class ArgumentCheck {
 public:
  constexpr ArgumentCheck(SymbolTable table, bool is_action) : table_(table), is_action_(is_action) {}

  template <class Argument>
  constexpr void add(std::type_identity<Argument> /*argument*/) {
    if constexpr (is_binding<Argument>) {
      add_value(target_in<Argument>, depth_of<typename Argument::Given>);
    } else if constexpr (std::same_as<Argument, Every>) {
      if (everies_++ > 0) diagnosis_.report(Fault::repeated_option);
    } else if constexpr (Expression<Argument>) {
      diagnosis_.report(Fault::not_an_argument, tokens_of<Argument>[0].name);
    } else if constexpr (!is_observer<Argument>) {
      diagnosis_.report(Fault::not_an_argument);
    }
  }

  template <class M, Real T>
  constexpr void add(std::type_identity<State<M, T>> /*state*/) {
    if (states_++ > 0) diagnosis_.report(Fault::repeated_option);
    source_ = M::table;
  }

  constexpr Diagnosis finish() {
    for (int index = 0; table_.begin() + index != table_.end(); ++index) {
      const Variable& variable = table_[index];
      for (int k = values_offered(source_, variable); k < (variable.is_unknown() ? variable.order : 1); ++k) {
        if ((given_[index] >> k) % 2 == 1) continue;
        const Fault for_derivative = is_action_ ? Fault::no_velocity_value : Fault::no_derivative_value;
        diagnosis_.report(k == 0 ? Fault::no_value : for_derivative, variable.name);
      }
    }
    return diagnosis_;
  }

 private:
  constexpr void add_value(const Target& target, int depth) {
    const Token& symbol = target.symbol;
    const bool is_time = symbol.syntax == Syntax::time;
    const int index = is_time ? Declarations::most_symbols : table_.find(symbol.name, symbol.syntax, symbol.shape);
    const int derivative = target.momentum ? 1 : target.derivative;
    if (!target.valid) return diagnosis_.report(Fault::not_assignable, symbol.name);
    if (index < 0) return diagnosis_.report(Fault::not_in_model, symbol.name);
    if (target.momentum && !is_action_) return diagnosis_.report(Fault::not_an_action, symbol.name);
    if (symbol.syntax == Syntax::unknown && derivative >= table_[index].order) {
      return diagnosis_.report(Fault::takes_no_value, symbol.name);
    }
    if (depth < 0 || depth > (symbol.shape.rows > 0 ? 1 : 0) + (symbol.shape.columns > 0 ? 1 : 0)) {
      diagnosis_.report(Fault::not_a_value, symbol.name);
    }
    if ((given_[index] >> derivative) % 2 == 1) diagnosis_.report(Fault::two_values, symbol.name);
    given_[index] |= 1ULL << derivative;
  }

  SymbolTable table_;
  SymbolTable source_{{}};
  bool is_action_;
  Diagnosis diagnosis_;
  int states_ = 0;
  int everies_ = 0;
  unsigned long long given_[Declarations::most_symbols + 1]{};  // a bit for each derivative; the last is the time's
};

template <class M, class... Arguments>
constexpr Diagnosis check_arguments() {
  ArgumentCheck check(M::table, M::structure.is_action());
  (check.add(std::type_identity<Arguments>{}), ...);
  return check.finish();
}

}  // namespace discretum::detail
