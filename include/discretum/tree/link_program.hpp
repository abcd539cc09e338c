// Runs the code of one link along a whole tree. Handovers stay in registers from a link to the next, and go through
// memory only at a fork.
#pragma once

#include <discretum/graph/evaluator.hpp>
#include <discretum/tree/tree_model.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

class Topology {
 public:
  template <OnTree M, Real T>
  static Topology of(const ConstantsOf<M, T>& constants) {
    const std::size_t count = constants.sites.count();
    constexpr auto channel = static_cast<std::size_t>(first_field_channel(M::table, M::table.find("tree.parent")));
    Topology topology;
    topology.links_.resize(count);
    for (std::size_t i = 0; i < count; ++i) {
      const auto parent = plain((*constants.fields)[channel * count + i]);
      const bool is_before = parent >= -1 && parent < static_cast<BaseOf<T>>(i);
      if (!is_before || parent != static_cast<BaseOf<T>>(static_cast<int>(parent)))
        reject({"link ", i, " has no parent; give the call Chain{n}, Tree{parents} or the robot as its sites"});
      topology.attach(i, static_cast<int>(parent));
    }
    return topology;
  }

  [[nodiscard]] std::size_t size() const { return links_.size(); }

  // Calls body(link, values), which turns the parent's values into the link's. fork(link) has room for N of them.
  template <int N, class V, class Fork, class Body>
  DISCRETUM_FUSED void down(const Row<V, N>& start, Fork fork, Body body) const {
    Row<V, N> values;
    repeat<N>([&](int j) DISCRETUM_FUSED { values[j] = start[j]; });
    const Link* const links = links_.data();
    for (std::size_t i = 0, end = size(); i < end; ++i) {
      if (links[i].is_apart) [[unlikely]] {
        const V* const from = links[i].parent < 0 ? start.item : fork(static_cast<std::size_t>(links[i].parent));
        repeat<N>([&](int j) DISCRETUM_FUSED { values[j] = from[j]; });
      }
      body(i, values);
      if (links[i].is_fork) [[unlikely]]
        repeat<N>([&](int j) DISCRETUM_FUSED { fork(i)[j] = values[j]; });
    }
  }

  // The same, from the sum of the values of the link's children.
  template <int N, class V, class Fork, class Body>
  DISCRETUM_FUSED void up(Fork fork, Body body) const {
    Row<V, N> values;
    repeat<N>([&](int j) DISCRETUM_FUSED { values[j] = V(0); });
    for (const std::size_t i : forks_) std::fill_n(fork(i), N, V(0));
    const Link* const links = links_.data();
    for (std::size_t i = size(); i-- > 0;) {
      if (links[i].is_fork) [[unlikely]]
        repeat<N>([&](int j) DISCRETUM_FUSED { values[j] = values[j] + fork(i)[j]; });
      body(i, values);
      if (!links[i].is_apart) [[likely]]
        continue;
      V* const to = links[i].parent < 0 ? nullptr : fork(static_cast<std::size_t>(links[i].parent));
      repeat<N>([&](int j) DISCRETUM_FUSED {
        if (to != nullptr) to[j] = to[j] + values[j];
        values[j] = V(0);
      });
    }
  }

 private:
  struct Link {
    int parent;
    bool is_apart;  // its parent is not the link before it
    bool is_fork;   // it has such a child
  };

  void attach(std::size_t link, int parent) {
    links_[link] = {parent, parent + 1 != static_cast<int>(link), false};
    const auto above = static_cast<std::size_t>(parent);
    if (parent >= 0 && links_[link].is_apart && !std::exchange(links_[above].is_fork, true)) forks_.push_back(above);
  }

  std::vector<Link> links_;
  std::vector<std::size_t> forks_;
};

// Source has `code`, beside what an Evaluator asks for.
template <OnTree M, class Source, Real T>
class LinkProgram {
  using Program = Evaluator<Source, T>;
  static constexpr LinkCounts count = Source::code.counts;
  static constexpr int first_input = 1 + count.given;
  static constexpr int first_total = first_input + count.first;
  static constexpr int second_input = first_total + count.totals;
  static constexpr int second_output = Program::first_output + count.first + count.totals;
  static constexpr int first_result = second_output + count.second;

  // The slots that the first pass must keep for the second, and the results that the second gives.
  struct Slots {
    Ids kept;
    Row<bool, count.results> is_late{};
  };

  static constexpr Slots slots = [] {
    const auto& program = Compiled<Source>::program;
    Row<bool, Program::memory_size> loaded{};
    Row<bool, Program::memory_size> stored{};
    for (int i = program.start[static_cast<int>(Phase::late)]; i < program.code.size; ++i) {
      if (program.code[i].op == Op::load) loaded[program.code[i].a] = true;
      if (program.code[i].op == Op::store) stored[program.code[i].b] = true;
    }
    Slots found;
    for (int slot = first_input; slot < Program::memory_size; ++slot) {
      const bool is_handed_on = slot >= second_output && slot < first_result && !stored[slot];
      if (is_handed_on || (loaded[slot] && (slot < first_total || slot >= Program::first_output)))
        found.kept.push(slot);
    }
    for (int k = 0; k < count.results; ++k) found.is_late[k] = stored[first_result + k];
    return found;
  }();
  static constexpr int kept_count = slots.kept.size;
  static constexpr Row<int, kept_count> kept = exactly<kept_count>(slots.kept);
  static constexpr Row<bool, count.results> is_late = slots.is_late;
  static constexpr auto starts = exactly<Source::code.starts.size>(Source::code.starts);

