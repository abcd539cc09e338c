// The graph of one link of a tree. What a link hands to its children is a carry: a formula in the link's own values and
// in the carries that its parent has handed to it. So the graph is as small for a thousand links as for one.
//
// While a model is read, a carry is an input at its own link too, so that `parent` and D can tell it from its formula.
#pragma once

#include <discretum/model/derivation.hpp>

namespace discretum::detail {

inline constexpr int most_carries = 1024;

class LinkGraph {
 public:
  struct Carry {
    Id formula = zero;
    Id start = zero;  // above a root
    unsigned reads = 0;
    bool is_still = false;
    int rate = -1;    // the carry that is its D
    Id alias = zero;  // other carries that give it for less
  };

  Derivation model;
  List<Carry, most_carries> carries;
  Ids summands;  // of the totals over all links
  Ids forces;    // each position, then the force on it

  constexpr Id own(int j) { return model.graph.input(input::own, j, 0, carries[j].reads); }
  constexpr Id handed(int j) { return model.graph.input(input::handed, j, 0, carries[j].reads); }

  constexpr Id total_at(int t) {
    return model.graph.input(input::total, t, 0, reads::late | (model.graph.reads_of(summands[t]) & reads::varying));
  }

  // dL/dv, or its D.
  constexpr Id momentum(int scalar, int derivative) {
    if (derivative > 1) model.report(Fault::beyond_highest, model.name_of(scalar));
    return model.graph.input(input::momentum, scalar, 1 + derivative, reads::position | reads::link);
  }

  constexpr Id total(Id summand) {
    summand = handed_down(summand);
    if (summand == zero || !is_local(summand)) return zero;
    int t = 0;
    while (t < summands.size && summands[t] != summand) ++t;
    if (t == summands.size) summands.push(summand);
    return total_at(t);
  }

  // Zero at the first link.
  constexpr Id index() {
    return model.graph.input(input::constant, model.table()[model.table().find("tree.index")].first, 1,
                             reads::constants | reads::link);
  }

  // A `var` is an unknown of the first link. Outside a link it is read as a total, and within one it is handed down.
  constexpr Id shared(Id unknown) {
    const Id id = total(model.graph.select(index(), zero, unknown));
    sharing_[model.graph.vertex[id].b] = unknown;
    has_shared_ = true;
    return id;
  }

  // The unknown behind such a total, or else the vertex itself.
  [[nodiscard]] constexpr Id unshared(Id id) const {
    const Vertex v = model.graph.vertex[unsigned_id(id)];
    return id > one && v.op == Op::input && v.a == input::total && sharing_[v.b] != zero ? sharing_[v.b] : id;
  }

  constexpr Id handed_down(Id root) {
    if (!has_shared_ || (model.graph.reads_of(root) & reads::late) == 0) return root;
    return substituted(model.graph, root, [this](Id id) {
      return unshared(id) == id ? id : running_sum(summands[model.graph.vertex[id].b]);
    });
  }

  // The value at the first link, and zero at the others.
  constexpr Id at_first(Id root) {
    return model.graph.select(index(), zero, substituted(model.graph, root, [this](Id id) { return unshared(id); }));
  }

  // The parent's value, as one carry.
  constexpr Id from_parent(Id value) {
    const int j = carries_of(Syntax::parent, {&value, 1}, 1).first;
    carries[j].formula = value;
    return handed(j);
  }

  constexpr Id running_sum(Id term) {
    term = handed_down(term);
    const auto [j, is_new] = carries_of(Syntax::running_sum, {&term, 1}, 1);
    if (is_new) carries[j].formula = model.graph.add(handed(j), term);
    return own(j);
  }

  constexpr Id running_product(std::span<const Id> factor, int rows, int element) {
    const auto [first, is_new] = carries_of(Syntax::running_product, factor, rows * rows);
    for (int i = 0; is_new && i < rows * rows; ++i) {
      carries[first + i].start = i / rows == i % rows ? one : zero;
      carries[first + i].formula = handed_times(first + i / rows * rows, factor.data() + i % rows, rows);
    }
    return own(first + element);
  }

  // The operands are a factor A, then its own angular velocity w. The product has transpose(A) times the parent's, plus
  // w.
  constexpr Id running_spin(std::span<const Id> operands, int element) {
    const auto [first, is_new] = carries_of(Syntax::running_spin, operands, 3);
    for (int i = 0; is_new && i < 3; ++i)
      carries[first + i].formula =
          model.graph.add(handed_times(first, operands.data() + i, 3), operands.begin()[9 + i]);
    return own(first + element);
  }

  constexpr Id at_parent(Id root) {
    return substituted(model.graph, handed_down(root), [this](Id id) {
      const Vertex v = model.graph.vertex[id];
      if ((v.reads & reads::link) == 0) return id;
      if (v.a == input::own) return handed(v.b);
      const int j = carries_of(Syntax::parent, {&id, 1}, 1).first;
      carries[j].formula = id;
      carries[j].start = v.a == input::handed ? carries[v.b].start : zero;
      return handed(j);
    });
  }

