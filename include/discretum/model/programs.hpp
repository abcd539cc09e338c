// The programs that kernels ask of a model. Each function takes a copy of the model, and adds to its graph.
#pragma once

#include <discretum/model/model.hpp>

namespace discretum::detail {

template <class M, Request (*Build)(Derivation)>
struct SourceOf {
  using Externals = typename M::Externals;
  using Model = M;
  static constexpr Request request_from(const Derivation& model) { return Build(model); }
  static constexpr Request request() { return Build(M::derivation); }
};

template <class M, Request (*Build)(Derivation), Real T>
using ProgramOf = Evaluator<SourceOf<M, Build>, T>;

constexpr Request request_of(Derivation& model, const Ids& inputs, const Ids& outputs) {
  return {model.graph, {model.structure.constants, inputs, outputs}};
}

// (t, y) -> the derivatives of the carried values from `first` to before `end`.
constexpr Request slopes_between(Derivation& model, int first, int end) {
  Ids slopes;
  for (int j = first; j < end; ++j) slopes.push(model.slope(model.carried[j]));
  return request_of(model, model.stage_inputs(), slopes);
}

constexpr Request all_slopes(Derivation model) { return slopes_between(model, 0, model.carried.size); }
constexpr Request drift_slopes(Derivation model) { return slopes_between(model, 0, model.carried.size / 2); }

// (t, q, v) -> the derivatives of the second half of the carried values: accelerations or forces.
constexpr Request kick_slopes(Derivation model) {
  if (!model.structure.is_action()) return slopes_between(model, model.carried.size / 2, model.carried.size);
  if (model.structure.form == Form::action) return request_of(model, model.stage_inputs(), model.rate);
  return request_of(model, model.stage_inputs(), model.through_inverse_mass(model.rate, inverse_pattern(model)));
}

// (t, y) -> for each scalar unknown, its value.
constexpr Request unknown_values(Derivation model) {
  Ids values;
  for (int k = 0; k < model.structure.unknowns; ++k)
    values.push(model.order[k] == 0 ? model.rate[k] : model.unknown(k, 0));
  return request_of(model, model.stage_inputs(), values);
}

// () -> what each equation was divided by.
constexpr Request divisors(Derivation model) { return request_of(model, model.stage_inputs(), model.divisor); }

// (t, q, v) -> dL/dv.
constexpr Request momenta(Derivation model) { return request_of(model, model.stage_inputs(), model.momentum); }

// The mass matrix, bordered by the gradients of the constraints.
constexpr SparseMatrix bordered_mass(const Derivation& model) {
  SparseMatrix matrix = model.mass;
  for (const MatrixEntry& normal : model.normals) {
    matrix.push({model.structure.unknowns + normal.row, normal.column, normal.value});
    matrix.push({normal.column, model.structure.unknowns + normal.row, normal.value});
  }
  return matrix;
}

namespace correcting {

// For each momentum, the size of the terms that the velocities add to it. Its own counts only with `whole`.
template <class Velocity>
constexpr void push_terms(Derivation& model, Velocity velocity, bool whole, Ids& outputs) {
  Algebra& graph = model.graph;
  const auto size = [&](Id x) { return graph.call(function_index<fn::Abs>, x); };
  const int first = std::exchange(outputs.size, outputs.size + model.structure.unknowns);
  for (const auto [row, column, value] : model.mass) {
    const Id own = velocity(column);
    if (row != column || whole)
      outputs[first + row] = graph.add(outputs[first + row], graph.multiply(size(value), size(own)));
  }
}

// The mass of a body is far cheaper to solve with in its own frame.
constexpr void in_body_frames(Derivation& model, Ids& correction, Ids& outputs) {
  const bool weighs = model.weighs_momenta();
  const gauge::BodyFrames frames(model);
  frames.turn_mass();
  frames.to_body(correction);
  solve_linear(model.graph, model.mass, correction);
  const Ids turned = correction;
  frames.from_body(correction);
  for (const Id id : correction) outputs.push(id);
  if (!weighs) return;
  correcting::push_terms(model, [&](int k) { return model.graph.add(frames.velocities[k], turned[k]); }, true, outputs);
  frames.spread(&outputs[outputs.size - turned.size]);
}

}  // namespace correcting

// (t, q, v) -> the forces and dL/dv; then, given p, the Newton correction M^-1 (p - dL/dv) to v.
// With constraints g, whose gradients are G, there follow g, -(G M^-1 G')^-1 g, and the entries of G. Otherwise the
// sizes of the terms that other velocities add to each momentum may follow.
constexpr Request canonical_step(Derivation model) {
  const int n = model.structure.unknowns;
  Ids inputs = model.stage_inputs();
  Ids outputs = model.rate;
  Ids correction;
  for (int i = 0; i < n; ++i) {
    inputs.push(model.given_momentum(i));
    outputs.push(model.momentum[i]);
    correction.push(model.graph.add(model.given_momentum(i), -model.momentum[i]));
  }
  if (model.table().has_orientation() && model.constraints.size == 0) {
    correcting::in_body_frames(model, correction, outputs);
  } else {
    solve_linear(model.graph, model.mass, correction);
    for (const Id id : correction) outputs.push(id);
    if (model.weighs_momenta())
      correcting::push_terms(
          model, [&](int k) { return model.graph.add(model.unknown(k, 1), correction[k]); }, false, outputs);
  }
  if (model.constraints.size > 0) {
    Ids restoring;
    restoring.size = n;
    for (const Equation& constraint : model.constraints) {
      outputs.push(model.residual(constraint));
      restoring.push(model.residual(constraint));
    }
    solve_linear(model.graph, bordered_mass(model), restoring);
    for (int c = n; c < restoring.size; ++c) outputs.push(restoring[c]);
    for (const MatrixEntry& normal : model.normals) outputs.push(normal.value);
  }
  return request_of(model, inputs, outputs);
}

// (t, q, v) -> for each constraint its two sides, its slip, and the part of that which has no velocity; then the
// entries of the gradients. Those on velocities have no sides.
constexpr Request constraint_report(Derivation model) {
  Ids outputs;
  for (const Equation& constraint : model.constraints) {
    outputs.push(constraint.rolls ? zero : constraint.left);
    outputs.push(constraint.rolls ? zero : constraint.right);
    outputs.push(model.slip(constraint));
    outputs.push(substituted(model.graph, model.slip(constraint),
                             [&](Id id) { return model.is_unknown(id) && !model.is_position(id) ? zero : id; }));
  }
  for (const MatrixEntry& normal : model.normals) outputs.push(normal.value);
  return request_of(model, model.stage_inputs(), outputs);
}

template <class M>
inline constexpr auto normals_of = exactly<M::derivation.normals.size>(M::derivation.normals);

}  // namespace discretum::detail
