// The formula of a wall that is an expression of t and parameters. Those that the model has too are read from its
// constants, so they may change and be varied. The others keep the values of the call.
#pragma once

#include <discretum/lattice/wall_values.hpp>
#include <discretum/model/programs.hpp>
#include <discretum/model/values.hpp>

namespace discretum::detail {

// (t) -> for each of so many derivatives, and each scalar of E: its value, and its slopes by t and by each parameter.
template <Expression E, int Levels>
struct WallSource {
  using Externals = ExternalsOf<E>;

  static constexpr Lowered lowered = [] {
    Lowered result;
    Derivation& model = result.model;
    declare_symbols(model, tokens_of<E>, {});
    const Specialisations none;
    ModelContext context(model, external_slots<Externals>.item, none);
    Scalars values = lower(model.graph, context, tokens_of<E>);
    if (model.declarations.unknowns > 0 || shape_of<E>.sort != Sort::number) model.report(Fault::unfit_wall);
    for (int i = 0; i < Levels * values.size; ++i) {
      Id& value = values[i % values.size];
      result.sides.push(value);
      result.sides.push(derivative_by(model.graph, value, model.time()));
      for (int slot = model.structure.numbers; slot < model.structure.constants; ++slot)
        result.sides.push(derivative_by(model.graph, value, model.constant(slot)));
      value = derivative_by(model.graph, value, model.time());
    }
    return result;
  }();

  static constexpr Request request() {
    Derivation model = lowered.model;
    return request_of(model, {{model.time()}, 1}, lowered.sides);
  }
};

template <class M, Expression E, int Levels, Real R>
class MovingWall : public WallFormula<R> {
  using Source = WallSource<E, Levels>;
  static constexpr int numbers = number_count<E>;
  static constexpr int parameters = Source::lowered.model.structure.constants - numbers;
  static constexpr int count = Source::lowered.model.declarations.variables.size;
  static constexpr Row<Variable, count> variables = exactly<count>(Source::lowered.model.declarations.variables);
  static constexpr SymbolTable table{variables.item, count, false};

 public:
  // The formula of one scalar of one derivative.
  template <class... Arguments>
  MovingWall(const E& expression, int level, int scalar, const Arguments&... arguments)
      : own_{{}, detail::externals_in(expression)}, first_((level * shape_of<E>.size() + scalar) * (2 + parameters)) {
    constexpr Diagnosis found = Source::lowered.model.structure.diagnosis;
    static_cast<void>(Check<found>::ok);
    detail::copy_captured(detail::numbers_in<R>(expression).item, numbers, own_.values.item);
    for (const Variable& variable : table) {
      const int index = M::table.find(variable.name);
      for (int i = 0; index >= 0 && i < variable.shape.size(); ++i) {
        this->slots.push_back(M::table[index].first + i);
        shared_.push_back(variable.first + i);
      }
    }
    (take(arguments), ...);
  }

  [[nodiscard]] R operator()(R time, const R* constants, std::size_t which) const override {
    auto own = own_;
    for (std::size_t i = 0; i < shared_.size(); ++i) own.values[shared_[i]] = constants[this->slots[i]];
    const auto outputs = Evaluator<Source, R>(own).template outputs<Source::lowered.sides.size>(time, Row<R, 0>{});
    return outputs[first_ + (which < 2 ? static_cast<int>(which) : 2 + shared_[which - 2] - numbers)];
  }

 private:
  template <class Argument>
  void take([[maybe_unused]] const Argument& argument) {
    if constexpr (is_binding<Argument>) {
      static constexpr Target target = target_in<typename Argument::Symbol>;
      if constexpr (target.slot_in(table) >= 0 && target.slot_in(M::table) < 0)
        detail::copy_value(target, argument.value, &own_.values[target.slot_in(table)]);
    }
  }

  Constants<R, numbers + parameters, ExternalsOf<E>> own_;
  std::vector<int> shared_;  // the own slot of each of the model's
  int first_;                // output
};

}  // namespace discretum::detail
