// The unknowns and parameters of a model, and where their values are kept.
//
// A point lists level 0 of all unknowns, then level 1 of those that have one, and so on. Level d is the derivative of
// order d, but level 2 of an action is the momentum. The constants of a run are the captured numbers, then the
// parameters, then the inverse of a constant mass matrix.
#pragma once

#include <discretum/core/errors.hpp>
#include <discretum/expression/tape.hpp>
#include <discretum/model/diagnosis.hpp>
#include <span>

namespace discretum::detail {

// nvcc leaves a member unset in an array if others have default values and it has none.
struct Variable {
  const char* name = nullptr;
  Syntax role = {};  // unknown, parameter, or integral for the unknown that stands for one
  Shape shape;
  int first = 0;         // its first element among all scalar unknowns, or its first slot among the constants
  int order = 0;         // its highest derivative; those below it need starting values
  int levels = 0;        // that a point has room for
  int whole_levels = 0;  // that are filled for every element
  bool on_sites = false;
  bool defined = false;   // by an integral equation
  bool supplied = false;  // its values come with the sites
  bool is_orientation = false;
  bool on_edges = false;  // a kind of `on_sites`

  [[nodiscard]] constexpr bool is_unknown() const { return role != Syntax::parameter; }
};

// Such as "D(q[1][2])". A negative `element` names the whole symbol.
DISCRETUM_COLD inline std::string element_name(const char* name, Shape shape, int element, int derivative) {
  if (shape.is_complex && element >= 0) {
    const std::string whole = element_name(name, {shape.rows, shape.columns}, element / 2, derivative);
    return join({element % 2 == 0 ? "real(" : "imag(", whole, ")"});
  }
  std::string text;
  for (int i = 0; i < derivative; ++i) append(text, {"D("});
  append(text, {name});
  if (element >= 0 && shape.columns > 0) append(text, {"[", element / shape.columns, "]"});
  if (element >= 0 && shape.rows > 0) append(text, {"[", shape.columns > 0 ? element % shape.columns : element, "]"});
  for (int i = 0; i < derivative; ++i) append(text, {")"});
  return text;
}

class SymbolTable {
 public:
  constexpr SymbolTable() = default;
  constexpr SymbolTable(const Variable* variables, int count, bool has_momenta)
      : variables_(variables), count_(count), has_momenta_(has_momenta) {}

  [[nodiscard]] constexpr const Variable* begin() const { return variables_; }
  [[nodiscard]] constexpr const Variable* end() const { return variables_ + count_; }
  [[nodiscard]] constexpr int size() const { return count_; }
  [[nodiscard]] constexpr bool has_momenta() const { return has_momenta_; }
  constexpr const Variable& operator[](int i) const { return variables_[i]; }

  // The name of the first orientation, or null.
  [[nodiscard]] constexpr const char* an_orientation() const {
    for (const Variable& variable : *this) {
      if (variable.is_orientation) return variable.name;
    }
    return nullptr;
  }

  // Under -fsanitize=undefined, g++ cannot compare a name with null while it compiles.
  [[nodiscard]] constexpr bool has_orientation() const {
    for (const Variable& variable : *this) {
      if (variable.is_orientation) return true;
    }
    return false;
  }

  // The index of a name, or -1.
  [[nodiscard]] constexpr int find(const char* name) const {
    for (int i = 0; i < count_; ++i) {
      if (same_text(variables_[i].name, name) && variables_[i].role != Syntax::integral) return i;
    }
    return -1;
  }

  // The same, but the role and the shape must agree as well.
  [[nodiscard]] constexpr int find(const char* name, Syntax role, Shape shape) const {
    const int i = find(name);
    return i >= 0 && variables_[i].role == role && variables_[i].shape.same_extents(shape) &&
                   variables_[i].shape.is_complex == shape.is_complex
               ? i
               : -1;
  }

  // The unknown that has this scalar among its elements.
  [[nodiscard]] constexpr const Variable& owner(int scalar) const {
    const Variable* found = variables_;
    while (!found->is_unknown() || scalar >= found->first + found->shape.size()) ++found;
    return *found;
  }

  // Where a point holds this level of the unknown.
  [[nodiscard]] constexpr int slot(const Variable& unknown, int level) const {
    int slot = 0;
    for (const Variable& other : *this) {
      slot += other.shape.size() * smaller(other.levels, level + (other.first < unknown.first ? 1 : 0));
    }
    return slot;
  }

  // How many derivatives of a variable, from the 0th on, a point gives in full.
  [[nodiscard]] constexpr int derivatives_held(const Variable& variable) const {
    return variable.is_unknown() ? variable.whole_levels - (has_momenta_ ? 1 : 0) : 1;
  }

  [[nodiscard]] DISCRETUM_COLD std::string slot_name(int index) const {
    for (const Variable& unknown : *this) {
      for (int level = 0; level < unknown.levels; ++level) {
        const int element = index - slot(unknown, level);
        if (element < 0 || element >= unknown.shape.size()) continue;
        const bool is_momentum = has_momenta_ && level == 2;
        const std::string name = element_name(unknown.name, unknown.shape, element, is_momentum ? 0 : level);
        return join({is_momentum ? "momentum(" : "", name, is_momentum ? ")" : ""});
      }
    }
    return join({"the state"});
  }

 private:
  static constexpr bool same_text(const char* a, const char* b) {
    for (; *a != '\0' && *a == *b; ++a) ++b;
    return *a == *b;
  }

  const Variable* variables_ = nullptr;
  int count_ = 0;
  bool has_momenta_ = false;
};

// A table in the making.
struct Declarations {
  static constexpr int most_symbols = 1024;
  static constexpr int most_compiled = 300;  // scalar unknowns
  static constexpr int most_deferred = 1000;

  List<Variable, most_symbols> variables;
  int unknowns = 0;   // scalars
  int numbers = 0;    // captured
  int constants = 0;  // captured numbers and parameters
  bool has_momenta = false;
  int most_unknowns = most_compiled;

  [[nodiscard]] constexpr SymbolTable table() const { return {variables.item, variables.size, has_momenta}; }

  constexpr void declare(const Token& token, Diagnosis& diagnosis) {
    if (token.syntax != Syntax::unknown && token.syntax != Syntax::parameter) return;
    if (table().find(token.name) < 0) {
      add(token.name, token.syntax, token.shape, diagnosis);
      if (!diagnosis.ok()) return;
      variables[variables.size - 1].on_sites = token.is_field();
      variables[variables.size - 1].is_orientation = token.is_orientation();
      variables[variables.size - 1].on_edges = token.is_on_edges();
    } else if (const int i = table().find(token.name, token.syntax, token.shape);
               i < 0 || variables[i].on_sites != token.is_field() || variables[i].on_edges != token.is_on_edges() ||
               variables[i].is_orientation != token.is_orientation()) {
      diagnosis.report(Fault::name_clash, token.name);
    }
  }

  constexpr void add(const char* name, Syntax role, Shape shape, Diagnosis& diagnosis) {
    int& count = role == Syntax::parameter ? constants : unknowns;
    if (variables.size == most_symbols || (role != Syntax::parameter && count + shape.size() > most_unknowns)) {
      return diagnosis.report(Fault::too_large, name);
    }
    variables.push({name, role, shape, count});
    count += shape.size();
  }
};

}  // namespace discretum::detail
