// What the operators mean in a model that is derived while the program runs, when its captured numbers are known.
//
// Equal numbers become one vertex, and so do all copies of a part that holds them. Zeros and ones fold away.
#pragma once

#include <algorithm>
#include <discretum/model/context.hpp>
#include <vector>

namespace discretum::detail {

template <Real R>
class ValueContext : public ModelContext {
 public:
  ValueContext(Derivation& of, const int* external_slots, const Specialisations& none, const std::vector<R>& numbers)
      : ModelContext(of, external_slots, none), rates_(Graph::capacity) {
    constexpr int largest_exact = 1024;  // their products must stay within a Fraction
    std::vector<R> sizes;
    std::vector<Id> vertices;  // of each of those, which are sorted
    numbers_.reserve(numbers.size());
    for (const R& number : numbers) {
      const R size = magnitude(number);
      const int sign = number < 0 ? -1 : 1;
      const auto place = std::lower_bound(sizes.begin(), sizes.end(), size) - sizes.begin();
      if (place == std::ssize(sizes) || sizes.begin()[place] != size) {
        const int halves = size <= largest_exact ? static_cast<int>(2 * size) : 0;
        sizes.insert(sizes.begin() + place, size);
        vertices.insert(vertices.begin() + place, static_cast<R>(halves) == 2 * size
                                                      ? model.graph.ratio(Fraction{halves, 2}.reduced())
                                                      : sign * model.constant(static_cast<int>(numbers_.size())));
      }
      numbers_.push_back(sign * vertices.begin()[place]);
    }
  }

  Id leaf(const Token& token, int element) {
    return token.syntax == Syntax::number ? numbers_[next_++] : ModelContext::leaf(token, element);
  }

  Id apply(const Token& token, Id operand) {
    const bool goes_forward = token.syntax == Syntax::derivative && token.a == 0 && rate_of(operand).is_smooth;
    return goes_forward ? rate_of(operand).value : ModelContext::apply(token, operand);
  }

 private:
  struct Rate {
    bool is_known = false;
    bool is_smooth = false;
    Id value = zero;
  };

  // D in forward mode, which the links of a chain share. Tips and branches are left to the rules of the reverse pass.
  Rate rate_of(Id x) {
    Rate& rate = rates_[static_cast<std::size_t>(unsigned_id(x))];
    if (!rate.is_known) rate = find_rate(unsigned_id(x));
    return {true, rate.is_smooth, x < 0 ? -rate.value : rate.value};
  }

  Rate find_rate(Id id) {
    Algebra& graph = model.graph;
    const Vertex v = graph.vertex[id];
    if ((v.reads & reads::varying) == 0) return {true, true, zero};
    if (v.op == Op::input) return {true, true, model.total_derivative(id)};
    const Rate a = rate_of(v.a);
    const Rate b = v.op == Op::add || v.op == Op::multiply ? rate_of(v.b) : a;
    const auto is = [&](auto entry) { return v.op == Op::call && v.c == function_index<decltype(entry)>; };
    const auto times = [&](Id slope) { return Rate{true, true, graph.multiply(slope, a.value)}; };
    if (!a.is_smooth || !b.is_smooth) return {true};
    if (v.op == Op::add) return {true, true, graph.add(a.value, b.value)};
    if (v.op == Op::multiply) return {true, true, graph.add(times(v.b).value, graph.multiply(v.a, b.value))};
    if (v.op == Op::power && v.c == 1) return times(graph.multiply(graph.whole(v.b), graph.power(v.a, {v.b - 1, 1})));
    if (is(fn::Sin{})) return times(graph.call(function_index<fn::Cos>, v.a));
    if (is(fn::Cos{})) return times(-graph.call(function_index<fn::Sin>, v.a));
    return is(fn::Exp{}) ? times(id) : Rate{true};
  }

  std::vector<Id> numbers_;
  std::size_t next_ = 0;
  std::vector<Rate> rates_;
};

}  // namespace discretum::detail
