// An expression, written as it was typed.
#pragma once

#include <discretum/core/elementary.hpp>
#include <discretum/expression/tape.hpp>
#include <discretum/io/notation.hpp>

namespace discretum::detail {

class ExpressionWriter {
 public:
  ExpressionWriter(const Notation& notation, const double* numbers) : n_(notation), numbers_(numbers) {}

  Written write(Tape tape) {
    std::vector<Written> stack;
    for (const Token& token : tape) {
      const std::vector<Written> operands(stack.end() - token.arity, stack.end());
      stack.resize(stack.size() - operands.size());
      stack.push_back(token.arity == 0 ? leaf(token) : branch(token, operands));
    }
    return stack.back();
  }

  // Such as "Forward<2>", for a signed block.
  static std::string embedding_name(int block) {
    return join({block > 0 ? "Forward<" : "Backward<", block > 0 ? block : -block, ">"});
  }

  static std::string shift_name(int i, int j, int k, const Notation& n) {
    return join({n.pick("shift<", "\\mathrm{shift}_{"), i, j == 0 && k == 0 ? "" : join({", ", j}),
                 k == 0 ? "" : join({", ", k}), n.pick(">", "}")});
  }

 private:
  Written complex_number() {
    const double re = *numbers_++;
    const double im = *numbers_++;
    const auto imaginary = [&](double value) {
      return Written{join({n_.is_latex() && value == 1 ? "" : n_.number(value).text, "i"}), n_.number(value).binds};
    };
    return re == 0 ? imaginary(im) : n_.infix(n_.number(re), im < 0 ? "-" : "+", imaginary(magnitude(im)), Binds::sum);
  }

  Written captured(int rows, int columns, bool is_complex) {
    if (rows == 0) return is_complex ? complex_number() : n_.number(*numbers_++);
    std::vector<Written> parts;
    parts.reserve(static_cast<std::size_t>(rows));
    for (int i = 0; i < rows; ++i) parts.push_back(captured(columns, 0, is_complex));
    return n_.call("vec", parts);
  }

  Written leaf(const Token& token) {
    if (token.syntax == Syntax::number) return captured(token.shape.rows, token.shape.columns, token.shape.is_complex);
    return token.syntax == Syntax::whole ? n_.number(token.a) : n_.symbol(token.name);
  }

  [[nodiscard]] Written calculus(const Token& token, const Written& operand) const {
    const bool is_integral = token.syntax == Syntax::integral;
    if (!n_.is_latex())
      return n_.call(
          join({is_integral ? "integral" : "D", token.a == 0 ? "" : join({"<", embedding_name(token.a), ">"})}),
          {operand});
    const std::string pinned = join({token.a > 0 ? "\\Delta_{" : "\\nabla_{", token.a > 0 ? token.a : -token.a, "}"});
    if (token.a != 0) return n_.call(is_integral ? join({"\\mathrm{J}_{", pinned, "}"}) : pinned, {operand});
    if (is_integral) return {join({"\\int ", n_.within(operand, Binds::product), " \\, dt"}), Binds::product};
    const bool is_letter = operand.text.size() == 1 ||
                           (operand.text.starts_with("{\\") && operand.text.find('}') + 1 == operand.text.size());
    return is_letter ? Written{join({"\\dot{", operand.text, "}"})}
                     : Written{join({"\\frac{d}{dt}", n_.within(operand, Binds::atom)}), Binds::product};
  }

