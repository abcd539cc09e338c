// What one node of an expression is, as plain data, and the rules for the shape of its value.
#pragma once

#include <cstdint>
#include <discretum/core/elementary.hpp>

namespace discretum::detail {

// A clause is a part of a model, such as a force. `invalid` marks an expression whose mistake has been reported. All
// that is built on it stays silent.
enum class Sort : std::uint8_t { number, condition, equation, clause, invalid };

// A scalar has no rows, and a vector no columns. A complex element is two scalars: its real part, then its imaginary.
struct Shape {
  int rows = 0;
  int columns = 0;
  Sort sort = Sort::number;
  bool is_complex = false;

  [[nodiscard]] constexpr int size() const {
    return (rows > 0 ? rows : 1) * (columns > 0 ? columns : 1) << (is_complex ? 1 : 0);
  }
  [[nodiscard]] constexpr int parts() const { return is_complex ? 2 : 1; }
  [[nodiscard]] constexpr int elements() const { return size() / parts(); }
  [[nodiscard]] constexpr int axes() const { return (rows > 0 ? 1 : 0) + (columns > 0 ? 1 : 0); }
  [[nodiscard]] constexpr bool same_extents(const Shape& other) const {
    return rows == other.rows && columns == other.columns;
  }
};

enum class Syntax : std::uint8_t {
  // leaves
  number,
  whole,  // the integer a, known at compile time
  time,
  unknown,
  parameter,
  energy,
  placeholder,  // argument a of the definition around it, b derivatives deep
  // element by element
  add,
  subtract,
  multiply,
  divide,
  negate,
  function,  // entry a of the table of functions
  external,  // a callable with a - 1 derivatives
  power,     // the exponent is a / b
  min,
  max,
  sum,
  part,  // a is a Part
  less,
  less_equal,
  greater,
  greater_equal,
  both,
  either,
  opposite,
  where,
  equation,
  derivative,  // a is 0, or the block of the embedding that it is pinned to, negative if backward
  integral,    // likewise
  offset,      // reads the grid point a places on
  momentum,
  constraint_force,
  shift,  // by a sites, and by what b says for the other two axes
  other,
  site_sum,
  pair_sum,
  neighbour_sum,
  parent,
  running_sum,
  // on whole vectors
  dot,
  cross,
  norm,
  vec,
  index,  // element a
  matmul,
  transpose,
  rotation,  // the matrix of an orientation, from its quaternion
  spin,      // its angular velocity
  partial,
  running_product,
  running_spin,  // the angular velocity of a running product, from its factor and that of the factor
  separation,
  within,   // of a cut-off and a place
  defined,  // a named function: its `arguments`, its value, and then any slopes and switches, as the bits of a say
  // clauses
  force,
  constraint,
  hamiltonian,
  euler_lagrange,
  arguments,  // like those, it leaves its operands as they are
};

enum class Part : std::uint8_t { real, imag, conj, arg };

struct Token {
  Syntax syntax;
  int a;
  int b;
  int arity;
  Shape shape;
  const char* name;

  [[nodiscard]] constexpr bool reads_links() const {
    return syntax == Syntax::parent || syntax == Syntax::running_sum || syntax == Syntax::running_product ||
           syntax == Syntax::running_spin;
  }

  // Of a shift.
  static constexpr int third_axis = 256;
  [[nodiscard]] constexpr int third_step() const { return (b + (b < 0 ? -third_axis : third_axis) / 2) / third_axis; }
  [[nodiscard]] constexpr int second_step() const { return b - third_axis * third_step(); }

