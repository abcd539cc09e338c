// A program for the interpreter: steps on numbered registers.
//
// Nearly all steps are of one kind, +-a b + c, so the loop over them seldom branches. A register is used again as soon
// as its value is dead, which keeps them all in the first cache.
#pragma once

#include <algorithm>
#include <discretum/graph/program.hpp>
#include <vector>

namespace discretum::detail {

template <std::unsigned_integral Register>
struct ScriptOf {
  static constexpr Register zero_register = 0;  // it holds -0, which changes no product
  static constexpr Register one_register = 1;

  // Op::add is a b + c, or with `detail` set c - a b. Op::call has its function there. Op::sine_and_cosine puts the
  // cosine in b. Op::external has its place among the calls in a.
  // The registers share a word, since the interpreter is bound by its loads.
  struct [[gnu::packed]] Step {
    static constexpr int bits = std::numeric_limits<Register>::digits;
    static_assert(4 * bits <= 64);

    Op op;
    std::uint8_t detail;
    std::uint64_t places;

    Step(Op kind, std::uint8_t which, std::uint64_t to, std::uint64_t a, std::uint64_t b, std::uint64_t c)
        : op(kind), detail(which), places(to | a << bits | b << 2 * bits | c << 3 * bits) {}

    [[nodiscard]] DISCRETUM_FUSED std::size_t to() const { return static_cast<Register>(places); }
    [[nodiscard]] DISCRETUM_FUSED std::size_t a() const { return static_cast<Register>(places >> bits); }
    [[nodiscard]] DISCRETUM_FUSED std::size_t b() const { return static_cast<Register>(places >> 2 * bits); }
    [[nodiscard]] DISCRETUM_FUSED std::size_t c() const { return static_cast<Register>(places >> 3 * bits); }
  };

  struct Transfer {
    int slot;
    Register held;
  };

  struct Pass {
    std::vector<Transfer> loads;
    std::vector<Step> steps;
    std::vector<Transfer> stores;
  };

  struct Call {
    ExternalCode code;
    std::vector<Register> arguments;
  };

  Pass fixed;  // its slots are those of the constants
  Pass early;
  Pass held;  // factors that only the late outputs need, such as those of a mass matrix; not run in each round
  Pass late;
  std::vector<std::pair<Register, Fraction>> ratios;
  std::vector<Call> calls;
  std::size_t fixed_registers = 0;  // the first so many are constant for a run
  std::size_t registers = 2;
};

template <std::unsigned_integral Register>
class ScriptWriter {
  using Script = ScriptOf<Register>;
  using Step = typename Script::Step;

 public:
  DISCRETUM_COLD static Script script_of(const Request& request) {
    const Request machine = expanded(request);
    if (machine.graph.is_full()) throw ListIsFull{};
    return ScriptWriter(machine).script_;
  }

 private:
  explicit ScriptWriter(const Request& request)
      : graph_(request.graph), home_(graph_.size, none), where_(graph_.size, none) {
    const Signature& signature = request.signature;
    const auto is_late = [&](Id id) { return (graph_.reads_of(id) & reads::late) != 0; };
    std::vector<Id> early;
    std::vector<Id> late;
    for (const Id id : signature.outputs) (is_late(id) ? late : early).push_back(id);

    const Table<int> used = uses_under({signature.outputs.begin(), signature.outputs.end()}, [](Id) { return false; });
    fix_constants(used);
    for (int slot = 0; slot < signature.inputs.size; ++slot) {
      const Id id = signature.inputs[slot];
      if (used[id] > 0)
        (is_late(id) ? script_.late : script_.early).loads.push_back({slot, home_[id] = new_register()});
    }

    const Table<int> of_late = uses_under(late, [&](Id id) { return !is_late(id); });
    // A factor that is out of date only slows an iteration. Any other operand would move its end.
    Table<int> needs_fresh = uses_under(early, [](Id) { return false; });
    for (Id id = 0; id < graph_.size; ++id) {
      const Op op = graph_.vertex[id].op;
      if (of_late[id] > 0 && is_late(id) && op != Op::multiply && op != Op::divide)
        each_operand(id, [&](Id operand) { ++needs_fresh[operand]; });
    }
    std::vector<Id> held;
    for (Id id = 0; id < graph_.size; ++id) {
      if (of_late[id] > 0 && !is_late(id)) (needs_fresh[id] > 0 ? early : held).push_back(id);
    }
    write(script_.early, early);
    write(script_.held, held);
    write(script_.late, late);
    for (int k = 0; k < signature.outputs.size; ++k) {
      const Id id = signature.outputs[k];
      (is_late(id) ? script_.late : script_.early).stores.push_back({signature.inputs.size + k, home_[id]});
    }
  }

