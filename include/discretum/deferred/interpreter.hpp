// Runs a script on any kind of number. On a pack of stages, one step serves them all, which pays for its decoding.
#pragma once

#include <discretum/deferred/derivations.hpp>
#include <discretum/deferred/script.hpp>
#include <discretum/graph/corners.hpp>
#include <discretum/method/function.hpp>

namespace discretum::detail {

template <Real T, class Externals>
class Interpreter {
  using R = BaseOf<T>;

 public:
  using Script = ScriptOf<RegisterFor<T>>;

  Interpreter(std::shared_ptr<const Script> script, const T* constants, const Externals& externals)
      : script_(std::move(script)), externals_(externals), fixed_(script_->fixed_registers, T(1)) {
    fixed_[Script::zero_register] = T(-R(0));
    for (const auto& [to, ratio] : script_->ratios) fixed_[to] = T(static_cast<R>(ratio.p) / static_cast<R>(ratio.q));
    for (const auto& load : script_->fixed.loads) fixed_[load.held] = constants[load.slot];
    run(script_->fixed.steps, fixed_.data());
  }

  [[nodiscard]] const Script& script() const { return *script_; }

  // The slots of `memory` from `end` on are not there. Empty registers are set up first.
  template <class V, class Slot>
  void run(const typename Script::Pass& pass, Slot* memory, int part, int end, Buffer<V>& registers) const {
    if (registers.empty()) {
      registers.resize(script_->registers);
      for (std::size_t i = 0; i < fixed_.size(); ++i) registers[i] = V(fixed_[i]);
    }
    for (const auto& load : pass.loads) registers[load.held] = detail::cell<V>(memory[load.slot], part);
    run(pass.steps, registers.data());
    for (const auto& store : pass.stores) {
      if (store.slot < end) detail::cell<V>(memory[store.slot], part) = registers[store.held];
    }
  }

 private:
  template <class V>
  [[gnu::noinline]] void run(const std::vector<typename Script::Step>& steps, V* r) const {
    for (const typename Script::Step *step = steps.data(), *end = step + steps.size(); step != end; ++step) {
      if (step->op != Op::add) [[unlikely]] {
        run_other(*step, r);
      } else if constexpr (std::floating_point<ScalarOf<V>>) {
        static constexpr R signs[] = {1, -1};
        r[step->to()] = fused(V(V(signs[step->detail]) * r[step->a()]), r[step->b()], r[step->c()]);
      } else {
        const V product = step->b() == Script::one_register ? r[step->a()] : r[step->a()] * r[step->b()];
        const V term = step->detail == 0 ? product : -product;
        r[step->to()] = step->c() == Script::zero_register ? term : r[step->c()] + term;
      }
    }
  }

  template <class V>
  [[gnu::noinline]] void run_other(const typename Script::Step& step, V* r) const {
    if (step.op == Op::external) return call(script_->calls[step.a()], r, r[step.to()]);
    const V a = r[step.a()];
    switch (step.op) {
      case Op::divide: r[step.to()] = a / r[step.b()]; break;
      case Op::less: r[step.to()] = is_less(a, r[step.b()]); break;
      case Op::select: r[step.to()] = choose(a, r[step.b()], r[step.c()]); break;
      case Op::extremum: r[step.to()] = detail::choose_extremum(a, r[step.b()], r[step.c()]); break;
      case Op::sine_and_cosine: sine_and_cosine(a, r[step.to()], r[step.b()]); break;
      default:
        Functions::visit(step.detail, [&]<class Function>(Function /*entry*/) {
          if constexpr (Function::arity == 1) r[step.to()] = detail::compute<Function>(a);
          if constexpr (Function::arity == 2) r[step.to()] = detail::compute<Function>(a, r[step.b()]);
        });
    }
  }

