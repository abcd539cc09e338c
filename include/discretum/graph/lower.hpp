// From the tape of an expression to vertices of the graph, one for each scalar.
//
// What the symbols, D and integral mean is up to a context, which has
//   Id leaf(const Token&, int element)            for captured numbers and symbols;
//   Id apply(const Token&, Id operand)            for the operators that are not algebra;
//   Id partial(Id operand, Id symbol);
//   int next_external()                           the slot of the next callable;
//   Id coupled(const Token&, span of Id, int i)   element i of what reads whole operands at other sites or links.
#pragma once

#include <discretum/expression/tape.hpp>
#include <discretum/graph/complex_term.hpp>
#include <discretum/graph/quaternions.hpp>

namespace discretum::detail {

using Scalars = List<Id, Graph::capacity>;

template <class Context>
class Lowering {
 public:
  constexpr Lowering(Algebra& graph, Context& context) : graph_(graph), context_(context) {}

  // The scalars of the tape's expressions, one after another. An equation or a force gives the elements of its two
  // operands in turn. The other parts of a model give their operands as they are.
  constexpr Scalars run(Tape tape) {
    for (const Token& token : tape) {
      first_ = operands_.size - token.arity;
      meets_complex_ = meets_complex_ || token.shape.is_complex || token.syntax == Syntax::part;
      const int start = token.arity > 0 ? operands_.item[first_].start : stack_.size;
      if (token.syntax <= Syntax::force) {
        int top = stack_.size;
        if (meets_complex_ && takes_parts(token))
          top = push_complex(token);
        else
          push_result(token);
        const int size = stack_.size - top;
        if (start != top) {
          for (int i = 0; i < size; ++i) stack_.item[start + i] = stack_.item[top + i];
        }
        stack_.size = start + size;
      }
      if (token.syntax == Syntax::arguments) open_definition(token.arity);
      if (token.syntax == Syntax::defined) arguments_.size = definitions_[--definitions_.size];
      operands_.size = first_;
      operands_.push({start, stack_.size - start, token.shape.rows, token.shape.is_complex});
    }
    return stack_;
  }

 private:
  static constexpr int most_nested = 256;

  struct Span {
    int start;
    int size;
    int rows;
    bool is_complex;
  };

  // Element i of operand k. A scalar spreads over a vector.
  [[nodiscard]] constexpr Id at(int k, int i) const {
    return stack_.item[operands_.item[first_ + k].start + (operands_.item[first_ + k].size == 1 ? 0 : i)];
  }

  constexpr void open_definition(int arity) {
    definitions_.push(arguments_.size);
    for (int k = 0; k < arity; ++k) arguments_.push(operands_.item[first_ + k]);
  }

  // Element i of argument k of the innermost definition.
  [[nodiscard]] constexpr Id argument(int k, int i) const {
    const Span span = arguments_.item[definitions_.item[definitions_.size - 1] + k];
    return stack_.item[span.start + (span.size == 1 ? 0 : i)];
  }

  // See fn::Carry. A choice between equal values changes nothing, but is a switch.
  constexpr Id defined(const Token& token, int i, int size) {
    const auto with_switches = [&](Id x) {
      for (int j = 0; token.a >= 2 && j < operands_.item[first_ + token.arity - 1].size; ++j)
        x = graph_.select(graph_.less(zero, at(token.arity - 1, j)), x, x);
      return x;
    };
    if (token.a % 2 == 0) return with_switches(at(1, i));
    const int count = arguments_.size - definitions_.item[definitions_.size - 1];
    Id motion = zero;
    for (int k = 0; k < count; ++k) {
      const Id slope = at(2, operands_.item[first_ + 2].size == count ? k : k * size + i);
      if (slope != zero)
        motion = graph_.add(motion, graph_.call(function_index<fn::Nudge>, with_switches(slope), argument(k, i)));
    }
    return graph_.call(function_index<fn::Carry>, with_switches(at(1, i)), motion);
  }

  constexpr void push_result(const Token& token) {
    const int size = token.shape.size();
    const bool pairs = token.syntax == Syntax::equation || token.syntax == Syntax::force;
    if (token.syntax == Syntax::external) external_ = context_.next_external();
    for (int i = 0; i < size; ++i) {
      if (pairs) stack_.push(at(0, i));
      const Id result = pairs                         ? at(1, i)
                        : token.syntax >= Syntax::dot ? of_vectors(token, i, size)
                                                      : of_scalars(token, i);
      stack_.push(result);
    }
  }

