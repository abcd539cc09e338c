// A scheme in print: what it is, which kernel runs it, and the equations that were derived.
#pragma once

#include <cstring>
#include <discretum/embedding/grid_weights.hpp>
#include <discretum/io/blueprint.hpp>
#include <discretum/io/sheet.hpp>

namespace discretum::detail {

inline const char* kernel_reason(const Blueprint& print) {
  const Structure& s = print.structure;
  switch (print.kernel) {
    case KernelKind::tableau:
      return s.form == Form::implicit ? "explicit stages, each with a small Newton solve, because the tableau is "
                                        "explicit and the equations are not"
                                      : "explicit, because each stage reads only those before it";
    case KernelKind::splitting:
      return s.constraints > 0 ? "RATTLE, because the model is separable and constrained"
                               : "explicit kicks and drifts, because the model is separable";
    case KernelKind::newton:
      return s.form == Form::implicit ? "simplified Newton, because the equations are implicit"
                                      : "simplified Newton, because the embedding is meant for stiff problems";
    default:
      return s.second_order ? "fixed point on the accelerations with the stages in SIMD lanes, because the step is "
                              "implicit and of second order"
                            : "fixed point with the stages in SIMD lanes, because the step is implicit";
  }
}

class SchemeWriter {
 public:
  SchemeWriter(const Blueprint& print, bool latex)
      : print_(print),
        n_(latex),
        sheet_(n_),
        tidy_(n_, free_name({"w", "u", "aux"})),
        step_(free_name({"h", "dt", "step"})),
        index_(free_name({"k", "n", "l"})) {}

  std::string write() {
    const Structure& s = print_.structure;
    const char* form = s.is_variational()                                            ? "variational"
                       : print_.table.owner(s.unknowns - 1).role == Syntax::integral ? "integral"
                                                                                     : "differential";
    sheet_.words(join({print_.embedding, ", ", form, " form, order ", print_.order, "."}));
    sheet_.words(join({"Kernel: ", kernel_reason(print_), "."}));
    if (s.is_deferred) {
      sheet_.words(join(
          {"The model has ", s.unknowns, " unknowns. It is too large to print, and is derived at its first run."}));
      write_weights();
      return sheet_.finish();
    }
    sheet_.words("Model:");
    for (const std::string& part : print_.parts) sheet_.formula({part});
    if (s.is_degenerate) sheet_.words("L is linear in a velocity, so its Euler-Lagrange equations are embedded.");
    if (s.invariants > 0) write_invariants();
    if (print_.is_lifted)
      sheet_.words("On a Grid, both ends of a step are shifted by its error, to keep it symplectic.");
    if (const char* name = print_.table.an_orientation())
      sheet_.words(join({"The elements of an orientation, such as ", name, ", are those of its quaternion."}));
    if (s.on_tree) {
      sheet_.words("The forces and the momenta come from one walk down the tree and one back up.");
      write_weights();
    } else if (print_.block != 0 && !print_.has_impulses && (!s.is_variational() || (s.is_action() && block() == 1))) {
      write_operator_form();
      write_stencil();
    } else {
      write_stages();
    }
    if (print_.has_pairs) sheet_.words("Each force also has the derivative of sum_pairs.");
    if (!tidy_.named().empty()) sheet_.words("Abbreviations:");
    for (std::size_t i = 0; i < tidy_.named().size(); ++i) sheet_.equation({tidy_.name(i).text}, {tidy_.named()[i]});
    return sheet_.finish();
  }

 private:
  [[nodiscard]] std::string free_name(std::initializer_list<const char*> choices) const {
    for (const char* choice : choices) {
      const auto clashes = [&](const Variable& variable) {
        return std::string_view(variable.name).starts_with(choice) &&
               std::strspn(variable.name + std::strlen(choice), "0123456789") ==
                   std::strlen(variable.name + std::strlen(choice));
      };
      if (std::ranges::none_of(print_.table, clashes)) return choice;
    }
    return join({*choices.begin(), "_"});
  }

  [[nodiscard]] int block() const { return print_.block < 0 ? -print_.block : print_.block; }
  [[nodiscard]] int order(int scalar) const { return print_.orders[static_cast<std::size_t>(scalar)]; }
  [[nodiscard]] Polynomial step() const { return Tidier::atom(n_.symbol(step_), true); }
  [[nodiscard]] std::string point(int offset) const {
    return join({index_, offset > 0 ? "+" : "", offset == 0 ? "" : join({offset})});
  }

