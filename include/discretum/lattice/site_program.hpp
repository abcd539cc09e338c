// Programs for one site, with the list of what they read.
#pragma once

#include <discretum/graph/tighten.hpp>
#include <discretum/lattice/lattice_model.hpp>

namespace discretum::detail {

// Where an input comes from. `highest` is the derivative of an unknown's last channel, and `outer` is the force of
// pairs and of reflecting walls, or a sum over neighbours. `given` is for the caller to say. For `copy`, see
// shifted_copies.hpp.
enum class From : std::uint8_t { state, field, highest, outer, given, total, copy, edge };

struct SiteRead {
  From from;
  int channel;
  Reach reach;
};

struct SiteCode {
  Request request;  // its inputs are the time, then the reads
  List<SiteRead, most_records> reads;
  Diagnosis diagnosis;
};

// Extra input k is the outer force on scalar k, and extra n + k is given.
constexpr SiteCode site_code(SiteGraph& site, const Ids& outputs, int constants) {
  Derivation& model = site.model;
  SiteCode code;
  Signature signature{constants, {}, outputs};
  signature.inputs.push(model.time());
  for (const Id id : Dependencies(model.graph, outputs)) {
    const Vertex v = model.graph.vertex[site.base_of(id)];
    if (v.op != Op::input || v.a == input::constant || v.a == input::time) continue;
    const int n = model.structure.unknowns;
    SiteRead read{v.a == input::field ? From::field : From::total, v.b, site.reach_of(id)};
    if (v.a == input::extra) read = {v.b < n ? From::outer : From::given, v.b % n, {}};
    if (v.a == input::around) read = {From::outer, n + v.b, read.reach};
    if (v.a == input::edge) read.from = From::edge;
    if (v.a == input::copy) read = {From::copy, v.b, {-v.c}};
    if (v.a == input::unknown) {
      if (v.c > model.order[v.b]) model.report(Fault::beyond_highest, model.name_of(v.b));
      read.from = v.c < model.order[v.b] ? From::state : From::highest;
      read.channel = model.slot_of(model.unknown(v.b, smaller(v.c, model.order[v.b] - 1)));
    }
    signature.inputs.push(id);
    code.reads.push(read);
  }
  code.request = {model.graph, signature};
  code.diagnosis = model.structure.diagnosis;
  return code;
}

constexpr Ids forces_of(Derivation& model) {
  Ids forces;
  for (int k = 0; k < model.structure.unknowns; ++k) forces.push(model.graph.add(model.rate[k], model.extra(k)));
  return forces;
}

// The derivative of each channel. With a mass that varies, it is the velocity, then the force.
constexpr Ids site_rates_of(Derivation& model, bool with_outer = true) {
  Ids rates;
  if (!model.structure.is_action()) {
    rates.size = model.structure.state_size;
    for (const Id id : model.carried) rates[model.slot_of(id)] = model.slope(id);
    return rates;
  }
  Ids forces = with_outer ? forces_of(model) : model.rate;
  for (int k = 0; k < forces.size; ++k) rates.push(model.unknown(k, 1));
  if (model.structure.form != Form::action) solve_linear(model.graph, model.mass, forces);
  for (const Id id : forces) rates.push(Tightening(model.graph).of(id));
  return rates;
}

constexpr SiteCode site_rates(LatticeDerivation lattice) {
  return site_code(lattice, site_rates_of(lattice.model), lattice.model.structure.constants);
}

namespace site_codes {

// The derivative of each channel of a point. For an action, M a = force - (the change of dL/dv at fixed v).
constexpr SiteCode derivatives(LatticeDerivation lattice) {
  Derivation& model = lattice.model;
  Ids rates = site_rates_of(model);
  if (model.structure.form == Form::action) {
    Ids forces = forces_of(model);
    for (int k = 0; k < forces.size; ++k) {
      const Id change = substituted(model.graph, lattice.total_derivative(model.momentum[k]), [&](Id id) {
        return model.is_unknown(id) && model.graph.vertex[id].c == 2 ? zero : id;
      });
      forces[k] = model.graph.add(forces[k], -change);
    }
    solve_linear(model.graph, model.mass, forces);
    for (int k = 0; k < forces.size; ++k) rates[forces.size + k] = forces[k];
  }
  return site_code(lattice, rates, model.structure.constants);
}

}  // namespace site_codes

// dL/dv, then M^-1 (p - dL/dv) for the given p.
constexpr SiteCode site_momenta(LatticeDerivation lattice) {
  Derivation& model = lattice.model;
  const int n = model.structure.unknowns;
  Ids outputs = model.momentum;
  Ids corrections;
  for (int k = 0; k < n; ++k) corrections.push(model.graph.add(model.extra(n + k), -model.momentum[k]));
  solve_linear(model.graph, model.mass, corrections);
  for (const Id id : corrections) outputs.push(id);
  return site_code(lattice, outputs, lattice.model.structure.constants);
}

template <bool OfPairs>
constexpr SiteCode term_slopes(LatticeDerivation lattice) {
  Ids outputs;
  for (const TermSlope& slope : OfPairs ? lattice.pair_slopes : lattice.site_slopes) outputs.push(slope.value);
  return site_code(lattice, outputs, lattice.model.structure.constants);
}

template <class M>
inline constexpr auto site_slopes_of = exactly<M::lattice.site_slopes.size>(M::lattice.site_slopes);
template <class M>
inline constexpr auto pair_slopes_of = exactly<M::lattice.pair_slopes.size>(M::lattice.pair_slopes);

template <class M, SiteCode (*Build)(LatticeDerivation)>
struct SiteSource {
  using Externals = typename M::Externals;
  static constexpr SiteCode code = Build(M::lattice);
  static constexpr Request request() { return code.request; }
};

// A program at one time. What depends on the time alone is worked out once.
template <class Source, Real T, class V = T>
class SiteProgram {
  using Program = Evaluator<Source, T>;