  template <class V>
  void call([[maybe_unused]] const typename Script::Call& call, [[maybe_unused]] const V* r,
            [[maybe_unused]] V& result) const {
    repeat<most_given_orders* decltype(hana::length(externals_))::value>([&]<int I>(Index<I>) {
      constexpr int order = I % most_given_orders;
      const auto& function = hana::at_c<I / most_given_orders>(externals_);
      using F = std::remove_cvref_t<decltype(function)>;
      if (call.code.slot != I / most_given_orders) return;
      if (call.code.order >= F::orders)
        reject({"a derivative of an external function is needed; write external(f, gradient, hessian)"});
      if constexpr (order < F::orders) {
        if (call.code.order != order) return;
        Row<V, F::arity> arguments;
        Row<V, derivative_count(F::arity, order)> values;
        for (int i = 0; i < F::arity; ++i) arguments[i] = r[call.arguments[static_cast<std::size_t>(i)]];
        detail::call_external<order, F::arity>(function, arguments.item, values.item);
        result = values[call.code.index];
      }
    });
  }

  std::shared_ptr<const Script> script_;
  Externals externals_;
  std::vector<T> fixed_;
};

// The outline's request gives the number of slots, and the real one the script.
template <class Source, Real T>
  requires Deferred<typename Source::Model>
class Evaluator<Source, T> {
  using Runner = Interpreter<T, typename Source::Externals>;
  using Script = typename Runner::Script;

  struct Written {
    Script script;
    explicit Written(const Derivation& model)
        : script(ScriptWriter<RegisterFor<T>>::script_of(Source::request_from(model))) {}
  };

 public:
  static constexpr int first_output = Compiled<Source>::wanted.signature.inputs.size;
  static constexpr int memory_size = first_output + Compiled<Source>::wanted.signature.outputs.size;

  template <class V>
  struct Anchors {
    Buffer<V> registers;
    int rounds = 0;
  };

  template <int N>
  explicit Evaluator(const Constants<T, N, typename Source::Externals>& given)
      : runner_(script_for(given.values.item), given.values.item, given.externals) {}

  // Nothing is kept from one phase to the next, so the last does all. A real request may have fewer outputs.
  template <Phase Which = Phase::late, class V>
  void run([[maybe_unused]] Row<V, memory_size>& memory) const {
    if constexpr (Which == Phase::late) {
      std::fill(memory.item + first_output, memory.item + memory_size, V(0));
      Buffer<V> registers;
      for (const auto pass : {&Script::early, &Script::held, &Script::late})
        runner_.run(runner_.script().*pass, memory.item, 0, memory_size, registers);
    }
  }

  template <Phase Which = Phase::late, class V, int S>
  void run([[maybe_unused]] Row<Lanes<V, S>, memory_size>& memory) const {
    for (int p = 0; Which == Phase::late && p < Lanes<V, S>::parts; ++p) {
      Buffer<V> registers;
      for (const auto pass : {&Script::early, &Script::held, &Script::late})
        runner_.run(runner_.script().*pass, memory.item, p, memory_size, registers);
    }
  }

  template <class V, int S>
  void iterate(Row<Lanes<V, S>, memory_size>& memory, Anchors<V>* kept) const {
    for (int p = 0; p < Lanes<V, S>::parts; ++p)
      runner_.run(runner_.script().early, memory.item, p, memory_size, kept[p].registers);
  }

  template <class V, int S>
  void finish(Row<Lanes<V, S>, memory_size>& memory, Anchors<V>* kept) const {
    for (int p = 0; p < Lanes<V, S>::parts; ++p) {
      if (MassSchedule::is_due(kept[p].rounds++))
        runner_.run(runner_.script().held, memory.item, p, memory_size, kept[p].registers);
      runner_.run(runner_.script().late, memory.item, p, memory_size, kept[p].registers);
    }
  }

  template <int Count, class V, int N>
  Row<V, Count> outputs(const std::type_identity_t<V>& time, const Row<V, N>& inputs) const {
    Placed<Row<V, memory_size>> memory;
    (*memory)[0] = time;
    std::copy_n(inputs.item, smaller(N, first_output - 1), &(*memory)[1]);
    run(*memory);
    Row<V, Count> values;
    std::copy_n(&(*memory)[first_output], Count, values.item);
    return values;
  }

 private:
  static std::shared_ptr<const Script> script_for(const T* constants) {
    const auto written = Derivations<typename Source::Model, BaseOf<T>>::template of<Written>(constants);
    return {written, &written->script};
  }

  Runner runner_;
};

}  // namespace discretum::detail