  // A scalar unknown, or a quantity such as its force.
  [[nodiscard]] Written unknown(int scalar, int dots, const std::string& when, const char* quantity = nullptr) const {
    const Variable& owner = print_.table.owner(scalar);
    int ordinal = 0;
    for (const Variable& other : print_.table)
      ordinal += other.role == Syntax::integral && other.first <= scalar ? 1 : 0;
    const std::string name = owner.role == Syntax::integral ? join({"I", ordinal}) : owner.name;
    Written own = n_.symbol(name, owner.shape, scalar - owner.first, dots, quantity == nullptr ? when : "");
    if (quantity == nullptr) return own;
    return {n_.is_latex() ? join({quantity, "^{", own.text, "}_{", when, "}"})
                          : join({quantity, "_", own.text, "[", when, "]"})};
  }

  template <class Unknown>
  GraphReader reader(const Polynomial& time, Unknown of_unknown) {
    return {print_, n_, tidy_, [=](const Vertex& v) { return v.a == input::time ? time : of_unknown(v.b, v.c); }};
  }

  void equation(const Polynomial& left, const Polynomial& right) {
    sheet_.equation(tidy_.terms(left), tidy_.terms(right));
  }

  [[nodiscard]] std::string operator_name(bool forward) const {
    const std::string name = forward ? n_.pick("Δ", "\\Delta") : n_.pick("∇", "\\nabla");
    return block() == 1 ? name : join({name, n_.pick("", "_{"), block(), n_.pick("", "}")});
  }

  void write_invariants() {
    GraphReader of = reader(Tidier::atom(n_.symbol("t"), false),
                            [this](int scalar, int dots) { return Tidier::atom(unknown(scalar, dots, ""), false); });
    for (const Equation& each : print_.equations) {
      const auto times = std::ranges::count(print_.constraints, each.part, &Equation::part);
      if (times == 0) continue;
      sheet_.words(join({"Equation ", each.part, " was differentiated ",
                         times == 1   ? "once"
                         : times == 2 ? "twice"
                                      : join({times, " times"}),
                         ", to:"}));
      equation(of(each.left), of(each.right));
    }
    sheet_.words("The end of each step is moved onto:");
    for (const Equation& each : print_.constraints) equation(of(each.left), of(each.right));
  }

  void write_operator_form() {
    sheet_.words("Operator form:");
    GraphReader of = reader(Tidier::atom(n_.symbol("t"), false), [this](int scalar, int derivative) {
      Written x = unknown(scalar, 0, "");
      for (int d = 0; d < derivative; ++d) x = n_.call(operator_name(print_.block > 0), {x});
      return Tidier::atom(x, false);
    });
    for (std::size_t k = 0; k < print_.orders.size(); ++k) {
      if (print_.structure.is_action()) {
        equation(Tidier::atom(n_.call(operator_name(print_.block < 0), {tidy_.write(of(print_.momenta[k]))}), false),
                 of(print_.rates[k]));
      } else {
        equation(of(print_.equations[k].left), of(print_.equations[k].right));
      }
    }
  }

  // Blocks of one interval nest their differences. In longer ones each derivative below the highest is a sequence.
  Polynomial difference(int scalar, int derivative, int offset) {
    if (derivative == 0 || (block() > 1 && derivative < order(scalar)))
      return Tidier::atom(unknown(scalar, derivative, point(offset)), false);
    return difference_of(scalar, derivative - 1, offset);
  }

  Polynomial difference_of(int scalar, int derivative, int offset) {
    const int start = block() > 1 ? 0 : offset - (print_.block < 0 ? 1 : 0);
    const GridWeights weights = grid_weights(print_.block);
    Polynomial sum;
    for (int j = block(); j >= 0; --j) {
      const Fraction w = weights.derivative[offset - start - (print_.block < 0 ? 1 : 0)][j];
      sum = Tidier::add(sum, difference(scalar, derivative, start + j),
                        static_cast<double>(w.p) / static_cast<double>(w.q));
    }
    return tidy_.multiply(tidy_.power(step(), {-1, 1}), sum);
  }

  GraphReader at_point(int offset) {
    return reader(Tidier::atom(n_.symbol("t", {}, -1, 0, point(offset)), false),
                  [this, offset](int scalar, int derivative) { return difference(scalar, derivative, offset); });
  }

  void write_stencil() {
    sheet_.words(block() == 1 ? "Stencil:" : join({"Stencil, for ", index_, " a multiple of ", block(), ":"}));
    const int first = block() > 1 && print_.block < 0 ? 1 : 0;
    for (int offset = first; offset < first + block(); ++offset) {
      GraphReader of = at_point(offset);
      for (int k = 0; k < print_.structure.unknowns; ++k) {
        const auto i = static_cast<std::size_t>(k);
        if (print_.structure.is_action()) {
          const int later = print_.block < 0 ? 1 : 0;
          const Polynomial change =
              Tidier::add(at_point(later)(print_.momenta[i]), at_point(later - 1)(print_.momenta[i]), -1);
          equation(tidy_.multiply(tidy_.power(step(), {-1, 1}), change), of(print_.rates[i]));
          continue;
        }
        for (int d = 1; block() > 1 && d < order(k); ++d)
          equation(difference_of(k, d - 1, offset), difference(k, d, offset));
        equation(of(print_.equations[i].left), of(print_.equations[i].right));
      }
    }
  }