 public:
  static constexpr int read_count = Source::code.reads.size;
  static constexpr int outputs = Source::code.request.signature.outputs.size;
  static constexpr int length = Program::length(Phase::iteration) + Program::length(Phase::late);
  static constexpr Row<SiteRead, read_count> reads = exactly<read_count>(Source::code.reads);

  template <class Fixed>
  DISCRETUM_FUSED SiteProgram(const Fixed& constants, T time) : program_(constants) {
    memory_[0] = V(time);
    program_.template run<Phase::step>(memory_);
  }

  // get(k) gives read k, with k a constant. Shifted copies need the outputs of the pack before.
  template <class Get, class... Before>
  DISCRETUM_FUSED Row<V, outputs> operator()(Get get, const Before&... before) const {
    Row<V, Program::memory_size> memory;
    memory[0] = memory_[0];
    repeat<Program::memory_size - first_kept>(
        [&](int i) DISCRETUM_FUSED { memory[first_kept + i] = memory_[first_kept + i]; });
    repeat<read_count>([&](auto k) DISCRETUM_FUSED {
      if constexpr (reads[k].from != From::copy) memory[1 + k] = get(k);
    });
    program_.template run<Phase::iteration>(memory);
    repeat<read_count>([&](auto k) DISCRETUM_FUSED {
      if constexpr (constexpr SiteRead read = reads[k]; read.from == From::copy) {
        memory[1 + k] = detail::slid<-read.reach.i>(
            before[read.channel]..., memory[Program::first_output + read.channel], Indices<width_of<V>>{});
      }
    });
    program_.template run<Phase::late>(memory);
    Row<V, outputs> values;
    repeat<outputs>([&](int k) DISCRETUM_FUSED { values[k] = memory[Program::first_output + k]; });
    return values;
  }

  // The same, with get(read) for any SiteRead.
  template <class Get>
  DISCRETUM_FUSED Row<V, outputs> with(Get get) const {
    return (*this)([&](int k) DISCRETUM_FUSED { return get(reads[k]); });
  }

 private:
  static constexpr int first_kept = Program::first_output + outputs;

  Program program_;
  Row<V, Program::memory_size> memory_{};
};

template <class M, SiteCode (*Build)(LatticeDerivation), Real T, class V = T>
using SiteProgramOf = SiteProgram<SiteSource<M, Build>, T, V>;

}  // namespace discretum::detail
