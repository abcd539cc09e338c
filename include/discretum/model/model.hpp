// The parts given to `embed`, read once whatever the embedding.
#pragma once

#include <discretum/expression/external.hpp>
#include <discretum/graph/evaluator.hpp>
#include <discretum/model/context.hpp>
#include <discretum/model/index_reduction.hpp>
#include <discretum/model/read_first_order.hpp>

namespace discretum::detail {

// A model whose parts are lowered, and not yet understood.
struct Lowered {
  Derivation model;
  Syntax principle = Syntax::equation;  // or integral, hamiltonian, euler_lagrange
  Ids sides;
};

template <std::derived_from<ModelContext> Context>
constexpr void lower_part(Lowered& lowered, Context& context, Tape part) {
  Derivation& model = lowered.model;
  const Token& root = part.back();
  const std::size_t wrappers = root.syntax == Syntax::euler_lagrange ? 2 : root.syntax == Syntax::integral ? 1 : 0;
  const Scalars scalars = lower(model.graph, context, part.first(part.size() - wrappers));
  switch (root.syntax) {
    case Syntax::equation:
      for (const Id id : scalars) lowered.sides.push(id);
      break;
    case Syntax::force: return add_forces(model, scalars);
    case Syntax::constraint: return add_constraints(model, scalars, root.shape.rows > 0 || root.shape.is_complex);
    default:
      lowered.principle = root.syntax;
      model.lagrangian = scalars[0];
      for (int i = 1; i < scalars.size; ++i) model.carried.push(scalars[i]);
  }
}

constexpr void prepare_model(Derivation& model, Tape tape, std::span<const int> part_lengths) {
  declare_symbols(model, tape, part_lengths);
  model.make_room(tape.back().syntax != Syntax::equation);
}

constexpr Lowered lower_model(Tape tape, std::span<const int> part_lengths, const int* external_slots,
                              const Specialisations& specialisations) {
  Lowered lowered;
  Derivation& model = lowered.model;
  prepare_model(model, tape, part_lengths);
  if (!model.ok()) return lowered;
  ModelContext context(model, external_slots, specialisations);
  for (const int length : part_lengths) {
    lower_part(lowered, context, tape.first(static_cast<std::size_t>(length)));
    tape = tape.subspan(static_cast<std::size_t>(length));
  }
  return lowered;
}

// The entries of M^-1, on and above the diagonal, that are not zero by structure: those within a group of coupled
// unknowns. A constant mass matrix is inverted once for a run, with pivots.
constexpr SparseMatrix inverse_pattern(const Derivation& model) {
  SparseMatrix pattern;
  const int n = model.structure.form == Form::constant_mass ? model.structure.unknowns : 0;
  int group[most_scalars]{};
  for (int i = 0; i < n; ++i) group[i] = i;
  for (const MatrixEntry& entry : model.mass) {
    const int from = group[entry.row];
    const int to = group[entry.column];
    for (int i = 0; from != to && i < n; ++i) group[i] = group[i] == from ? to : group[i];
  }
  for (int i = 0; i < n; ++i) {
    for (int j = i; j < n; ++j) {
      if (group[i] == group[j]) pattern.push({i, j, zero});
    }
  }
  return pattern;
}

constexpr Derivation complete_model(const Lowered& lowered) {
  Derivation model = lowered.model;
  if (model.constraints.size > 0 && lowered.principle != Syntax::integral) model.report(Fault::constraint_needs_action);
  if (!model.ok()) return model;
  switch (lowered.principle) {
    case Syntax::equation: EquationReader(model, lowered.sides).read(); break;
    case Syntax::hamiltonian: read_hamiltonian(model); break;
    case Syntax::euler_lagrange: read_euler_lagrange(model); break;
    default: read_action(model);
  }
  if (model.structure.diagnosis.fault == Fault::irregular_action && model.constraints.size == 0)
    first_order::read(model = lowered.model);
  if (lowered.principle == Syntax::equation && model.ok() && model.structure.form == Form::implicit)
    IndexReduction(model).run();
  model.structure.constants += inverse_pattern(model).size;
  model.structure.linear = model.is_affine();
  model.find_switches(model, false);
  if (model.graph.is_full()) model.structure.diagnosis = {Fault::too_large};
  return model;
}

// Whether a kernel for one can stand in for a kernel for the other.
constexpr bool agree_in_layout(const Derivation& general, const Derivation& other) {
  bool same = other.ok() && general.order.size == other.order.size &&
              general.structure.invariants == other.structure.invariants &&
              (general.structure.form == other.structure.form ||
               (general.structure.form == Form::action && other.structure.form == Form::constant_mass));
  for (int k = 0; same && k < general.order.size; ++k) same = general.order[k] == other.order[k];
  return same;
}

template <bool IsSpecialised, Expression... Parts>
struct ModelOf {
  using Externals = ExternalsOf<Parts...>;
  using Specialised = ModelOf<true, Parts...>;
  static constexpr bool on_sites = false;

