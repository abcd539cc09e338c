// What is printed of a scheme, copied out of its type, and its graph as tidy formulas.
#pragma once

#include <discretum/calculus/operators.hpp>
#include <discretum/io/expression_text.hpp>
#include <discretum/io/tidy.hpp>
#include <discretum/lattice/lattice_model.hpp>
#include <discretum/model/term_text.hpp>
#include <functional>
#include <map>

namespace discretum::detail {

struct Blueprint {
  std::string embedding;
  int block = 0;  // signed, for an embedding on the grid's own points
  int order = 0;
  bool has_pairs = false;
  std::vector<Id> summands;
  int first_of_box = -1;
  bool has_impulses = false;
  bool is_lifted = false;
  int substeps = 1;
  KernelKind kernel{};
  std::vector<double> nodes;
  std::vector<std::vector<double>> weights;  // a, then b

  Structure structure;
  SymbolTable table;
  std::vector<std::string> parts;
  std::vector<double> numbers;
  std::vector<std::string> externals;  // the names of those that have one
  std::vector<Vertex> graph;
  std::vector<int> orders;
  std::vector<Id> rates;
  std::vector<Id> momenta;
  std::vector<Equation> equations;
  std::vector<Equation> constraints;
};

template <const auto& Whole, auto Member>
auto run_time_copy() {
  static constexpr auto copy = exactly<(Whole.*Member).size>(Whole.*Member);
  return std::vector(copy.item, copy.item + (Whole.*Member).size);
}

template <Embedding E>
std::string name_of_embedding() {
  if constexpr (!std::same_as<E, InnerOf<E>>)
    return join({"Composed<", name_of_embedding<InnerOf<E>>(), ", ", order_of<E>, ">"});
  return Definition<E>::number == 0 ? Definition<E>::name
                                    : join({Definition<E>::name, "<", Definition<E>::number, ">"});
}

template <Embedding E, Expression... Parts>
Blueprint blueprint_of(const Scheme<E, Parts...>& scheme, bool latex) {
  using M = typename Scheme<E, Parts...>::Model;
  constexpr int s = stages_of<E>;
  Blueprint print;
  print.embedding = name_of_embedding<E>();
  print.block = signed_block<E>;
  // The conjugate weights are exact to the degree by which the quadrature exceeds its nodes.
  print.order =
      M::structure.is_variational() && Collocation<E> ? smaller(order_of<E>, 2 * (order_of<E> - s) + 2) : order_of<E>;
  print.substeps = substeps_of<E>;
  if constexpr (M::on_sites && !M::structure.on_tree) {
    static constexpr auto totals = exactly<M::lattice.totals.size>(M::lattice.totals);
    constexpr int first_of_box = M::derivation.declarations.constants;
    print.has_pairs = M::has_pairs && M::structure.is_action();
    for (int t = 0; t < M::outer_channels - M::structure.unknowns; ++t) print.summands.push_back(totals[t].summand);
    print.first_of_box = first_of_box;
  }
  print.has_impulses = impulses::are_needed<E>(M::structure);
  print.is_lifted = is_lifted<M, E>;
  print.kernel = scheme.kernel_kind;
  const Tableau<double, s> w = converted<double>(tableau_of<E>);
  print.nodes.assign(w.c.item, w.c.item + s);
  for (int i = 0; i <= s; ++i)
    print.weights.emplace_back(i < s ? w.a[i].item : w.b.item, (i < s ? w.a[i].item : w.b.item) + s);

  print.structure = M::structure;
  print.table = M::table;
  if constexpr (!Deferred<M>) {
    hana::unpack(scheme.parts, [&](const Parts&... parts) { print.parts = {detail::written(parts, latex)...}; });
    const auto captured = detail::captured_by<double>(scheme);
    print.numbers.assign(captured.values.item, captured.values.item + M::structure.numbers);
    for (const Token& token : M::tape) {
      if (token.syntax == Syntax::external) print.externals.emplace_back(token.name);
    }
    print.graph.assign(std::begin(vertices_of<M>.item), std::end(vertices_of<M>.item));
    print.orders = run_time_copy<M::derivation, &Derivation::order>();
    print.rates = run_time_copy<M::derivation, &Derivation::rate>();
    print.momenta = run_time_copy<M::derivation, &Derivation::momentum>();
    print.equations = run_time_copy<M::derivation, &Derivation::equations>();
    print.constraints = run_time_copy<M::derivation, &Derivation::constraints>();
  }
  return print;
}

// Reads a blueprint's graph. `varying` says what the time and the unknowns stand for.
class GraphReader {
 public:
  GraphReader(const Blueprint& print, const Notation& notation, Tidier& tidier,
              std::function<Polynomial(const Vertex&)> varying)
      : print_(print), n_(notation), tidier_(tidier), varying_(std::move(varying)) {}

