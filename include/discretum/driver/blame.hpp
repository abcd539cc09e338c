// After a failed step, finds the term of the model that has no value. A NaN soon spreads to every unknown, so the
// values of the step cannot tell where it began.
#pragma once

#include <discretum/driver/probe.hpp>
#include <discretum/model/term_text.hpp>

namespace discretum::detail {

// The value of every vertex of a graph, one by one.
template <Real R>
class GraphValues {
 public:
  GraphValues(const Vertex* vertices, int size) : vertices_(vertices), values_(static_cast<std::size_t>(size)) {}

  R operator[](Id id) const {
    return id < 0 ? -values_[static_cast<std::size_t>(-id)] : values_[static_cast<std::size_t>(id)];
  }

  template <class Input>
  void evaluate(const Input& input) {
    for (std::size_t id = 0; id < values_.size(); ++id)
      values_[id] = vertices_[id].op == Op::input ? input(vertices_[id]) : value_of(vertices_[id]);
  }

  // The innermost term under `root` that is NaN, or that divides by zero. Zero if there is none.
  [[nodiscard]] DISCRETUM_COLD Id undefined_term(Id root) const {
    Id parent = zero;
    Id id = unsigned_id(root);
    if (is_finite((*this)[id])) return zero;
    for (Id inner = faulty_operand(id); inner != zero; inner = faulty_operand(id)) parent = std::exchange(id, inner);
    const Vertex& v = vertices_[id];
    if (v.op == Op::external || v.op == Op::input) return zero;
    const bool is_pole = (*this)[v.a] == 0;
    if (is_pole && vertices_[parent].op == Op::multiply) return parent;
    return is_pole || !(magnitude((*this)[id]) > 0) ? id : zero;
  }

  // A term under `root` that has a value, but an infinite slope. Zero if there is none.
  [[nodiscard]] DISCRETUM_COLD Id steep_term(Id root) const {
    std::vector<bool> used(values_.size());
    used[static_cast<std::size_t>(unsigned_id(root))] = true;
    for (Id id = unsigned_id(root); id > one; --id) {
      const Vertex& v = vertices_[id];
      if (!used[static_cast<std::size_t>(id)] || v.op <= Op::input || (v.reads & reads::varying) == 0) continue;
      const bool is_root = v.op == Op::power ? v.b < v.c : is<fn::Pow>(v) && (*this)[v.b] < 1;
      if (is_root ? (*this)[v.a] == 0 : (is<fn::Asin>(v) || is<fn::Acos>(v)) && magnitude((*this)[v.a]) == 1) return id;
      for (const Id operand : operands_of(v).item) used[static_cast<std::size_t>(unsigned_id(operand))] = true;
    }
    return zero;
  }

 private:
  template <class Entry>
  static bool is(const Vertex& v) {
    return v.op == Op::call && v.c == function_index<Entry>;
  }

  // Those that count: of a choice, the condition and the branch that is taken.
  [[nodiscard]] Row<Id, 2> operands_of(const Vertex& v) const {
    if (v.op <= Op::input || v.op == Op::external) return {};
    return {v.a, v.op == Op::power ? zero : v.op == Op::select && (*this)[v.a] == 0 ? v.c : v.b};
  }

  [[nodiscard]] Id faulty_operand(Id id) const {
    for (const Id operand : operands_of(vertices_[id]).item) {
      if (!is_finite((*this)[operand])) return unsigned_id(operand);
    }
    return zero;
  }

  // An external function is not called again, so all that reads one stays unknown.
  [[nodiscard]] DISCRETUM_COLD R value_of(const Vertex& v) const {
    if (v.op == Op::ratio) return static_cast<R>(v.a) / static_cast<R>(v.b);
    const R a = (*this)[v.a];
    if (v.op == Op::power) {
      const R size = detail::apply<fn::Pow>(v.c % 2 == 1 ? magnitude(a) : a, static_cast<R>(v.b) / static_cast<R>(v.c));
      return a < 0 && v.b % 2 != 0 ? -size : size;
    }
    const R b = (*this)[v.b];
    R value = std::numeric_limits<R>::quiet_NaN();
    switch (v.op) {
      case Op::add: return a + b;
      case Op::multiply: return a * b;
      case Op::less: return is_less(a, b);
      case Op::select: return choose(a, b, (*this)[v.c]);
      case Op::call:
        Functions::visit(v.c, [&]<class Function>(Function /*entry*/) {
          if constexpr (Function::arity == 1) value = detail::apply<Function>(a);
          if constexpr (Function::arity == 2) value = detail::apply<Function>(a, b);
        });
        [[fallthrough]];
      default: return value;
    }
  }

  const Vertex* vertices_;
  std::vector<R> values_;
};

// The formula of each scalar unknown, if any of them has a function with an edge to its domain.
template <class M>
struct Suspects {
  static constexpr bool any = [] {
    bool found = false;
    for (Id id = 0; id < M::derivation.graph.size && !found; ++id) {
      const Vertex v = M::derivation.graph.vertex[id];
      const bool has_edge =
          v.op == Op::power ? v.b < 0 || v.c > 1
                            : v.op == Op::call && (v.c == function_index<fn::Log> || v.c == function_index<fn::Pow> ||
                                                   v.c == function_index<fn::Asin> || v.c == function_index<fn::Acos> ||
                                                   v.c == function_index<fn::Rooted>);
      found = has_edge && (v.reads & reads::varying) != 0;
    }
    return found;
  }();

