// From a formula with discrete operators to one program for a tile of points. A tile is a whole number of every block.
//
// Each vertex is copied for the points of the tile, and beside it, at which it is read. What the next tile would work
// out again at some cost, or could not work out at all, is handed on to it: integrals, and the values of functions.
#pragma once

#include <discretum/calculus/stencil.hpp>
#include <discretum/embedding/grid_weights.hpp>
#include <discretum/graph/program.hpp>
#include <discretum/model/derivation.hpp>
#include <numeric>

namespace discretum::detail {

struct Formula {
  Derivation model;
  Ids roots;
};

// An input of the program: the time or a scalar unknown, so many points from the tile's start.
struct SampleRead {
  int variable;  // -1 for the time
  int element;
  int offset;
};

// A vertex of the formula, with its operands numbered in the order of this list. -1 is none.
struct DomainRule {
  int operands[3];
  int variable;  // if it is a sample
  int stencil;
};

// The program's inputs are the carried values, then the reads. Its outputs are the roots at each point of the tile,
// then the next carried values. Its constants end with h and 1 / h.
struct Tiling {
  Request request;
  int width = 1;
  int warm_up = 0;  // tiles before the first, which fill the carried values of functions
  Ids is_integral;  // for each carried value
  List<SampleRead, most_records> reads;
  List<DomainRule, most_instructions> rules;  // the last is that of the result
};

template <class = void>
class Unroller {
 public:
  constexpr explicit Unroller(const Formula& formula)
      : model_(formula.model), graph_(model_.graph), roots_(formula.roots), dependencies_(graph_, roots_) {}

  constexpr Tiling run() {
    describe();
    for (const Id root : roots_) need(root, {0, tiling_.width - 1});
    for (const Id* id = dependencies_.end(); id != dependencies_.begin();) plan(*--id);
    for (const Id id : dependencies_) copy(id);
    Signature signature{model_.structure.constants + 2, carried_, {}};
    for (const Id id : samples_) signature.inputs.push(id);
    for (int point = 0; point < tiling_.width; ++point) {
      for (const Id root : roots_) signature.outputs.push(at(root, point));
    }
    for (const Id id : handed_on_) signature.outputs.push(id);
    tiling_.request = {graph_, signature};
    return tiling_;
  }

 private:
  [[nodiscard]] constexpr bool varies(Id id) const { return (graph_.reads_of(id) & reads::varying) != 0; }
  [[nodiscard]] constexpr bool is_integral(const Vertex& v) const {
    return v.op == Op::stencil && Stencil::unpack(v.c).kind == Operator::integral;
  }

  // The width of a tile, which vertices hold an integral, and the rules for the domain.
  constexpr void describe() {
    const auto rule_of = [&](Id x) { return rule_[unsigned_id(x)] - 1; };
    for (const Id id : dependencies_) {
      const Vertex v = graph_.vertex[id];
      const Id operands[3] = {v.op > Op::input ? v.a : zero, v.op > Op::negate ? v.b : zero,
                              v.op == Op::select ? v.c : zero};
      sums_[id] = is_integral(v);
      for (const Id operand : operands) sums_[id] = sums_[id] || sums_[unsigned_id(operand)];
      if (v.op == Op::stencil) tiling_.width = std::lcm(tiling_.width, Stencil::unpack(v.c).block());
      tiling_.rules.push({{rule_of(operands[0]), rule_of(operands[1]), rule_of(operands[2])},
                          read_of(id, 0).variable,
                          v.op == Op::stencil ? v.c : -1});
      rule_[id] = tiling_.rules.size;
      reach_[id] = {0, -1};
    }
    tiling_.rules.push({{-1, -1, -1}, -1, -1});
    for (const Id root : roots_) tiling_.rules.push({{rule_of(root), tiling_.rules.size - 1, -1}, -1, -1});
  }

  [[nodiscard]] constexpr SampleRead read_of(Id id, int offset) const {
    if (!model_.is_unknown(id)) return {-1, 0, offset};
    const SymbolTable table = model_.table();
    const Variable& owner = table.owner(graph_.vertex[id].b);
    return {static_cast<int>(&owner - table.begin()), graph_.vertex[id].b - owner.first, offset};
  }

  constexpr void need(Id x, Stretch points) {
    if (varies(x)) reach_[unsigned_id(x)] = reach_[unsigned_id(x)] | points;
  }

  // The last point whose value comes from the tile before.
  [[nodiscard]] constexpr std::int64_t last_carried(Id id) const {
    const Vertex v = graph_.vertex[id];
    const bool costly = v.op == Op::external || v.op == Op::call || (v.op == Op::power && v.c > 1);
    return is_integral(v) ? 0 : costly && !sums_[id] ? reach_[id].last - tiling_.width : reach_[id].first - 1;
  }

