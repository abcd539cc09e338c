// A model that is too large for a compiler to derive. Only its outline is known at compile time. The same code derives
// it at its first run, and its programs are then interpreted.
#pragma once

#include <discretum/deferred/outline.hpp>
#include <discretum/deferred/value_context.hpp>
#include <discretum/scheme/embed.hpp>

namespace discretum::detail {

template <Expression... Parts>
struct OutlineOf {
  static constexpr Outline::Part parts[] = {
      {Parts::Parts::token, Parts::Parts::tokens, Parts::Parts::numbers, &summary_of<Parts>}...};
};

template <Expression... Parts>
struct DeferredModel {
  using Externals = ExternalsOf<Parts...>;
  using Whole = ModelOf<false, Parts...>;  // for `residual`, which has no interpreter
  static constexpr bool on_sites = false;
  static constexpr bool may_compile = !Outline(OutlineOf<Parts...>::parts).must_be_deferred();
  static constexpr int specialisation_count = 0;
  static constexpr Derivation derivation = Outline(OutlineOf<Parts...>::parts).stand_in();
  static constexpr Structure structure = derivation.structure;
  static constexpr int variable_count = derivation.declarations.variables.size;
  static constexpr Row<Variable, variable_count> variables = exactly<variable_count>(derivation.declarations.variables);
  static constexpr SymbolTable table{variables.item, variable_count, structure.is_action()};

  static std::vector<Token> written_tape() {
    std::vector<Token> tape(static_cast<std::size_t>(total_of_counts<Parts::Parts::tokens...>));
    Token* next = tape.data();
    for (void (*const write)(Token*&) : {&Parts::Parts::write...}) write(next);
    return tape;
  }

  template <Real R>
  DISCRETUM_COLD static Derivation derive(const std::vector<R>& numbers) {
    static constexpr Declarations declarations = Outline(OutlineOf<Parts...>::parts).declared().declarations;
    Lowered lowered;
    Derivation& model = lowered.model;
    model.declarations = declarations;
    model.make_room(structure.has_energy);
    const Specialisations none;
    ValueContext context(model, external_slots<Externals>.item, none, numbers);
    const std::vector<Token> tape = written_tape();
    std::size_t first = 0;
    for (const int length : {Parts::Parts::tokens...}) {
      lower_part(lowered, context, Tape(tape).subspan(first, static_cast<std::size_t>(length)));
      first += static_cast<std::size_t>(length);
    }
    if (model.ok()) complete(model, lowered.sides);
    const Diagnosis found = model.graph.is_full() ? Diagnosis{Fault::too_large} : model.structure.diagnosis;
    if (!found.ok()) reject({found.symbol, found.length() > 0 ? ": " : "", found.message()});
    model.structure = structure;
    return model;
  }

 private:
  static void complete(Derivation& model, [[maybe_unused]] const Ids& sides) {
    if constexpr (structure.has_energy) {
      read_action(model);
      Outline::generalise_action(model);
      share_symmetric_entries(model.mass);
    } else {
      static constexpr auto orders = exactly<structure.unknowns>(derivation.order);
      EquationReader(model, sides).read();
      if (model.structure.form != Form::equations) model.report(Fault::not_explicit);
      for (int k = 0; k < structure.unknowns; ++k) {
        if (model.order[k] != orders[k]) model.report(Fault::not_explicit, model.name_of(k));
      }
    }
  }

  // The entry that is derived by the later velocity reads fewer links of a chain.
  static void share_symmetric_entries(SparseMatrix& mass) {
    constexpr auto n = static_cast<std::size_t>(structure.unknowns);
    std::vector<std::array<Id, n>> dense(n);
    const auto at = [&](int row, int column) -> Id& {
      return dense[static_cast<std::size_t>(row)][static_cast<std::size_t>(column)];
    };
    for (const MatrixEntry& entry : mass) at(entry.row, entry.column) = entry.value;
    for (int e = 0; e < mass.size; ++e) {
      if (const Id twin = at(mass[e].column, mass[e].row); mass[e].row > mass[e].column && twin != zero)
        mass[e].value = twin;
    }
  }
};

// Short of these, no model is deferred, and nothing more is asked of it.
template <class... Parts>
concept MayBeLarge = total_of_counts<Parts::Parts::tokens...> > 1000 ||
                     total_of_counts<Parts::Parts::token.shape.size()...> > Declarations::most_compiled;

template <class... Parts>
  requires(total_of_counts<Parts::Parts::on_sites...> == 0) && MayBeLarge<Parts...> &&
          (Outline(OutlineOf<Parts...>::parts).is_better_deferred())
struct ModelChoice<Parts...> : std::type_identity<DeferredModel<Parts...>> {};

}  // namespace discretum::detail
