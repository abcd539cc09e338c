// The unknowns and parameters of a model, and where their values are kept.
//
// A state lists all unknowns, then the first derivatives of those that need one, then the second, and so on. An action
// ends with the momenta. The constants of a run are the captured numbers, then the parameters.
#pragma once

#include <discretum/core/errors.hpp>
#include <discretum/expression/tape.hpp>
#include <discretum/scheme/diagnosis.hpp>
#include <span>
#include <string_view>

namespace discretum::detail {

struct Variable {
  const char* name;
  Syntax role;
  Shape shape;
  int first;  // its first element among all scalar unknowns, or its first slot among the constants
  int order;  // its highest derivative; the state holds those below it

  [[nodiscard]] constexpr bool is_unknown() const { return role == Syntax::unknown; }
};

class SymbolTable {
 public:
  constexpr explicit SymbolTable(std::span<const Variable> variables) : variables_(variables) {}

  [[nodiscard]] constexpr const Variable* begin() const { return variables_.data(); }
  [[nodiscard]] constexpr const Variable* end() const { return variables_.data() + variables_.size(); }

  // The index of a name, or -1.
  [[nodiscard]] constexpr int find(const char* name) const {
    const Variable* const first = begin();
    for (int i = 0, count = static_cast<int>(variables_.size()); i < count; ++i) {
      if (same_text(first[i].name, name)) return i;
    }
    return -1;
  }

  // The same, but the role and the shape must agree as well.
  [[nodiscard]] constexpr int find(const char* name, Syntax role, Shape shape) const {
    const int i = find(name);
    return i >= 0 && (*this)[i].role == role && (*this)[i].shape.same_extents(shape) ? i : -1;
  }

  constexpr const Variable& operator[](int i) const { return begin()[i]; }

  // The unknown that has this scalar among its elements.
  [[nodiscard]] constexpr const Variable& owner(int scalar) const {
    const Variable* found = begin();
    while (!found->is_unknown() || scalar >= found->first + found->shape.size()) ++found;
    return *found;
  }

  // Where the state holds this derivative of the unknown. The highest follows the state, in the order of the unknowns:
  // that is where a program puts its outputs, and where an action has its momenta.
  [[nodiscard]] constexpr int slot(const Variable& unknown, int derivative) const {
    int slot = derivative == unknown.order ? unknown.first : 0;
    for (const Variable& other : *this) {
      if (!other.is_unknown()) continue;
      const int before = derivative == unknown.order ? other.order : derivative + (other.first < unknown.first ? 1 : 0);
      slot += other.shape.size() * (before < other.order ? before : other.order);
    }
    return slot;
  }

  // Such as "D(q[1][2])", for a slot of the state.
  [[nodiscard, gnu::cold, gnu::noinline]] std::string slot_name(int index) const {
    for (const Variable& unknown : *this) {
      for (int derivative = 0; unknown.is_unknown() && derivative <= unknown.order; ++derivative) {
        const int element = index - slot(unknown, derivative);
        if (element >= 0 && element < unknown.shape.size())
          return element_name(unknown.name, unknown.shape, element, derivative);
      }
    }
    return "the state";
  }

  // A negative `element` names the whole symbol.
  [[gnu::cold, gnu::noinline]] static std::string element_name(const char* name, Shape shape, int element,
                                                               int derivative) {
    std::string text = name;
    if (element >= 0 && shape.columns > 0) {
      text = join({name, "[", element / shape.columns, "][", element % shape.columns, "]"});
    } else if (element >= 0 && shape.rows > 0) {
      text = join({name, "[", element, "]"});
    }
    for (int i = 0; i < derivative; ++i) text = join({"D(", text, ")"});
    return text;
  }

 private:
  static constexpr bool same_text(const char* a, const char* b) {
    for (; *a != '\0' && *a == *b; ++a) ++b;
    return *a == *b;
  }

  std::span<const Variable> variables_;
};

// A table in the making.
struct Declarations {
  static constexpr int most_symbols = 1024;

  List<Variable, most_symbols> variables;
  int unknowns = 0;   // scalars
  int numbers = 0;    // captured
  int constants = 0;  // captured numbers and parameters

  [[nodiscard]] constexpr SymbolTable table() const {
    return SymbolTable({variables.item, static_cast<std::size_t>(variables.size)});
  }

  constexpr void declare(const Token& token, Diagnosis& diagnosis) {
    if (token.syntax != Syntax::unknown && token.syntax != Syntax::parameter) return;
    if (table().find(token.name) >= 0) {
      if (table().find(token.name, token.syntax, token.shape) < 0) diagnosis.report(Fault::name_clash, token.name);
      return;
    }
    int& count = token.syntax == Syntax::unknown ? unknowns : constants;
    if (variables.size == most_symbols || unknowns + token.shape.size() > most_scalars_in_a_model) {
      diagnosis.report(Fault::too_large, token.name);
      return;
    }
    variables.push({token.name, token.syntax, token.shape, count, 0});
    count += token.shape.size();
  }

 private:
  static constexpr int most_scalars_in_a_model = 1000;
};

}  // namespace discretum::detail