  static constexpr Register none = std::numeric_limits<Register>::max();

  template <class T>
  class Table {
   public:
    explicit Table(int size, T value = {}) : values_(static_cast<std::size_t>(size), value) {}
    T& operator[](Id id) { return values_[static_cast<std::size_t>(id)]; }
    const T& operator[](Id id) const { return values_[static_cast<std::size_t>(id)]; }

   private:
    std::vector<T> values_;
  };

  Register new_register() {
    if (script_.registers == none) throw ListIsFull{};
    return static_cast<Register>(script_.registers++);
  }

  template <class F>
  void each_operand(Id id, F f) const {
    const Vertex v = graph_.vertex[id];
    for (Id list = v.op == Op::external ? v.a : zero; list != zero; list = graph_.vertex[list].b)
      f(graph_.vertex[list].a);
    if (v.op <= Op::input || v.op == Op::external) return;
    f(v.a);
    if (v.op != Op::negate && (v.op != Op::call || Functions::arities[v.c] == 2)) f(v.b);
    if (v.op == Op::select) f(v.c);
  }

  // How often each vertex is read on the way from the leaves to the roots.
  template <class IsLeaf>
  [[nodiscard]] Table<int> uses_under(const std::vector<Id>& roots, IsLeaf is_leaf) const {
    Table<int> uses(graph_.size);
    for (const Id id : roots) ++uses[id];
    for (Id id = graph_.size - 1; id > one; --id) {
      if (uses[id] > 0 && !is_leaf(id)) each_operand(id, [&](Id operand) { ++uses[operand]; });
    }
    return uses;
  }

  void fix_constants(const Table<int>& used) {
    std::vector<Id> constants;
    for (Id id = 0; id < graph_.size; ++id) {
      const Vertex v = graph_.vertex[id];
      if (used[id] == 0 || (v.reads & reads::varying) != 0) continue;
      if (v.op == Op::ratio) script_.ratios.emplace_back(home_[id] = new_register(), Fraction{v.a, v.b});
      if (v.op == Op::input) script_.fixed.loads.push_back({v.b, home_[id] = new_register()});
      constants.push_back(id);
    }
    write(script_.fixed, constants);
    script_.fixed_registers = script_.registers;
  }

  // Each root gets a home that no later pass touches. What has one already is not worked out again.
  void write(typename Script::Pass& pass, const std::vector<Id>& roots) {
    uses_ = uses_under(roots, [&](Id id) { return home_[id] != none; });
    Table<char> is_due(graph_.size);
    for (Id id = 0; id < graph_.size; ++id) is_due[id] = uses_[id] > 0 && home_[id] == none ? 1 : 0;
    for (const Id id : roots) home_[id] = home_[id] == none ? new_register() : home_[id];
    where_ = home_;

    // A product that only one sum reads is a part of that step, and so is a cosine of that of its sine.
    Table<Id> partner(graph_.size);
    Table<Id> turned(graph_.size);
    for (Id id = 0; id < graph_.size; ++id) {
      const Vertex v = graph_.vertex[id];
      const auto joins = [&](Id x) { return is_due[x] != 0 && uses_[x] == 1 && graph_.vertex[x].op == Op::multiply; };
      if (is_due[id] == 0) continue;
      if (v.op == Op::add || v.op == Op::subtract)
        partner[id] = joins(v.b) ? v.b : v.op == Op::add && joins(v.a) ? v.a : zero;
      is_due[partner[id]] = 0;
      if (v.op != Op::call || (v.c != function_index<fn::Sin> && v.c != function_index<fn::Cos>)) continue;
      if (const Id first = std::exchange(turned[v.a], id); first != zero) {
        partner[first] = id;
        is_due[id] = 0;
      }
    }
    std::vector<Id> order;
    for (Id id = 0; id < graph_.size; ++id) {
      if (is_due[id] != 0) order.push_back(id);
    }
    spread(order, partner);
    for (const Id id : order) pass.steps.push_back(step_for(id, partner[id]));
  }

