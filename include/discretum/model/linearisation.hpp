// Equations as R(t, y, w) = 0, with their exact Jacobian. w has the derivatives of the carried values y, then those
// algebraic unknowns that no formula gives.
#pragma once

#include <discretum/model/programs.hpp>
#include <discretum/solver/sparse_lu.hpp>

namespace discretum::detail {

struct ResidualSystem {
  Ids inputs;  // t, y, w
  Ids residuals;
  Ids own_slots;  // where a point holds each w, or -1
};

constexpr ResidualSystem residual_system(Derivation& model) {
  ResidualSystem system{model.stage_inputs(), {}, {}};
  const auto add_equation_of = [&](int scalar) {
    system.inputs.push(model.highest(scalar));
    system.residuals.push(model.residual(model.equations[scalar]));
    system.own_slots.push(model.slot_of(model.highest(scalar)));
  };
  const bool implicit = model.structure.form == Form::implicit;
  for (int j = 0; j < model.carried.size; ++j) {
    const Vertex v = model.graph.vertex[model.carried[j]];
    if (implicit && v.c + 1 == model.order[v.b]) {
      add_equation_of(v.b);
    } else {
      system.inputs.push(model.extra(j));
      system.residuals.push(model.graph.add(model.extra(j), -model.slope(model.carried[j])));
      system.own_slots.push(-1);
    }
  }
  for (int k = 0; implicit && k < model.structure.unknowns; ++k) {
    if (model.order[k] == 0) add_equation_of(k);
  }
  return system;
}

constexpr Request residuals(Derivation model) {
  const ResidualSystem system = residual_system(model);
  return request_of(model, system.inputs, system.residuals);
}

struct JacobianEntry {
  int row;
  int column;
  bool by_w;
};

struct Linearisation {
  Request request;  // (t, y, w) -> the entries
  List<JacobianEntry, Graph::capacity> entries;
  Ids own_slots;
  Ids slopes_read{};  // for each row, the bits of what its entries read
};

constexpr Linearisation linearise(Derivation model) {
  const ResidualSystem system = residual_system(model);
  int place[Graph::capacity]{};
  for (int i = 1; i < system.inputs.size; ++i) place[system.inputs[i]] = i - 1;
  List<JacobianEntry, Graph::capacity> entries;
  Ids values;
  Ids slopes_read;
  for (int row = 0; row < system.residuals.size; ++row) {
    slopes_read.push(0);
    for (const Partial partial : gradient(model.graph, system.residuals[row], reads::position | reads::velocity)) {
      const bool by_w = place[partial.input] >= model.carried.size;
      entries.push({row, place[partial.input] - (by_w ? model.carried.size : 0), by_w});
      values.push(partial.derivative);
      slopes_read[row] |= static_cast<int>(model.graph.reads_of(partial.derivative));
    }
  }
  return {request_of(model, system.inputs, values), entries, system.own_slots, slopes_read};
}

template <class M>
struct JacobianSource {
  using Externals = typename M::Externals;
  static constexpr Linearisation all = linearise(M::derivation);
  static constexpr int size = all.own_slots.size;
  static constexpr int count = all.entries.size;
  static constexpr Row<JacobianEntry, count> entries = exactly<count>(all.entries);
  static constexpr Row<int, size> own_slots = exactly<size>(all.own_slots);
  static constexpr Row<int, size> slopes_read = exactly<size>(all.slopes_read);
  static constexpr int most_updates = 4096;
  static constexpr EliminationPlan<most_updates> plan{size, all.entries};

  static constexpr Request request() { return all.request; }
};

}  // namespace discretum::detail
