// The discrete operators as vertices of a graph, and where on a grid their results exist.
#pragma once

#include <cstdint>
#include <discretum/core/scalar.hpp>
#include <discretum/graph/graph.hpp>

namespace discretum::detail {

// The last two are the parts of an action's gradient: the transpose of D, and the quadrature weight of each point.
enum class Operator : std::uint8_t { offset, derivative, integral, transposed, weighted };

struct Stencil {
  Operator kind;
  int amount;  // the offset, or the block, negative if it is backward

  static constexpr Stencil unpack(int code) { return {static_cast<Operator>(code / 32), code % 32 - 16}; }
  [[nodiscard]] constexpr int block() const { return kind == Operator::offset ? 1 : amount < 0 ? -amount : amount; }
  [[nodiscard]] constexpr int first_node() const { return amount < 0 ? 1 : 0; }

  // Even of a constant, the result varies along the grid.
  constexpr Id of(Graph& graph, Id operand) const {
    return graph.intern(Op::stencil, operand, zero, static_cast<int>(kind) * 32 + amount + 16,
                        graph.reads_of(operand) | reads::time, false);
  }

  // The start of the block that point k lies in or begins, and the end of the one that it lies in or ends.
  [[nodiscard]] constexpr std::int64_t below(std::int64_t k) const { return k - (k % block() + block()) % block(); }
  [[nodiscard]] constexpr std::int64_t above(std::int64_t k) const { return -below(-k); }
};

// The points from `first` to `last`. It may be empty.
struct Stretch {
  std::int64_t first;
  std::int64_t last;

  [[nodiscard]] constexpr bool empty() const { return last < first; }
  [[nodiscard]] constexpr bool holds(std::int64_t k) const { return k >= first && k <= last; }
  constexpr Stretch operator&(const Stretch& other) const {
    return {larger(first, other.first), smaller(last, other.last)};
  }

  constexpr Stretch operator|(const Stretch& other) const {
    return empty() ? other : other.empty() ? *this : Stretch{smaller(first, other.first), larger(last, other.last)};
  }
};

// Where the result exists, given where the operand does. An operator takes its blocks whole.
constexpr Stretch result_domain(Stencil stencil, Stretch operand) {
  const int node = stencil.first_node();
  const std::int64_t last_whole = stencil.below(operand.last + 1 - node);
  switch (stencil.kind) {
    case Operator::offset: return {operand.first - stencil.amount, operand.last - stencil.amount};
    case Operator::derivative: return {stencil.above(operand.first) + node, stencil.below(operand.last) - 1 + node};
    case Operator::integral: return {0, operand.holds(node) ? last_whole : 0};
    case Operator::transposed: return {stencil.above(operand.first - node) + 1, last_whole - 1};
    default: return operand;
  }
}

// The points of the operand that some points of the result read. An integral is carried up to point 0.
constexpr Stretch operand_reach(Stencil stencil, Stretch result) {
  const int node = stencil.first_node();
  switch (stencil.kind) {
    case Operator::offset: return {result.first + stencil.amount, result.last + stencil.amount};
    case Operator::derivative:
      return {stencil.below(result.first - node), stencil.below(result.last - node) + stencil.block()};
    case Operator::integral: return {node, stencil.above(result.last) - 1 + node};
    case Operator::transposed:
      return {stencil.below(result.first - 1) + node, stencil.above(result.last + 1) - 1 + node};
    default: return result;
  }
}

}  // namespace discretum::detail
