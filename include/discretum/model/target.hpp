// What a point holds and a call assigns: a symbol or an element of one, perhaps under some D's or under `momentum`.
#pragma once

#include <discretum/model/symbol_table.hpp>

namespace discretum::detail {

struct Target {
  Token symbol{};
  Shape shape;     // of the part that is meant
  int offset = 0;  // its first element
  int derivative = 0;
  bool momentum = false;
  bool valid = false;

  // An orientation is its quaternion, and its first derivative is its angular velocity.
  [[nodiscard]] constexpr bool is_spin() const { return symbol.is_orientation() && derivative > 0; }
  [[nodiscard]] constexpr bool is_rotation() const { return symbol.is_orientation() && derivative == 0; }
  [[nodiscard]] constexpr bool is_whole() const {
    return shape.same_extents(is_spin() ? Shape{3} : symbol.shape) && shape.is_complex == symbol.shape.is_complex;
  }
  [[nodiscard]] constexpr bool is_parameter() const { return symbol.syntax == Syntax::parameter; }
  [[nodiscard]] constexpr int level() const { return momentum ? 2 : derivative; }

  // Its first slot among the constants, or in a point, or -1 if neither has room for it.
  [[nodiscard]] constexpr int slot_in(const SymbolTable& table) const {
    const int index = valid ? table.find(symbol.name, symbol.syntax, symbol.shape) : -1;
    if (index < 0) return -1;
    if (is_parameter()) return table[index].first + offset;
    const bool held = table.has_momenta() ? derivative < 2 : !momentum && derivative < table[index].levels;
    return held ? table.slot(table[index], level()) + offset : -1;
  }

  // Such as "momentum(q[1])", for one of its elements. A negative `element` names the whole symbol.
  [[nodiscard]] DISCRETUM_COLD std::string name(int element = -1) const {
    if (is_spin()) {
      const std::string whole = join({"angular_velocity(", symbol.name, ")"});
      return element_name(whole.c_str(), {3}, element < 0 ? -1 : offset + element, 0);
    }
    const std::string text = element_name(symbol.name, symbol.shape, element < 0 ? -1 : offset + element, derivative);
    return join({momentum ? "momentum(" : "", text, momentum ? ")" : ""});
  }
};

constexpr Target target_of(Tape tape) {
  Target target{tape[0], tape.back().shape};
  const Syntax role = target.symbol.syntax;
  if (role != Syntax::unknown && role != Syntax::parameter && role != Syntax::time) return target;
  for (const Token& token : tape.subspan(1)) {
    const bool may_wrap =
        role == Syntax::unknown && !target.momentum && token.a == 0 && !target.symbol.is_orientation();
    if (token.syntax == Syntax::rotation) {
      target.shape = target.symbol.shape;
    } else if (token.syntax == Syntax::spin) {
      target.derivative = 1;
    } else if (token.syntax == Syntax::index && !target.is_rotation()) {
      target.offset += token.a * token.shape.size();
    } else if (token.syntax == Syntax::part && token.a <= static_cast<int>(Part::imag) && token.shape.rows == 0 &&
               (&token)[-1].shape.is_complex) {
      target.offset += token.a;
    } else if (token.syntax == Syntax::derivative && may_wrap) {
      ++target.derivative;
    } else if (token.syntax == Syntax::momentum && may_wrap && target.derivative == 0) {
      target.momentum = true;
    } else {
      return target;
    }
  }
  target.valid = true;
  return target;
}

// See rigid/orientation_values.hpp.
template <Real T>
class Orientations;

template <Expression E>
inline constexpr Target target_in = target_of(tokens_of<E>);

}  // namespace discretum::detail