  [[nodiscard]] constexpr bool takes_parts(const Token& token) const {
    bool any = token.syntax == Syntax::part;
    for (int k = 0; k < token.arity; ++k) any = any || operands_.item[first_ + k].is_complex;
    return any;
  }

  // Copies the real or the imaginary part of an operand, as one more operand.
  constexpr void push_part(Span whole, int part) {
    const int parts = whole.is_complex ? 2 : 1;
    operands_.push({stack_.size, whole.size / parts, whole.rows, false});
    for (int i = 0; i < whole.size; i += parts) stack_.push(part < parts ? stack_.item[whole.start + i + part] : zero);
  }

  // An operation that is linear, or linear in each of two operands, is the real one on parts of its operands. List 0 of
  // those has their real parts and list 1 their imaginary parts, but for a condition, a divisor and the symbol of
  // `partial`. Lists 2 and 3 have one of each. Returns where the result begins.
  constexpr int push_complex(const Token& token) {
    const Syntax what = token.syntax;
    const int own = first_;
    const bool is_product =
        what == Syntax::multiply || what == Syntax::dot || what == Syntax::cross || what == Syntax::matmul;
    const bool is_quotient = what == Syntax::divide && operands_.item[own + 1].is_complex;
    const int whole = what == Syntax::where                                                 ? 0
                      : what == Syntax::partial || (what == Syntax::divide && !is_quotient) ? 1
                                                                                            : -1;
    for (int list = 0; list < (is_product ? 4 : 2); ++list) {
      for (int k = 0; k < token.arity; ++k)
        push_part(operands_.item[own + k], k == whole ? 0 : list < 2 ? list : (list + k) % 2);
    }
    const int top = stack_.size;
    const int size = token.shape.elements();
    const auto use = [&](int list) { first_ = own + (1 + list) * token.arity; };
    for (int i = 0; i < size; ++i) {
      const auto of_list = [&](int list) {
        use(list);
        return Term{&graph_, what >= Syntax::dot ? of_vectors(token, i, size) : of_scalars(token, i)};
      };
      const auto operand = [&](int k) {
        use(0);
        return ComplexTerm{{&graph_, at(k, i)}, {&graph_, at(token.arity + k, i)}};
      };
      if (what == Syntax::equation || what == Syntax::force) {
        for (const Term side : std::array{operand(0).re, operand(1).re, operand(0).im, operand(1).im})
          stack_.push(side.id);
        continue;
      }
      const ComplexTerm z = is_product                 ? ComplexTerm{of_list(0) + -of_list(1), of_list(2) + of_list(3)}
                            : is_quotient              ? operand(0).over(operand(1))
                            : what == Syntax::power    ? operand(0).power({token.a, token.b})
                            : what == Syntax::function ? operand(0).call(token.a, operand(token.arity - 1))
                            : what == Syntax::part     ? part_of(operand(0), static_cast<Part>(token.a))
                                                       : ComplexTerm{of_list(0), of_list(1)};
      stack_.push(z.re.id);
      if (token.shape.is_complex) stack_.push(z.im.id);
    }
    first_ = own;
    return top;
  }

  static constexpr ComplexTerm part_of(const ComplexTerm& z, Part which) {
    const Term first = which == Part::imag ? z.im : which == Part::arg ? z.angle() : z.re;
    return {first, -z.im};
  }

  constexpr Id of_vectors(const Token& token, int i, int size) {
    const int length = operands_.item[first_].size;
    const int rows = operands_.item[first_].rows;
    switch (token.syntax) {
      case Syntax::defined: return defined(token, i, size);
      case Syntax::index: return at(0, token.a * size + i);
      case Syntax::vec: return at(i / length, i % length);
      case Syntax::cross: return length == 2 ? cofactor(0, 1) : cofactor((i + 1) % 3, (i + 2) % 3);
      case Syntax::dot: return inner_product(1, length);
      case Syntax::matmul: return matrix_product(i);
      case Syntax::transpose: return at(0, i % rows * (length / rows) + i / rows);
      case Syntax::rotation:
      case Syntax::spin: return of_quaternion(token.syntax, i);
      case Syntax::separation:
      case Syntax::within:
      case Syntax::running_product:
      case Syntax::running_spin:
        return context_.coupled(token, {stack_.item + operands_.item[first_].start, stack_.item + stack_.size - i}, i);
      case Syntax::partial: return context_.partial(at(0, i / (size / length)), at(1, i % (size / length)));
      default: return graph_.power(inner_product(0, length), {1, 2});
    }
  }