  Polynomial operator()(Id id) {
    if (id < 0) return Tidier::add({}, (*this)(-id), -1);
    if (const auto known = known_.find(id); known != known_.end()) return known->second;
    return known_[id] = read(vertex(id));
  }

 private:
  [[nodiscard]] const Vertex& vertex(Id id) const { return print_.graph[static_cast<std::size_t>(unsigned_id(id))]; }

  [[nodiscard]] Polynomial constant(int slot) const {
    for (const Variable& variable : print_.table) {
      if (!variable.is_unknown() && slot >= variable.first && slot < variable.first + variable.shape.size()) {
        return Tidier::atom(n_.symbol(variable.name, variable.shape, slot - variable.first), true);
      }
    }
    if (const int axis = slot - print_.first_of_box; print_.first_of_box >= 0 && axis >= 0)
      return tidier_.power(Tidier::atom(n_.symbol("box", {3}, axis % 3), true), {axis < 3 ? 1 : -1, 1});
    return Tidier::number(print_.numbers[static_cast<std::size_t>(slot)]);
  }

  Polynomial general_power(const Polynomial& base, const Polynomial& exponent) {
    if (exponent.empty()) return Tidier::number(1);
    const double halves = 2 * exponent[0].coefficient;
    if (exponent.size() == 1 && exponent[0].factors.empty() && halves == std::round(halves) &&
        magnitude(halves) < 1000) {
      return tidier_.power(base, Fraction{static_cast<long long>(halves), 2}.reduced());
    }
    return Tidier::atom(n_.power(tidier_.shortened(tidier_.write(base)), tidier_.write(exponent)), false);
  }

  Polynomial of_lattice(const Vertex& v) {
    if (v.a == input::around)
      return tidier_.call("sum_neighbours", {(*this)(print_.summands[static_cast<std::size_t>(v.b)])});
    if (v.a == input::field || v.a == input::edge) {
      const Variable& variable = print_.table[v.c];
      return Tidier::atom(
          n_.symbol(variable.name, variable.shape, v.b - first_field_channel(print_.table, v.c, variable.on_edges)),
          true);
    }
    const Reach reach = Reach::unpack(v.c);
    if (reach.partner) return tidier_.call("other", {(*this)(v.b)});
    return tidier_.call(ExpressionWriter::shift_name(reach.i, reach.j, reach.k, n_), {(*this)(v.b)});
  }

  // Such as external1_2: the derivative of the first callable by its second argument.
  Polynomial external(const Vertex& v) {
    std::vector<Polynomial> arguments;
    for (Id list = v.a; list != zero; list = vertex(list).b) arguments.push_back((*this)(vertex(list).a));
    const ExternalCode code = ExternalCode::unpack(v.c);
    const auto count = static_cast<int>(arguments.size());
    std::string name = print_.externals[static_cast<std::size_t>(code.slot)];
    if (name.empty()) name = join({"external", code.slot + 1});
    if (code.order == 2) append(name, {"_", code.index / count + 1});
    if (code.order > 0) append(name, {"_", code.index % count + 1});
    return tidier_.call(name, arguments);
  }

  Polynomial read(const Vertex& v) {
    GraphReader& of = *this;
    switch (v.op) {
      case Op::ratio: return Tidier::number(static_cast<double>(v.a) / v.b);
      case Op::input: return v.a == input::constant ? constant(v.b) : v.a >= input::field ? of_lattice(v) : varying_(v);
      case Op::add: return Tidier::add(of(v.a), of(v.b));
      case Op::multiply: return tidier_.multiply(of(v.a), of(v.b));
      case Op::power: return tidier_.power(of(v.a), {v.b, v.c});
      case Op::less:
        return Tidier::atom(n_.infix(tidier_.write(of(v.a)), "<", tidier_.write(of(v.b)), Binds::relation), false);
      case Op::external: return external(v);
      // A choice on a plain number gives a limit at one point, such as the tip of a norm.
      case Op::select:
        return v.b != v.c && (vertex(v.a).op == Op::less || vertex(v.a).op == Op::select)
                   ? tidier_.call("where", {of(v.a), of(v.b), of(v.c)})
                   : of(v.b);
      default: break;
    }
    if (v.c == function_index<fn::Damped>) return tidier_.multiply(of(v.a), of(v.b));
    if (v.c == function_index<fn::Rooted> || v.c == function_index<fn::Carry>) return of(v.a);
    if (v.c == function_index<fn::Pow>) return general_power(of(v.a), of(v.b));
    return Functions::arities[v.c] == 1 ? tidier_.call(Functions::names[v.c], {of(v.a)})
                                        : tidier_.call(Functions::names[v.c], {of(v.a), of(v.b)});
  }

  const Blueprint& print_;
  Notation n_;
  Tidier& tidier_;
  std::function<Polynomial(const Vertex&)> varying_;
  std::map<Id, Polynomial> known_;
};

}  // namespace discretum::detail