  // stage = start + h sum_j weight_j rate_j.
  void write_sum(const Written& stage, const Written& start, const char* weight, const Written& rate) {
    sheet_.equation({stage.text}, {start.text, join({"+ ", n_.symbol(step_).text, n_.pick("*sum_j ", " \\sum_j "),
                                                     weight, n_.pick("*", " "), rate.text})});
  }

  void write_stages() {
    const Structure& s = print_.structure;
    if (print_.substeps > 1)
      sheet_.words(
          join({"A step is ", print_.substeps, " of the steps below, with lengths that add up to ", step_, "."}));
    sheet_.words(join({"Stage equations, with i and j over the stages 1 to ", print_.nodes.size(), ", and ", index_,
                       " a grid point:"}));
    const Written time = n_.symbol("t", {}, -1, 0, "i");
    sheet_.equation({time.text}, {n_.symbol("t", {}, -1, 0, point(0)).text,
                                  join({"+ ", n_.product(n_.symbol("c", {}, -1, 0, "i"), n_.symbol(step_)).text})});
    GraphReader of = reader(Tidier::atom(time, false),
                            [this](int scalar, int dots) { return Tidier::atom(unknown(scalar, dots, "i"), false); });
    for (int k = 0; k < s.unknowns; ++k) {
      const auto i = static_cast<std::size_t>(k);
      if (s.is_action()) {
        equation(Tidier::atom(unknown(k, 0, "i", "p"), false), of(print_.momenta[i]));
        const Polynomial reaction = s.constraints > 0 ? Tidier::atom(unknown(k, 0, "i", "R"), false) : Polynomial{};
        equation(Tidier::atom(unknown(k, 0, "i", "F"), false), Tidier::add(of(print_.rates[i]), reaction));
      } else {
        equation(of(print_.equations[i].left), of(print_.equations[i].right));
      }
    }
    for (const Equation& constraint : print_.constraints) {
      if (!print_.has_impulses && s.invariants == 0) equation(of(constraint.left), of(constraint.right));
    }
    write_sums("i", n_.pick("a[i,j]", "a_{ij}"), n_.pick("â[i,j]", "\\hat{a}_{ij}"));
    sheet_.words(
        print_.has_impulses
            ? "R is the force that the constraints exert. The step, between two impulses that keep it on them:"
        : s.constraints > 0
            ? "R is a combination of the constraints' gradients. The step, after which D of each constraint holds too:"
            : "The step:");
    write_sums(point(1), n_.pick("b[j]", "b_j"), n_.pick("b[j]", "b_j"));
    write_weights();
  }

  void write_sums(const std::string& when, const char* weight, const char* conjugate) {
    const Structure& s = print_.structure;
    for (int k = 0; k < s.unknowns; ++k) {
      const bool is_momentum = s.form == Form::hamiltonian && print_.momenta[static_cast<std::size_t>(k)] == zero;
      for (int d = 0; d < (s.is_action() ? 1 : order(k)); ++d) {
        const bool second = is_momentum || (d == 1 && print_.kernel == KernelKind::splitting);
        write_sum(unknown(k, d, when), unknown(k, d, point(0)), second ? conjugate : weight, unknown(k, d + 1, "j"));
      }
      if (s.is_action())
        write_sum(unknown(k, 0, when, "p"), unknown(k, 0, point(0), "p"), conjugate, unknown(k, 0, "j", "F"));
    }
  }

  void write_row(const std::string& name, const std::vector<double>& values) {
    std::vector<std::string> pieces;
    pieces.reserve(values.size());
    for (const double& value : values)
      pieces.push_back(
          join({tidy_.write(Tidier::number(value)).text, &value == &values.back() ? "" : n_.pick(",", ",\\;")}));
    sheet_.equation({name}, pieces);
  }

  void write_weights() {
    sheet_.words("Weights:");
    write_row("c", print_.nodes);
    write_row("b", print_.weights.back());
    for (std::size_t i = 0; i < print_.nodes.size(); ++i)
      write_row(n_.symbol("a", {}, -1, 0, join({i + 1})).text, print_.weights[i]);
    if (print_.structure.is_variational() || print_.kernel == KernelKind::splitting) {
      sheet_.formula({n_.pick("â[i,j] = b[j] - b[j]*a[j,i]/b[i]", "\\hat{a}_{ij} = b_j - b_j a_{ji} / b_i")});
    }
  }

  const Blueprint& print_;
  Notation n_;
  Sheet sheet_;
  Tidier tidy_;
  std::string step_;
  std::string index_;
};

}  // namespace discretum::detail