  [[nodiscard]] Written branch(const Token& token, const std::vector<Written>& x) const {
    switch (token.syntax) {
      case Syntax::add:
      case Syntax::sum:
        return std::accumulate(x.begin() + 1, x.end(), x[0],
                               [&](const Written& a, const Written& b) { return n_.infix(a, "+", b, Binds::sum); });
      case Syntax::subtract: return n_.infix(x[0], "-", x[1], Binds::sum);
      case Syntax::multiply:
        return is_negative(x[0]) ? negated(n_.product(positive(x[0]), x[1])) : n_.product(x[0], x[1]);
      case Syntax::divide: return n_.quotient(x[0], x[1]);
      case Syntax::negate: return negated(x[0]);
      case Syntax::power: return n_.power(x[0], token.a, token.b);
      case Syntax::function:
        return token.a == function_index<fn::Pow> ? n_.power(x[0], x[1]) : n_.call(Functions::names[token.a], x);
      case Syntax::less: return n_.infix(x[0], "<", x[1], Binds::relation);
      case Syntax::less_equal: return n_.infix(x[0], n_.pick("<=", "\\le"), x[1], Binds::relation);
      case Syntax::greater: return n_.infix(x[0], ">", x[1], Binds::relation);
      case Syntax::greater_equal: return n_.infix(x[0], n_.pick(">=", "\\ge"), x[1], Binds::relation);
      case Syntax::equation: return n_.infix(x[0], n_.pick("==", "="), x[1], Binds::relation);
      case Syntax::both:
        return {join({n_.within(x[0], Binds::relation), n_.pick(" && ", " \\land "), n_.within(x[1], Binds::relation)}),
                Binds::choice};
      case Syntax::either: return n_.infix(x[0], n_.pick("||", "\\lor"), x[1], Binds::choice);
      case Syntax::opposite: return {join({n_.pick("!", "\\lnot "), n_.within(x[0], Binds::atom)}), Binds::power};
      case Syntax::derivative:
      case Syntax::integral: return calculus(token, x[0]);
      case Syntax::index:
        return {n_.is_latex() ? join({"{", n_.within(x[0], Binds::atom), "}_{", token.a, "}"})
                              : join({n_.within(x[0], Binds::atom), "[", token.a, "]"})};
      case Syntax::arguments:
        return std::accumulate(x.begin() + 1, x.end(), x[0], [](const Written& a, const Written& b) {
          return Written{join({a.text, ", ", b.text})};
        });
      case Syntax::running_spin: return n_.call("angular_velocity", {n_.call("running_product", {x[0]})});
      case Syntax::part: return n_.part(static_cast<Part>(token.a), x[0]);
      case Syntax::rotation: return x[0];
      case Syntax::spin: return n_.call("angular_velocity", x);
      case Syntax::defined: return n_.call(token.name, {x[0]});
      case Syntax::shift: return n_.call(shift_name(token.a, token.second_step(), token.third_step(), n_), x);
      default: return n_.call(call_name(token), x);
    }
  }

  [[nodiscard]] Written negated(const Written& x) const {
    return {join({"-", n_.within(x, Binds::product)}), Binds::sum};
  }
  static bool is_negative(const Written& x) { return x.text.starts_with('-') && x.text.find(' ') == std::string::npos; }
  static Written positive(const Written& x) { return {x.text.substr(1), Binds::product}; }

  static std::string call_name(const Token& token) {
    switch (token.syntax) {
      case Syntax::external: return "external";
      case Syntax::min: return "min";
      case Syntax::max: return "max";
      case Syntax::where: return "where";
      case Syntax::offset: return token.a < 0 ? "lag" : "lead";
      case Syntax::momentum: return "momentum";
      case Syntax::constraint_force: return "constraint_force";
      case Syntax::other: return "other";
      case Syntax::site_sum: return "sum";
      case Syntax::pair_sum: return "sum_pairs";
      case Syntax::neighbour_sum: return "sum_neighbours";
      case Syntax::separation: return "separation";
      case Syntax::within: return "within";
      case Syntax::parent: return "parent";
      case Syntax::running_sum: return "running_sum";
      case Syntax::running_product: return "running_product";
      case Syntax::dot: return "dot";
      case Syntax::cross: return "cross";
      case Syntax::norm: return "norm";
      case Syntax::matmul: return "matmul";
      case Syntax::transpose: return "transpose";
      case Syntax::partial: return "partial";
      case Syntax::force: return "force";
      case Syntax::constraint: return "constraint";
      case Syntax::hamiltonian: return "hamiltonian";
      case Syntax::euler_lagrange: return "euler_lagrange";
      default: return "vec";
    }
  }

  Notation n_;
  const double* numbers_;
};

template <Expression E>
std::string written(const E& expression, bool latex) {
  return ExpressionWriter(Notation(latex), detail::numbers_in<double>(expression).item).write(tokens_of<E>).text;
}

}  // namespace discretum::detail
