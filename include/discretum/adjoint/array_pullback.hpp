// The Pullback of a model of fixed size: one program. The given values are its late inputs, so an iteration runs only
// the part that is linear in them.
#pragma once

#include <discretum/adjoint/aim.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET::adjoint {

// (t, values, given) -> the derivatives by the values, the wanted parameters and t; the value; any slopes.
class ArrayRequest {
 public:
  constexpr ArrayRequest(Derivation& model, const Aim& aim) : model_(model), graph_(model.graph), aim_(aim) {}

  template <class Externals>
  constexpr Request of(int channels) {
    Signature signature{model_.structure.constants + aim_.numbers, {{model_.time()}, 1}, {}, aim_.reads_expression()};
    const Ids point = channels > 0 ? model_.point_inputs() : Ids{};
    const int held = smaller(channels, model_.structure.is_action() ? 2 * n() : channels);
    for (int i = 0; i < channels; ++i) signature.inputs.push(i < held ? point[1 + i] : model_.extra(i - held));
    for (int k = 0; k < aim_.givens; ++k) signature.inputs.push(given(k));
    Ids& outputs = signature.outputs;
    if (aim_.use == Use::inverse_mass) {
      outputs = through_inverse_mass();
      return {graph_, signature};
    }
    const Id w = objective();
    Ids by_input = by_inputs(w, signature.inputs);
    for (int i = 0; i < channels; ++i) outputs.push(by_input[1 + i]);
    for (const Element element : wanted_elements(model_.table(), aim_.wanted)) outputs.push(by_constant_[element.slot]);
    outputs.push(aim_.wanted.time ? without_missing_derivatives<Externals>(graph_, by_input[0]) : zero);
    outputs.push(!aim_.yields_value() ? zero : aim_.reads_expression() ? w : value_);
    for (int k = 0; k < aim_.slopes(); ++k) outputs.push(by_input[1 + channels + k]);
    return {graph_, signature};
  }

 private:
  [[nodiscard]] constexpr int n() const { return model_.structure.unknowns; }
  constexpr Id given(int k) { return graph_.input(input::extra, k, 1, reads::late); }
  constexpr void add(Id& sum, int k, Id formula) { sum = graph_.add(sum, graph_.multiply(given(k), formula)); }

  constexpr Ids by_inputs(Id w, const Ids& inputs) {
    int place[Graph::capacity]{};
    for (int i = 0; i < inputs.size; ++i) place[inputs[i]] = i;
    Ids found;
    for (const Partial partial : gradient(graph_, w, aim_.by() | (aim_.slopes() > 0 ? reads::late : 0))) {
      const Vertex v = graph_.vertex[partial.input];
      (v.a == input::constant ? by_constant_[v.b] : found[place[partial.input]]) = partial.derivative;
    }
    return found;
  }

  constexpr Ids through_inverse_mass() {
    Ids x;
    for (int k = 0; k < n(); ++k) x.push(given(k));
    if (model_.structure.form == Form::constant_mass) return model_.through_inverse_mass(x, inverse_pattern(model_));
    solve_linear(graph_, model_.mass, x);
    return x;
  }

  constexpr Id objective() {
    if (aim_.reads_expression()) return reading();
    Id w = zero;
    if (aim_.use != Use::switches) return model_.structure.is_action() ? of_action() : of_equations();
    for (int j = 0; j < aim_.givens; ++j) add(w, j, model_.switches[j].function);
    return w;
  }

  // What a point holds beside the channels is put in by its formula.
  constexpr Id reading() {
    ReadoutContext context(model_, aim_.external_slots, true);
    return substituted(graph_, lower_reading(graph_, context, aim_, [this](int k) { return given(k); }), [this](Id id) {
      const Vertex v = graph_.vertex[id];
      if (v.a == input::momentum) return model_.momentum[v.b];
      const bool has_formula =
          model_.structure.form == Form::equations && v.a == input::unknown && model_.order[v.b] == 0;
      return has_formula ? model_.rate[v.b] : id;
    });
  }

  constexpr Id of_action() {
    const bool projects = aim_.use == Use::projection;
    Id rest = zero;
    for (int k = 0; aim_.use != Use::constraints && k < n(); ++k) {
      if (aim_.use <= Use::forces) add(value_, k, model_.rate[k]);
      if (aim_.use != Use::forces) add(rest, n() + k, model_.momentum[k]);
    }
    if (aim_.use == Use::momenta) return rest;
    for (const MatrixEntry& normal : model_.normals) {
      if (aim_.use != Use::constraints)
        add(value_, normal.column, graph_.multiply(normal.value, model_.extra(normal.row)));
    }
    for (int c = 0; c < model_.constraints.size; ++c) {
      const Equation constraint = model_.constraints[c];
      add(rest, 2 * n() + c, projects ? model_.slip(constraint) : model_.residual(constraint));
    }
    return graph_.add(value_, rest);
  }