 public:
  static constexpr int results = count.results;

  // The room that a run needs at each link.
  template <class V>
  struct Notes {
    Row<V, kept_count> kept;
    typename Program::template Anchors<V> anchors;
    Row<V, larger(count.first, count.second)> fork;
  };

  // `shared` has the constants of the model, and any of the source's own.
  template <class Fixed>
  LinkProgram(const ConstantsOf<M, T>& constants, Fixed shared) {
    const std::size_t links = constants.sites.count();
    programs_.reserve(links);
    for (std::size_t i = 0; i < links; ++i) {
      const T* field = constants.fields->data() + i;
      for (const Variable& variable : M::table) {
        for (int e = 0; variable.on_sites && !variable.is_unknown() && e < variable.shape.size(); ++e, field += links)
          shared.values[variable.first + e] = *field;
      }
      programs_.emplace_back(shared);
    }
  }

  // notes(link) are its Notes, get(link, k) gives it a value, and put(link, k, value) takes a result.
  template <class V, class NotesOf, class Get, class Put>
  DISCRETUM_FUSED void run(const Topology& tree, const V& time, NotesOf notes, Get get, Put put) const {
    const Program* const programs = programs_.data();
    const auto begin = [&](std::size_t i, Row<V, Program::memory_size>& memory) DISCRETUM_FUSED {
      memory[0] = time;
      each<V, count.given>([&](int k) DISCRETUM_FUSED { memory[1 + k] = get(i, k); });
    };
    const auto give_results = [&](std::size_t i, const Row<V, Program::memory_size>& memory, bool late)
                                  DISCRETUM_FUSED {
                                    each<V, count.results>([&](int k) DISCRETUM_FUSED {
                                      if (is_late[k] == late) put(i, k, memory[first_result + k]);
                                    });
                                  };
    Row<V, count.totals> totals;
    each<V, count.totals>([&](int t) DISCRETUM_FUSED { totals[t] = V(0); });
    walk<count.descends_first, count.first, V>(tree, notes, [&](std::size_t i, V* handed) DISCRETUM_FUSED {
      Row<V, Program::memory_size> memory;
      Notes<V>& own = notes(i);
      begin(i, memory);
      each<V, count.first>([&](int j) DISCRETUM_FUSED { memory[first_input + j] = handed[j]; });
      programs[i].template run<Phase::step>(memory);
      programs[i].template iterate_part<V>(memory.item, 0, own.anchors);
      const V* const out = &memory[Program::first_output];
      each<V, count.first>([&](int j) DISCRETUM_FUSED { handed[j] = out[j]; });
      each<V, count.totals>([&](int t) DISCRETUM_FUSED { totals[t] = totals[t] + out[count.first + t]; });
      each<V, kept_count>([&](int k) DISCRETUM_FUSED { own.kept[k] = memory[kept[k]]; });
      give_results(i, memory, false);
    });
    walk<!count.descends_first, count.second, V>(tree, notes, [&](std::size_t i, V* handed) DISCRETUM_FUSED {
      Row<V, Program::memory_size> memory;
      const Notes<V>& own = notes(i);
      begin(i, memory);
      each<V, kept_count>([&](int k) DISCRETUM_FUSED { memory[kept[k]] = own.kept[k]; });
      each<V, count.totals>([&](int t) DISCRETUM_FUSED { memory[first_total + t] = totals[t]; });
      each<V, count.second>([&](int j) DISCRETUM_FUSED { memory[second_input + j] = handed[j]; });
      programs[i].template run<Phase::late>(memory);
      each<V, count.second>([&](int j) DISCRETUM_FUSED { handed[j] = memory[second_output + j]; });
      give_results(i, memory, true);
    });
  }

 private:
  template <class V, int N, class Body>
  DISCRETUM_FUSED static void each(Body body) {
    repeat<N, std::floating_point<ScalarOf<V>>>(body);
  }

  template <bool Descends, int N, class V, class NotesOf, class Body>
  DISCRETUM_FUSED static void walk(const Topology& tree, NotesOf notes, Body body) {
    const auto fork = [&](std::size_t i) DISCRETUM_FUSED -> V* { return notes(i).fork.item; };
    const auto visit = [&](std::size_t i, Row<V, N>& values) DISCRETUM_FUSED { body(i, values.item); };
    if constexpr (Descends) {
      Row<V, N> start;
      each<V, N>([&](int j) DISCRETUM_FUSED { start[j] = starts[j] == one ? V(1) : V(0); });
      tree.down(start, fork, visit);
    } else {
      tree.up<N, V>(fork, visit);
    }
  }

  std::vector<Program> programs_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