  constexpr void plan(Id id) {
    const Vertex v = graph_.vertex[id];
    if (!varies(id) || v.op == Op::input || reach_[id].empty()) return;
    if (is_integral(v)) reach_[id] = reach_[id] | Stretch{0, tiling_.width};
    const Stretch computed{larger(reach_[id].first, last_carried(id) + 1), reach_[id].last};
    if (!is_integral(v))
      tiling_.warm_up += static_cast<int>((computed.first - reach_[id].first + tiling_.width - 1) / tiling_.width);
    need(v.a, v.op == Op::stencil ? operand_reach(Stencil::unpack(v.c), computed) : computed);
    if (v.op > Op::negate) need(v.b, computed);
    if (v.op == Op::select) need(v.c, computed);
  }

  [[nodiscard]] constexpr Id at(Id x, std::int64_t point) const {
    if (!varies(x)) return x;
    const Id copy = copies_[first_copy_[unsigned_id(x)] + static_cast<int>(point - reach_[unsigned_id(x)].first)];
    return x < 0 ? -copy : copy;
  }

  constexpr void copy(Id id) {
    const Vertex v = graph_.vertex[id];
    if (!varies(id)) return;
    const GridWeights weights = v.op == Op::stencil && Stencil::unpack(v.c).kind != Operator::offset
                                    ? grid_weights(Stencil::unpack(v.c).amount)
                                    : GridWeights{};
    first_copy_[id] = copies_.size;
    for (std::int64_t point = reach_[id].first; point <= reach_[id].last; ++point) {
      if (v.op == Op::input || point <= last_carried(id)) {
        copies_.push(model_.extra(carried_.size + samples_.size));
        (v.op == Op::input ? samples_ : carried_).push(copies_[copies_.size - 1]);
        if (v.op == Op::input) tiling_.reads.push(read_of(id, static_cast<int>(point)));
      } else if (v.op == Op::stencil) {
        copies_.push(apply(id, weights, point));
      } else {
        copies_.push(rebuild(graph_, v, at(v.a, point), v.op == Op::power ? v.b : at(v.b, point),
                             v.op == Op::select ? at(v.c, point) : v.c));
      }
    }
    for (std::int64_t point = reach_[id].first;
         v.op != Op::input && point <= smaller(last_carried(id), reach_[id].last); ++point) {
      handed_on_.push(at(id, point + tiling_.width));
      tiling_.is_integral.push(is_integral(v) ? 1 : 0);
    }
  }

  constexpr Id apply(Id id, const GridWeights& weights, std::int64_t point) {
    const Id x = graph_.vertex[id].a;
    const Stencil stencil = Stencil::unpack(graph_.vertex[id].c);
    const int p = stencil.block();
    const int node = stencil.first_node();
    const Id h = model_.constant(model_.structure.constants);
    const Id per_h = model_.constant(model_.structure.constants + 1);
    Id sum = zero;
    const auto add = [&](Fraction weight, Id unit, Id value) {
      sum = graph_.add(sum, graph_.multiply(graph_.multiply(graph_.ratio(weight), unit), value));
    };
    const std::int64_t start = stencil.below(point - (stencil.kind == Operator::integral ? 1 : node));
    switch (stencil.kind) {
      case Operator::offset: return at(x, point + stencil.amount);
      case Operator::derivative:
        // Differences make D of a constant exactly zero.
        for (int j = 1; j <= p; ++j)
          add(weights.derivative[point - start - node][j], per_h, graph_.add(at(x, start + j), -at(x, start)));
        return sum;
      case Operator::integral:
        for (int j = 0; j < p; ++j) add(weights.gain[point - start - 1][j], h, at(x, start + node + j));
        return graph_.add(at(id, start), sum);
      case Operator::weighted: add(weights.gain[p - 1][point - start - node], one, at(x, point)); return sum;
      default:
        for (std::int64_t from = stencil.below(point - 1); from <= point; from += p) {
          for (int i = 0; i < p; ++i)
            add(weights.gain[p - 1][i] * weights.derivative[i][point - from], per_h, at(x, from + node + i));
        }
        return sum;
    }
  }

  Derivation model_;
  Algebra& graph_;
  Ids roots_;
  Dependencies dependencies_;
  Tiling tiling_;
  Ids carried_;
  Ids samples_;
  Ids handed_on_;
  List<Id, 4 * Graph::capacity> copies_;
  Stretch reach_[Graph::capacity]{};
  int first_copy_[Graph::capacity]{};
  int rule_[Graph::capacity]{};
  bool sums_[Graph::capacity]{};
};

}  // namespace discretum::detail