  constexpr Id of_equations() {
    const int carried = model_.carried.size;
    if (aim_.use == Use::lift) {
      const Variable& p = model_.table()[model_.table().size() - 2];
      Id sum = zero;
      for (int j = 0; j < p.shape.size(); ++j) add(sum, model_.table().slot(p, 0) + j, model_.momentum[p.first + j]);
      return sum;
    }
    for (int j = aim_.use == Use::forces ? carried / 2 : 0; aim_.use != Use::momenta && j < carried; ++j)
      add(value_, model_.slot_of(model_.carried[j]), model_.slope(model_.carried[j]));
    Id rest = zero;
    for (int k = 0; model_.structure.form == Form::implicit && aim_.use != Use::forces && k < n(); ++k)
      add(rest, model_.slot_of(model_.highest(k)), model_.residual(model_.equations[k]));
    return graph_.add(value_, rest);
  }

  Derivation& model_;
  Algebra& graph_;
  Aim aim_;
  Id value_ = zero;
  Ids by_constant_;
};

// The switches of a model on sites read only the time and the constants, so it serves those too.
template <class A>
struct ArraySource : A {
  using Model = typename A::Model;

  static constexpr int channels = Model::on_sites ? 0
                                  : A::aim.use == Use::dynamics || A::aim.use == Use::projection
                                      ? stage_channels_of<Model>
                                      : channels_of<Model>;

  static constexpr Readout from(Derivation model) {
    return {ArrayRequest(model, A::aim).template of<typename A::Externals>(channels), model.structure.diagnosis};
  }

  static constexpr Readout lowered = from(Model::derivation);

  static constexpr Request request_from(const Derivation& model) { return from(model).request; }
  static constexpr Request request() { return lowered.request; }
};

template <class A, class L>
  requires(!A::Model::on_sites || A::aim.use == Use::switches)
class Pullback<A, L> {
  using M = NaturalOf<typename A::Model>;
  using T = typename Stages<L>::Number;
  using Source = ArraySource<A>;
  using Program = Evaluator<Source, T>;
  using Memory = Row<L, Program::memory_size>;
  using Parameters = WantedElements<M, A::aim.wanted>;
  static constexpr bool is_gradient = A::aim.use != Use::inverse_mass;
  static constexpr int channels = Source::channels;
  static constexpr int results = is_gradient ? channels : A::aim.givens;
  static constexpr int outputs = Compiled<Source>::wanted.signature.outputs.size;

 public:
  explicit Pullback(const ConstantsOf<M, T>& constants, const Captures<typename A::Expr, T>& own = {})
      : program_(detail::joined(constants, own)) {
    constexpr Diagnosis found = Source::lowered.diagnosis;
    static_cast<void>(Check<found>::ok);
  }

  DISCRETUM_FUSED Yield<L, A::aim.slopes()> operator()(const L& time, const L* values, const L* given, const T& scale,
                                                       L* bar, [[maybe_unused]] Sums<M, T>& sums) const {
    Placed<Memory> placed;
    Memory& memory = *placed;
    prepare(memory, time, values);
    finish(memory, given);
    const L factor = Stages<L>::all(scale);
    const L* const out = &memory[Program::first_output];
    each_output<0, results>([&](int i) DISCRETUM_FUSED { bar[i] += factor * out[i]; });
    Yield<L, A::aim.slopes()> yield;
    if constexpr (is_gradient) {
      each_output<channels, Parameters::count>([&](int i) DISCRETUM_FUSED {
        sums.constants[Parameters::list[i].slot] += scale * Stages<L>::total(out[channels + i]);
      });
      const L* const rest = out + channels + Parameters::count;
      yield.time = factor * rest[0];
      yield.value = factor * rest[1];
      for (int k = 0; k < A::aim.slopes(); ++k) yield.slopes[k] = factor * rest[2 + k];
    }
    return yield;
  }

  DISCRETUM_FUSED void at(const L& time, const L* values) { prepare(*kept_, time, values); }

  DISCRETUM_FUSED void again(const L* given, L* bar) {
    finish(*kept_, given);
    each_output<0, results>([&](int i) DISCRETUM_FUSED { bar[i] += (*kept_)[Program::first_output + i]; });
  }

 private:
  static constexpr int most_unrolled = 160;

  // The outline of a deferred model does not tell.
  static constexpr Row<bool, outputs> vanishes = [] {
    Row<bool, outputs> found{};
    for (int i = 0; i < outputs; ++i)
      found[i] = !M::structure.is_deferred && Compiled<Source>::wanted.signature.outputs[i] == zero;
    return found;
  }();

  template <int First, int Count, class F>
  DISCRETUM_FUSED static void each_output(F f) {
    repeat<Count, (Count <= most_unrolled)>([&](int i) DISCRETUM_FUSED {
      if (!vanishes[First + i]) f(i);
    });
  }

  DISCRETUM_FUSED void prepare(Memory& memory, const L& time, [[maybe_unused]] const L* values) const {
    memory[0] = time;
    repeat<channels, (channels <= most_unrolled)>([&](int i) DISCRETUM_FUSED { memory[1 + i] = values[i]; });
    program_.template run<Phase::step>(memory);
    program_.template run<Phase::iteration>(memory);
  }

  DISCRETUM_FUSED void finish(Memory& memory, [[maybe_unused]] const L* given) const {
    repeat<A::aim.givens, (A::aim.givens <= most_unrolled)>(
        [&](int k) DISCRETUM_FUSED { memory[1 + channels + k] = given[k]; });
    program_.template run<Phase::late>(memory);
  }

  Program program_;
  Placed<Memory> kept_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET::adjoint