  static constexpr Tape tape = tokens_of<Parts...>;
  static constexpr Specialisations specialisations = number_count<Parts...> > 0 ? specialising::find(tape)
                                                                                : Specialisations{};
  static constexpr int specialisation_count = specialisations.size;
  static constexpr int part_lengths[sizeof...(Parts)] = {Parts::Parts::tokens...};
  static constexpr Lowered lowered = lower_model(tape, part_lengths, external_slots<Externals>.item,
                                                 IsSpecialised ? specialisations : Specialisations{});
  static constexpr Derivation derivation = complete_model(lowered);
  static constexpr Structure structure = derivation.structure;

  static constexpr int variable_count = derivation.declarations.variables.size;
  static constexpr Row<Variable, variable_count> variables = exactly<variable_count>(derivation.declarations.variables);
  static constexpr SymbolTable table{variables.item, variable_count, structure.is_action()};
};

// A model that is derived only when the program runs.
template <class M>
concept Deferred = M::structure.is_deferred;

template <Real T>
struct Instant {
  BaseOf<T> time;

  [[nodiscard]] DISCRETUM_FUSED T moving_time() const { return T(time); }
};

// At an event the time moves with what `sensitivity` varies. `delay` then has its derivatives, and those of the values
// include the movement.
template <Real T>
  requires is_tangent<T>
struct Instant<T> {
  BaseOf<T> time;
  T delay{};

  [[nodiscard]] DISCRETUM_FUSED T moving_time() const { return T(time) + delay; }
};

// The values of a model's unknowns at one time. The point of every layout has these members.
template <Real T, int Size>
struct Point : Instant<T> {
  static constexpr int slots = Size;
  Row<T, Size> values;

  [[nodiscard]] std::span<const T> all() const { return values.item; }
  std::span<T> writable() { return values.item; }
  [[nodiscard]] static std::array<BaseOf<T>, static_cast<std::size_t>(Size)> zero_rates() { return {}; }
};

// How a run of a model keeps its values.
template <class M, Real T>
struct Holdings {
  using Point = detail::Point<T, M::structure.state_size>;
  using Constants = detail::Constants<T, M::structure.constants, typename M::Externals>;

  // Copies all but the plain constants and the time from another type of number, without its derivatives.
  template <class From, class To>
  static void convert(const From& from, To& to) {
    for (int i = 0; i < Point::slots; ++i) to.point.values[i] = T(plain(from.point.values[i]));
  }
};

// A model that is made from another keeps its values in the same way.
template <class M>
struct NaturalChoice : std::type_identity<M> {};

template <class M>
  requires requires { typename M::Natural; }
struct NaturalChoice<M> : std::type_identity<typename M::Natural> {};

template <class M, Real T>
using PointOf = typename Holdings<typename NaturalChoice<M>::type, T>::Point;

template <class M, Real T>
using ConstantsOf = typename Holdings<typename NaturalChoice<M>::type, T>::Constants;

// The slot of a point for each carried value.
template <class M>
inline constexpr Row<int, M::structure.carried> carried_slots = [] {
  Row<int, M::structure.carried> slots{};
  for (int j = 0; j < M::structure.carried; ++j) slots[j] = M::derivation.slot_of(M::derivation.carried[j]);
  return slots;
}();

// The slot of each scalar unknown's highest derivative, where a point holds it, or else of the unknown itself.
template <class M>
inline constexpr Row<int, M::structure.unknowns> highest_slots = [] {
  Row<int, M::structure.unknowns> slots{};
  for (int k = 0; k < M::structure.unknowns; ++k) {
    const Variable& owner = M::table.owner(k);
    slots[k] = M::table.slot(owner, M::structure.form == Form::implicit ? M::derivation.order[k] : 0) + k - owner.first;
  }
  return slots;
}();

template <class M, Real T>
DISCRETUM_INLINE Row<T, M::structure.carried> carried_by(const PointOf<M, T>& point) {
  Row<T, M::structure.carried> y;
  for (int j = 0; j < M::structure.carried; ++j) y[j] = point.values[carried_slots<M>[j]];
  return y;
}

template <class M, Real T>
DISCRETUM_INLINE void put_carried(const Row<T, M::structure.carried>& y, PointOf<M, T>& point) {
  constexpr int count = M::structure.carried;
  repeat<count, (count <= 16)>([&](int j) DISCRETUM_FUSED { point.values[carried_slots<M>[j]] = y[j]; });
}

}  // namespace discretum::detail