  static constexpr Row<Equation, M::structure.unknowns> formulas = [] {
    Row<Equation, M::structure.unknowns> all{};
    for (int k = 0; k < M::structure.unknowns; ++k) {
      const Id momentum = M::structure.is_action() ? M::derivation.momentum[k] : zero;
      all[k] =
          M::structure.form == Form::implicit ? M::derivation.equations[k] : Equation{M::derivation.rate[k], momentum};
    }
    return all;
  }();

  static constexpr auto orders = exactly<M::structure.unknowns>(M::derivation.order);
};

// The inputs of a model's graph at each of its places. A lattice has one place for each site.
template <class M, Real T>
struct GraphInputs {
  static std::size_t places(const ConsistentPoint<M, T>& /*now*/) { return 1; }

  static BaseOf<T> at(const ConsistentPoint<M, T>& now, const Vertex& v, std::size_t /*place*/) {
    if (v.a != input::unknown) return 0;
    const Variable& owner = M::table.owner(v.b);
    return v.c < owner.levels ? plain(now.point.values[M::table.slot(owner, v.c) + v.b - owner.first]) : BaseOf<T>(0);
  }
};

template <class M, Real T>
class Blame {
  using R = std::conditional_t<std::floating_point<BaseOf<T>>, BaseOf<T>, long double>;
  using Inputs = GraphInputs<M, T>;

 public:
  // Rewrites the error if a term fails at `now`, or on the tangent from there within a step of this length.
  static void explain([[maybe_unused]] StepError& error, [[maybe_unused]] const ConsistentPoint<M, T>& now,
                      [[maybe_unused]] BaseOf<T> length) {
    if constexpr (Suspects<M>::any) {
      using Why = StepError::Cause;
      const Why why = error.cause();
      if (why != Why::not_finite && why != Why::step_too_small && why != Why::no_convergence && why != Why::singular)
        return;
      for (std::size_t place = 0; place < Inputs::places(now); ++place) {
        if (const std::string cause = search(now, static_cast<R>(length), place); !cause.empty()) {
          error = Failure{Why::not_finite, cause, error.time()}.at_step(error.step());
          return;
        }
      }
    }
  }

 private:
  static constexpr int n = M::structure.unknowns;

  DISCRETUM_COLD static std::string search(const ConsistentPoint<M, T>& now, R length, std::size_t place) {
    constexpr int pieces = M::on_sites ? 1 : 8;
    GraphValues<R> values(vertices_of<M>.item, M::derivation.graph.size);
    Row<R, n> derivatives{};
    for (int piece = 0; piece <= pieces; ++piece) {
      const R ahead = length * static_cast<R>(piece) / pieces;
      const R time = static_cast<R>(now.point.time) + ahead;
      const auto stored = [&](const Vertex& v) { return static_cast<R>(Inputs::at(now, v, place)); };
      values.evaluate([&](const Vertex& v) {
        if (v.a == input::constant)
          return v.b >= 0 && v.b < M::structure.constants ? static_cast<R>(plain(now.constants.values[v.b])) : R(0);
        if (v.a == input::time) return time;
        if (v.a != input::unknown || v.c >= Suspects<M>::orders[v.b]) return stored(v);
        const bool is_last = v.c + 1 == Suspects<M>::orders[v.b] && M::structure.form != Form::implicit;
        return stored(v) +
               ahead * (is_last ? derivatives[v.b] : stored({v.op, v.a, v.b, v.c + 1, v.reads, false, zero}));
      });
      for (int k = 0; k < n; ++k) {
        for (const Id root : std::array{Suspects<M>::formulas[k].left, Suspects<M>::formulas[k].right}) {
          const Id term = values.undefined_term(root);
          const Id steep = is_tangent<T> && piece == 0 && term == zero ? values.steep_term(root) : zero;
          if (term != zero || steep != zero) return cause(now, k, term + steep, term == zero, time, place);
        }
        if (piece == 0 && !M::structure.is_action() && is_finite(values[Suspects<M>::formulas[k].left]))
          derivatives[k] = values[Suspects<M>::formulas[k].left];
      }
    }
    return {};
  }

  DISCRETUM_COLD static std::string cause(const ConsistentPoint<M, T>& now, int k, Id term, bool is_steep, R time,
                                          std::size_t place) {
    const Variable& owner = M::table.owner(k);
    const std::string name = element_name(owner.name, owner.shape, k - owner.first, 0);
    return join({is_steep ? "the sensitivity of " : "", name, " is not finite: in the equation of ", name,
                 ", the term ", TermText::of<M>(now.constants)(term),
                 is_steep ? " has no finite derivative" : " has no value", " near t = ", time,
                 M::on_sites ? join({", at site ", place}) : "",
                 "; keep the run within its domain with shorter steps, or give the term its limit there with `where`"});
  }
};

}  // namespace discretum::detail