  constexpr Id total_derivative(Id root) {
    return directional_derivative(model.graph, root, [this](Id id) {
      const Vertex v = model.graph.vertex[id];
      if (v.a == input::time) return one;
      if (v.a == input::unknown) return model.unknown(v.b, v.c + 1);
      if (v.a == input::momentum) return momentum(v.b, v.c);
      if (unshared(id) != id) return shared(total_derivative(unshared(id)));
      if (v.a == input::total) return total(total_derivative(summands[v.b]));
      return carries[v.b].is_still ? zero : v.a == input::own ? own(rate_of(v.b)) : handed(rate_of(v.b));
    });
  }

  template <class F>
  constexpr void each_formula(F f) {
    for (int j = 0; j < carries.size; ++j) f(carries[j].formula);
    for (int t = 0; t < summands.size; ++t) f(summands[t]);
    for (int i = 0; i < forces.size; ++i) f(forces[i]);
    f(model.lagrangian);
  }

  // Puts its formula in the place of each carry of the link itself, in all formulas and in `roots`.
  constexpr void flatten(Ids& roots) {
    find_aliases();
    const int given = roots.size;
    each_formula([&](Id root) { roots.push(root); });
    for (bool changed = true; std::exchange(changed, false) && !model.graph.is_full();) {
      substitute(model.graph, roots, [&](Id id) {
        const Vertex v = model.graph.vertex[id];
        if (v.a != input::own && (v.a != input::handed || carries[v.b].alias == zero)) return id;
        changed = true;
        const Carry carry = carries[v.b];
        return v.a == input::handed ? at_parent(carry.alias) : carry.alias != zero ? carry.alias : carry.formula;
      });
    }
    int next = given;
    each_formula([&](Id& root) { root = roots[next++]; });
    roots.size = given;
  }

 private:
  // The carries from `first` on come from an operator on so many keys.
  struct Recurrence {
    Syntax kind;
    int first_key;
    int keys;
    int first;
  };

  // A total is known only after the walk down the tree, so nothing on that walk can read one.
  constexpr bool is_local(Id x) {
    const bool reads_total = (model.graph.reads_of(x) & reads::late) != 0;
    if (reads_total) model.report(Fault::sum_within_link);
    return !reads_total;
  }

  constexpr int add_carries(int count, const Carry& carry) {
    if (carries.size + count > most_carries) {
      model.report(Fault::too_large);
      return 0;
    }
    for (int i = 0; i < count; ++i) carries.push(carry);
    return carries.size - count;
  }

  // The first of them, and whether they are new. Even one that stands still is an input that varies, as the time does.
  constexpr std::pair<int, bool> carries_of(Syntax kind, std::span<const Id> operands, int count) {
    const auto size = static_cast<int>(operands.size());
    for (const Recurrence& each : recurrences_) {
      if (each.kind == kind && each.keys == size &&
          std::equal(operands.begin(), operands.end(), &keys_[each.first_key]))
        return {each.first, false};
    }
    unsigned moves = 0;
    for (const Id x : operands) moves |= is_local(x) ? model.graph.reads_of(x) & reads::varying : 0;
    const int first = add_carries(count, {.reads = moves | reads::time | reads::link, .is_still = moves == 0});
    if (!model.ok()) return {first, false};
    recurrences_.push({kind, keys_.size, size, first});
    for (const Id x : operands) keys_.push(x);
    return {first, true};
  }

  // A row of handed carries times a column of a square matrix.
  constexpr Id handed_times(int first, const Id* column, int rows) {
    Id sum = zero;
    for (int k = 0, at = 0; k < rows; ++k, at += rows)
      sum = model.graph.add(sum, model.graph.multiply(handed(first + k), column[at]));
    return sum;
  }

  constexpr int rate_of(int j) {
    if (carries[j].rate >= 0) return carries[j].rate;
    const unsigned moves = carries[j].reads | ((carries[j].reads & reads::position) != 0 ? reads::velocity : 0);
    const int rate = carries[j].rate = add_carries(1, {.reads = moves});
    carries[rate].formula = model.ok() ? total_derivative(carries[j].formula) : zero;
    return rate;
  }

  // Where the angular velocity w of a product R is carried, row r of D(R) is the cross product of row r with w.
  constexpr void find_aliases() {
    for (const Recurrence& spin : recurrences_) {
      for (const Recurrence& product : recurrences_) {
        if (spin.kind != Syntax::running_spin || product.kind != Syntax::running_product || product.keys != 9 ||
            !std::equal(&keys_[spin.first_key], &keys_[spin.first_key] + 9, &keys_[product.first_key]))
          continue;
        for (int i = 0; i < 9; ++i) {
          const auto term = [&](int a, int b) {
            return model.graph.multiply(own(product.first + i / 3 * 3 + (i + a) % 3), own(spin.first + (i + b) % 3));
          };
          if (const int rate = carries[product.first + i].rate; rate >= 0)
            carries[rate].alias = model.graph.add(term(1, 2), -term(2, 1));
        }
      }
    }
  }

  List<Recurrence, most_carries> recurrences_;
  Ids keys_;
  Ids sharing_;  // for each total
  bool has_shared_ = false;
};

}  // namespace discretum::detail
