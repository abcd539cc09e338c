// The places where a formula changes its branch: each comparison, sign and abs, and so each where, min and max.
#pragma once

#include <discretum/graph/dependencies.hpp>

namespace discretum::detail {

// A formula changes its branch where `function` changes its sign.
struct Switch {
  Id function;
  bool jumps;   // the formula's value may jump there, unlike that of abs, min and max
  bool nested;  // `function` holds another switch
};

inline constexpr int most_switches = 256;
using Switches = List<Switch, most_switches>;

class SwitchFinder {
 public:
  // Switches that read any of `ignored` are passed over.
  constexpr SwitchFinder(Algebra& graph, unsigned ignored) : graph_(graph), ignored_(ignored) {}

  // The function of a vertex that is a switch, or zero. A comparison holds where that is above zero.
  static constexpr Id function_of(Algebra& graph, Id id) {
    const Vertex v = graph.vertex[id];
    return !is_switch(v) ? zero : v.op == Op::less ? graph.add(v.b, -v.a) : v.a;
  }

  static constexpr bool is_switch(const Vertex& v) {
    return (v.op == Op::less ||
            (v.op == Op::call && (v.c == function_index<fn::Sign> || v.c == function_index<fn::Abs>))) &&
           (v.reads & reads::varying) != 0;
  }

  // Inner switches come first. A full list may have left some out.
  constexpr void search(const Dependencies& used) {
    for (const Id id : used) {
      const Vertex v = graph_.vertex[id];
      if (v.op <= Op::input) continue;
      use(id, v.a, !graph_.is_extremum(v));
      if (v.op > Op::negate) use(id, v.b, true);
      if (v.op == Op::select) use(id, v.c, true);
      if (is_switch(v) && (v.reads & ignored_) == 0) add(id, v);
    }
  }

  // A comparison that is a root is used as a number.
  constexpr void mark_root(Id root) { use(one, root, true); }

  [[nodiscard]] constexpr const Switches& found() const { return found_; }

 private:
  constexpr void use(Id user, Id operand, bool as_number) {
    const Id id = unsigned_id(operand);
    if (user != one) holds_switch_[user] = holds_switch_[user] || holds_switch_[id];
    if (as_number && place_[id] > 0 && graph_.vertex[id].op == Op::less) found_[place_[id] - 1].jumps = true;
  }

  constexpr void add(Id id, const Vertex& v) {
    const Id function = unsigned_id(function_of(graph_, id));
    int j = 0;
    while (j < found_.size && found_[j].function != function) ++j;
    if (j == most_switches || function == zero) return;
    if (j == found_.size) found_.push({function, false, holds_switch_[id]});
    found_[j].jumps = found_[j].jumps || (v.op == Op::call && v.c == function_index<fn::Sign>);
    place_[id] = j + 1;
    holds_switch_[id] = true;
  }

  Algebra& graph_;
  unsigned ignored_;
  Switches found_;
  int place_[Graph::capacity]{};  // one more than its index among those found
  bool holds_switch_[Graph::capacity]{};
};

// The same formulas with each switch held on a given side, -1, 0 or 1, so that they are smooth across it. A side of 2
// leaves the switch to its function.
class Locking {
 public:
  static constexpr int unlocked = 2;

  // side_of(j) is the vertex with the side of switch j.
  template <class SideOf>
  constexpr Locking(Algebra& graph, const Dependencies& used, const Switches& switches, SideOf side_of)
      : graph_(graph) {
    for (const Id id : used) {
      const Vertex v = graph.vertex[id];
      image_[id] = id;
      if (v.op <= Op::input) continue;
      const Id a = (*this)(v.a);
      const Id b = v.op == Op::power ? v.b : (*this)(v.b);
      const Id c = v.op == Op::select ? (*this)(v.c) : v.c;
      if (a != v.a || b != v.b || c != v.c) image_[id] = rebuild(graph, v, a, b, c);
      const bool is_extremum = graph.is_extremum(v);
      const Id function = SwitchFinder::function_of(graph, is_extremum ? unsigned_id(v.a) : id);
      for (int j = 0; function != zero && j < switches.size; ++j) {
        if (switches[j].function != unsigned_id(function)) continue;
        image_[id] = is_extremum ? lock_extremum(v, b, c, side_of(j), function < 0)
                                 : lock(v, image_[id], a, side_of(j), function < 0);
      }
    }
  }

  constexpr Id operator()(Id x) const { return x < 0 ? -image_[-x] : image_[x]; }

 private:
  constexpr Id lock(const Vertex& v, Id natural, Id argument, Id side, bool is_reversed) {
    const Id sign = is_reversed ? -side : side;
    const Id locked = v.op == Op::less                  ? graph_.less(zero, sign)
                      : v.c == function_index<fn::Sign> ? sign
                                                        : graph_.raw(Op::multiply, side, unsigned_id(argument));
    const bool is_negated = v.op == Op::call && v.c == function_index<fn::Abs> && is_reversed != (argument < 0);
    return graph_.select(graph_.less(one, side), natural, is_negated ? -locked : locked);
  }

  // On its corner it stays a min or a max, whose slope is the mean of its sides.
  constexpr Id lock_extremum(const Vertex& v, Id yes, Id no, Id side, bool is_reversed) {
    const Vertex test = graph_.vertex[unsigned_id(v.a)];
    const Id natural = graph_.select(graph_.less((*this)(test.a), (*this)(test.b)), yes, no);
    const Id locked = graph_.select(graph_.less(zero, is_reversed ? -side : side), yes, no);
    return graph_.select(graph_.select(graph_.less(one, side), zero, side), locked, natural);
  }

  Algebra& graph_;
  Id image_[Graph::capacity]{zero, one};
};

}  // namespace discretum::detail
