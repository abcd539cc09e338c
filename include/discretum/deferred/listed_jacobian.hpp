// The Jacobian of deferred equations, whose pattern is known only while the program runs.
#pragma once

#include <discretum/array/array_jacobian.hpp>
#include <discretum/deferred/interpreter.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

// The entries, and an order of elimination with little fill: that of the minimum degree.
template <std::unsigned_integral Register>
struct ListedPattern {
  ScriptOf<Register> script;
  std::vector<JacobianEntry> entries;
  std::vector<int> ranks;    // of each row and column
  std::vector<int> ordered;  // the one with each rank
  std::vector<Update> updates;
  std::vector<int> filled;

  explicit ListedPattern(const Derivation& model) {
    constexpr int most_updates = 1 << 22;  // beyond these, the matrix is as good as dense
    const Linearisation all = linearise(model);
    script = ScriptWriter<Register>::script_of(all.request);
    entries.assign(all.entries.begin(), all.entries.end());
    order_by_degree(static_cast<std::size_t>(all.own_slots.size));
    std::vector<JacobianEntry> moved = entries;
    for (JacobianEntry& entry : moved) entry = {ranks.begin()[entry.row], ranks.begin()[entry.column], entry.by_w};
    const EliminationPlan<most_updates> plan(all.own_slots.size, moved);
    updates.assign(plan.updates.begin(), plan.updates.end());
    filled.assign(plan.entries.begin(), plan.entries.end());
  }

 private:
  // Eliminating an unknown joins all its neighbours.
  void order_by_degree(std::size_t n) {
    std::vector<std::vector<char>> joined(n, std::vector<char>(n));
    std::vector<int> degrees(n);
    const auto join_one_way = [&](std::size_t i, std::size_t j) {
      degrees[i] += i != j && std::exchange(joined[i][j], 1) == 0 ? 1 : 0;
    };
    for (const JacobianEntry& entry : entries) {
      join_one_way(static_cast<std::size_t>(entry.row), static_cast<std::size_t>(entry.column));
      join_one_way(static_cast<std::size_t>(entry.column), static_cast<std::size_t>(entry.row));
    }
    ranks.assign(n, -1);
    while (ordered.size() < n) {
      const auto next = static_cast<std::size_t>(std::ranges::min_element(degrees) - degrees.begin());
      ranks[next] = static_cast<int>(ordered.size());
      ordered.push_back(static_cast<int>(next));
      degrees[next] = std::numeric_limits<int>::max();
      std::vector<std::size_t> neighbours;
      for (std::size_t i = 0; i < n; ++i) {
        if (joined[next][i] != 0 && ranks[i] < 0) neighbours.push_back(i);
      }
      for (const std::size_t i : neighbours) {
        --degrees[i];
        for (const std::size_t j : neighbours) join_one_way(i, j);
      }
    }
  }
};

template <class Pattern>
struct ListedOrder {
  std::shared_ptr<const Pattern> pattern;

  [[nodiscard]] bool fits() const { return !pattern->filled.empty(); }

  template <int Parts>
  static constexpr bool unrolls = false;

  template <bool Unrolled, bool Backward, class F>
  DISCRETUM_FUSED void each_entry(F f) const {
    const int* const entries = pattern->filled.data();
    for (std::size_t e = 0, count = pattern->filled.size(); e < count; ++e) f(entries[Backward ? count - 1 - e : e]);
  }

  template <bool Unrolled, class F>
  DISCRETUM_FUSED void each_update(F f) const {
    for (const Update& update : pattern->updates) f(update);
  }
};

template <Deferred M, Real T>
class JacobianEntries<M, T> {
  using Pattern = ListedPattern<RegisterFor<T>>;
  static constexpr int inputs = 1 + 2 * M::structure.carried;

 public:
  using Order = ListedOrder<Pattern>;

  explicit JacobianEntries(const ConstantsOf<M, T>& constants)
      : pattern_(Derivations<M, BaseOf<T>>::template of<Pattern>(constants.values.item)),
        program_({pattern_, &pattern_->script}, constants.values.item, constants.externals),
        slots_(inputs + pattern_->entries.size(), T(0)) {}

  [[nodiscard]] Order order() const { return {pattern_}; }

  template <class Inputs>
  void renew(BaseOf<T> time, const Inputs& at) {
    slots_[0] = T(time);
    std::copy_n(at.item, inputs - 1, &slots_[1]);
    Buffer<T> registers;
    program_.run(pattern_->script.early, slots_.data(), 0, static_cast<int>(slots_.size()), registers);
    for (T& value : slots_) value = is_finite(value) ? value : T(0);
  }

  template <bool Unrolled, class F>
  void each(F f) const {
    for (std::size_t e = 0; e < pattern_->entries.size(); ++e) f(pattern_->entries[e], slots_[inputs + e]);
  }

  [[nodiscard]] int rank_of(int i) const { return pattern_->ranks[static_cast<std::size_t>(i)]; }
  [[nodiscard]] int at_rank(int rank) const { return pattern_->ordered[static_cast<std::size_t>(rank)]; }

  template <class Vector, class Solve>
  void in_order(Vector& x, Solve solve) const {
    Placed<Vector> moved;
    for (int i = 0; i < M::structure.carried; ++i) (*moved)[rank_of(i)] = x[i];
    solve(*moved);
    for (int i = 0; i < M::structure.carried; ++i) x[i] = (*moved)[rank_of(i)];
  }

 private:
  std::shared_ptr<const Pattern> pattern_;
  Interpreter<T, typename M::Externals> program_;
  std::vector<T> slots_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