  // A result goes through memory, and is slow to come back. So a step that is ready passes those that would wait.
  void spread(std::vector<Id>& order, const Table<Id>& partner) const {
    constexpr std::ptrdiff_t latency = 8;  // in steps
    constexpr std::ptrdiff_t window = 64;  // a wider one keeps more values alive
    const std::ptrdiff_t count = std::ssize(order);
    Table<std::ptrdiff_t> ready(graph_.size);
    const auto set_ready = [&](Id id, std::ptrdiff_t time) {
      ready[id] = time;
      if (graph_.vertex[id].op == Op::call) ready[partner[id]] = partner[id] == zero ? 0 : time;
    };
    const auto earliest = [&](Id id) {
      std::ptrdiff_t time = 0;
      for (const Id user : {id, partner[id]}) each_operand(user, [&](Id x) { time = larger(ready[x], time); });
      return time;
    };
    for (const Id id : order) set_ready(id, count + latency);
    for (std::ptrdiff_t now = 0; now < count; ++now) {
      const auto first = order.begin() + now;
      const auto best = std::min_element(first, first + smaller(window, count - now), [&](Id a, Id b) {
        return larger(earliest(a), now) < larger(earliest(b), now);
      });
      std::rotate(first, best, best + 1);
      set_ready(*first, now + latency);
    }
  }

  Register read(Id id) {
    if (--uses_[id] == 0 && home_[id] == none) free_.push_back(where_[id]);
    return where_[id];
  }

  Register place(Id id) {
    if (home_[id] != none) return home_[id];
    if (free_.empty()) free_.push_back(new_register());
    where_[id] = free_.back();
    free_.pop_back();
    return where_[id];
  }

  Step step_for(Id id, Id partner) {
    const Vertex v = graph_.vertex[id];
    const auto sum = [&](bool negates, Register a, Register b, Register c) {
      return Step{Op::add, static_cast<std::uint8_t>(negates), place(id), a, b, c};
    };
    if (v.op == Op::multiply) return sum(false, read(v.a), read(v.b), Script::zero_register);
    if (v.op == Op::negate) return sum(true, read(v.a), Script::one_register, Script::zero_register);
    if (v.op == Op::add || v.op == Op::subtract) {
      if (partner == zero) return sum(v.op == Op::subtract, read(v.b), Script::one_register, read(v.a));
      const Vertex product = graph_.vertex[partner];
      return sum(v.op == Op::subtract, read(product.a), read(product.b), read(partner == v.b ? v.a : v.b));
    }
    if (partner != zero) {
      const bool is_sine = v.c == function_index<fn::Sin>;
      --uses_[v.a];
      const Register angle = read(v.a);
      return {Op::sine_and_cosine, 0, place(is_sine ? id : partner), angle, place(is_sine ? partner : id), 0};
    }
    std::vector<Register> operands;
    each_operand(id, [&](Id operand) { operands.push_back(read(operand)); });
    if (v.op == Op::external) {
      if (script_.calls.size() == none) throw ListIsFull{};
      script_.calls.push_back({ExternalCode::unpack(v.c), operands});
      return {v.op, 0, place(id), static_cast<Register>(script_.calls.size() - 1), 0, 0};
    }
    operands.resize(3, operands[0]);
    const Op op = graph_.is_extremum(v) ? Op::extremum : v.op;
    return {op,         static_cast<std::uint8_t>(v.op == Op::call ? v.c : 0), place(id), operands[0], operands[1],
            operands[2]};
  }

  const Graph& graph_;
  Script script_;
  Table<Register> home_;
  Table<Register> where_;
  Table<int> uses_{0};
  std::vector<Register> free_;
};

// Short steps leave more of the cache to the registers. It depends on a type, so that only a deferred model compiles
// it.
template <class Any>
using RegisterFor = std::conditional_t<never<Any>, std::uint32_t, std::uint16_t>;

}  // namespace discretum::detail