  // A field has up to three more, for its sites.
  [[nodiscard]] constexpr int axes() const { return shape.axes() + (is_field() ? 3 : 0); }
  [[nodiscard]] constexpr bool is_field() const {
    return (syntax == Syntax::unknown || syntax == Syntax::parameter) && a % 2 == 1;
  }
  [[nodiscard]] constexpr bool is_on_edges() const { return syntax == Syntax::parameter && a >= 2; }
  [[nodiscard]] constexpr bool is_orientation() const { return syntax == Syntax::unknown && a >= 2; }
};

enum class Misuse : std::uint8_t {
  none,
  unequal_shapes,
  needs_number,
  needs_condition,
  needs_real,
  complex_norm,
  nested_equation,
  cross_of_other_length,
  too_many_axes,
  index_out_of_range,
  unfit_product,
  not_square,
  not_a_place,
  needs_equation,
  unfit_hamiltonian,
  reported,
};

struct Inference {
  Shape shape;
  Misuse misuse = Misuse::none;
};

constexpr bool takes_condition(Syntax syntax, int position) {
  return syntax == Syntax::both || syntax == Syntax::either || syntax == Syntax::opposite ||
         (syntax == Syntax::where && position == 0);
}

constexpr Misuse check_sorts(Syntax syntax, const Shape* operands, int count) {
  for (int i = 0; i < count; ++i) {
    if (operands[i].sort == Sort::invalid) return Misuse::reported;
  }
  if (syntax == Syntax::constraint) return operands[0].sort == Sort::equation ? Misuse::none : Misuse::needs_equation;
  for (int i = 0; i < count; ++i) {
    if (operands[i].sort >= Sort::equation) return Misuse::nested_equation;
    const bool wanted = takes_condition(syntax, i);
    if (wanted != (operands[i].sort == Sort::condition)) return wanted ? Misuse::needs_condition : Misuse::needs_number;
  }
  return Misuse::none;
}

// A vector is a column on the right, and a row on the left.
constexpr Inference infer_product(Shape left, Shape right) {
  if (right.rows == 0 || (left.columns > 0 ? left.columns : left.rows) != right.rows)
    return {{}, Misuse::unfit_product};
  if (left.columns == 0) return {{right.columns}};
  return {{left.rows, right.columns}};
}

// The axes of the expression, then those of the symbol.
constexpr Inference infer_partial(Shape of, Shape by) {
  if (of.rows == 0) return {by};
  if (by.rows == 0) return {of};
  return {{of.rows, by.rows}, of.columns > 0 || by.columns > 0 ? Misuse::too_many_axes : Misuse::none};
}

constexpr Inference infer_vector_operation(Syntax syntax, int index, const Shape* operands, int count) {
  const Shape first = operands[0];
  if (syntax == Syntax::running_product)
    return {first, first.rows == first.columns ? Misuse::none : Misuse::not_square};
  if (syntax == Syntax::defined || syntax == Syntax::running_spin) return {operands[1]};
  if (syntax == Syntax::separation || syntax == Syntax::within) {
    const Shape place = operands[count - 1];
    const bool fits = place.columns == 0 && place.rows <= 3 && (count == 1 || first.rows == 0);
    return {{count == 1 ? place.rows : 0, 0, count == 1 ? Sort::number : Sort::condition},
            fits ? Misuse::none : Misuse::not_a_place};
  }
  if (syntax == Syntax::matmul) return infer_product(first, operands[1]);
  if (syntax == Syntax::partial) return infer_partial(first, operands[1]);
  for (int i = 1; i < count; ++i) {
    if (!operands[i].same_extents(first)) return {{}, Misuse::unequal_shapes};
  }
  switch (syntax) {
    case Syntax::cross:
      if (first.columns > 0 || first.rows < 2 || first.rows > 3) return {{}, Misuse::cross_of_other_length};
      return {{first.rows == 3 ? 3 : 0}};
    case Syntax::transpose:
      if (first.columns > 0) return {{first.columns, first.rows}};
      return {first, first.rows > 0 ? Misuse::none : Misuse::unfit_product};
    case Syntax::rotation: return {{3, 3}};
    case Syntax::spin: return {{3}};
    case Syntax::vec: return {{count, first.rows}, first.columns > 0 ? Misuse::too_many_axes : Misuse::none};
    case Syntax::index:
      return {{first.columns}, index < 0 || index >= first.rows ? Misuse::index_out_of_range : Misuse::none};
    default: return {};
  }
}

constexpr Inference infer_elementwise(Syntax syntax, const Shape* operands, int count) {
  Shape shape;
  for (int i = 0; i < count; ++i) {
    if (operands[i].rows == 0) continue;
    if (shape.rows > 0 && !shape.same_extents(operands[i])) return {{}, Misuse::unequal_shapes};
    shape = {operands[i].rows, operands[i].columns};
  }
  if (syntax >= Syntax::less && syntax <= Syntax::opposite) shape.sort = Sort::condition;
  if (syntax == Syntax::equation) shape.sort = Sort::equation;
  return {shape};
}

// A clause has the extents of what it acts on.
constexpr Inference infer_clause(Syntax syntax, const Shape* operands, int count) {
  const Shape subject = operands[syntax == Syntax::hamiltonian ? 1 : 0];
  Inference result{{subject.rows, subject.columns, Sort::clause}};
  const bool fits = operands[count - 1].same_extents(subject);
  if (syntax == Syntax::force && !fits && operands[1].rows > 0) result.misuse = Misuse::unequal_shapes;
  if (syntax == Syntax::hamiltonian && (!fits || operands[0].rows > 0)) result.misuse = Misuse::unfit_hamiltonian;
  return result;
}

namespace complex_shapes {

// Whether the operand at this position may be complex.
constexpr bool is_allowed(Syntax syntax, int a, int position) {
  switch (syntax) {
    case Syntax::function: {
      using namespace fn;
      for (const int entry : {function_index<Abs>, function_index<Sqrt>, function_index<Exp>, function_index<Log>,
                              function_index<Pow>, function_index<Sin>, function_index<Cos>, function_index<Tan>,
                              function_index<Sinh>, function_index<Cosh>, function_index<Tanh>}) {
        if (a == entry) return true;
      }
      return false;
    }
    case Syntax::partial: return position == 0;
    case Syntax::hamiltonian: return position > 0;
    case Syntax::external:
    case Syntax::min:
    case Syntax::max:
    case Syntax::norm:
    case Syntax::running_product:
    case Syntax::running_spin:
    case Syntax::separation:
    case Syntax::within:
    case Syntax::defined:
    case Syntax::arguments: return false;
    default: return syntax < Syntax::less || syntax > Syntax::greater_equal;
  }
}

// Completes the inference for operands of which some are complex.
constexpr void infer(Inference& result, Syntax syntax, int a, const Shape* operands, int count) {
  for (int i = 0; i < count; ++i) {
    if (operands[i].is_complex && !is_allowed(syntax, a, i))
      result.misuse = syntax == Syntax::norm ? Misuse::complex_norm : Misuse::needs_real;
  }
  if ((syntax == Syntax::force && !operands[0].is_complex) ||
      (syntax == Syntax::hamiltonian && operands[1].is_complex != operands[2].is_complex))
    result.misuse = Misuse::needs_real;
  result.shape.is_complex = syntax == Syntax::part ? a == static_cast<int>(Part::conj)
                                                   : syntax != Syntax::function || a != function_index<fn::Abs>;
}

}  // namespace complex_shapes

constexpr Inference infer(Syntax syntax, int a, const Shape* operands, int count) {
  Inference result{{}, check_sorts(syntax, operands, count)};
  if (result.misuse == Misuse::none && syntax != Syntax::arguments) {
    result = syntax >= Syntax::force ? infer_clause(syntax, operands, count)
             : syntax >= Syntax::dot ? infer_vector_operation(syntax, a, operands, count)
                                     : infer_elementwise(syntax, operands, count);
  }
  for (int i = 0; i < count && result.misuse == Misuse::none; ++i) {
    if (!operands[i].is_complex) continue;
    complex_shapes::infer(result, syntax, a, operands, count);
    break;
  }
  if (result.misuse != Misuse::none) result.shape = {0, 0, Sort::invalid};
  return result;
}

}  // namespace discretum::detail