  constexpr Id of_quaternion(Syntax what, int i) {
    Row<Term, 4> q{};
    for (int e = 0; e < 4; ++e) q[e] = {&graph_, at(0, e)};
    if (what == Syntax::rotation) return (quaternions::scaled_rotation(q, i / 3, i % 3) / quaternions::dot(q, q)).id;
    Row<Term, 4> v{};
    for (int e = 0; e < 4; ++e) v[e] = {&graph_, context_.apply({Syntax::derivative, 0, 0, 1, {}, ""}, q[e].id)};
    return (2 * (quaternions::in_body(q, v, i) / quaternions::dot(q, q))).id;
  }

  constexpr Id cofactor(int i, int j) {
    const Id first = graph_.multiply(at(0, i), at(1, j));
    return graph_.add(first, -graph_.multiply(at(0, j), at(1, i)));
  }

  constexpr Id inner_product(int other, int length) {
    Id sum = zero;
    for (int i = 0; i < length; ++i) sum = graph_.add(sum, graph_.multiply(at(0, i), at(other, i)));
    return sum;
  }

  constexpr Id matrix_product(int i) {
    const int inner = operands_.item[first_ + 1].rows;
    const int columns = operands_.item[first_ + 1].size / inner;
    Id sum = zero;
    for (int k = 0; k < inner; ++k) {
      sum = graph_.add(sum, graph_.multiply(at(0, i / columns * inner + k), at(1, k * columns + i % columns)));
    }
    return sum;
  }

  constexpr Id of_scalars(const Token& token, int i) {
    if (token.syntax == Syntax::placeholder) return argument(token.a, i);
    if (token.arity == 0) return token.syntax == Syntax::whole ? graph_.whole(token.a) : context_.leaf(token, i);
    const Id x = at(0, i);
    const Id y = token.arity > 1 ? at(1, i) : zero;
    switch (token.syntax) {
      case Syntax::add: return graph_.add(x, y);
      case Syntax::subtract: return graph_.add(x, -y);
      case Syntax::multiply: return graph_.multiply_as_written(x, y);
      case Syntax::divide: return graph_.divide_as_written(x, y);
      case Syntax::negate: return -x;
      case Syntax::function: return graph_.call(token.a, x, y);
      case Syntax::external: return external(token.arity, i);
      case Syntax::power: return graph_.power(x, {token.a, token.b});
      case Syntax::min: return graph_.select(graph_.less(y, x), y, x);
      case Syntax::max: return graph_.select(graph_.less(x, y), y, x);
      case Syntax::sum: return total(token.arity, i);
      case Syntax::less: return graph_.less(x, y);
      case Syntax::less_equal: return graph_.opposite(graph_.less(y, x));
      case Syntax::greater: return graph_.less(y, x);
      case Syntax::greater_equal: return graph_.opposite(graph_.less(x, y));
      case Syntax::both: return graph_.both(x, y);
      case Syntax::either: return graph_.either(x, y);
      case Syntax::opposite: return graph_.opposite(x);
      case Syntax::where: return graph_.select(x, y, at(2, i));
      default: return context_.apply(token, x);
    }
  }

  constexpr Id total(int count, int i) {
    Id sum = zero;
    for (int k = 0; k < count; ++k) sum = graph_.add(sum, at(k, i));
    return sum;
  }

  constexpr Id external(int count, int i) {
    Id list = zero;
    for (int k = count - 1; k >= 0; --k) list = graph_.raw(Op::argument, at(k, i), list);
    return graph_.raw(Op::external, list, zero, ExternalCode{external_, 0, 0}.packed());
  }

  Algebra& graph_;
  Context& context_;
  Scalars stack_;
  List<Span, Graph::capacity> operands_;
  List<Span, most_nested> arguments_;
  List<int, most_nested> definitions_;  // the first argument of each
  int first_ = 0;                       // the current token's first operand
  int external_ = 0;
  bool meets_complex_ = false;
};

template <class Context>
constexpr Scalars lower(Algebra& graph, Context& context, Tape tape) {
  return Lowering<Context>(graph, context).run(tape);
}

}  // namespace discretum::detail
