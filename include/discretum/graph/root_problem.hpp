// A few equations in as many unknowns, with Newton's correction written out as vertices of the graph.
#pragma once

#include <discretum/graph/dependencies.hpp>
#include <discretum/graph/elimination.hpp>
#include <discretum/graph/gradient.hpp>
#include <discretum/graph/program.hpp>

namespace discretum::detail {

// The outputs of `request` are the residuals. Its inputs are the known values, none of them late, then the sought ones.
struct RootProblem {
  Request request;
  int sought;
};

// Makes the sought inputs the late ones, so that all else is computed once for a solve.
constexpr RootProblem isolate(RootProblem problem) {
  Algebra& graph = problem.request.graph;
  Ids& inputs = problem.request.signature.inputs;
  Id image[Graph::capacity]{};
  for (int k = 0; k < problem.sought; ++k) {
    Id& input = inputs[inputs.size - problem.sought + k];
    input = image[input] = graph.input(-1, k, 0, reads::late);
  }
  substitute(graph, problem.request.signature.outputs, [&](Id id) { return image[id] == zero ? id : image[id]; });
  return problem;
}

// For each root, a bound on the rounding error that its late operations make, in units of epsilon.
constexpr Ids rounding_bounds(Algebra& graph, const Ids& roots) {
  Id bound[Graph::capacity]{};
  const auto size = [&](Id x) { return graph.call(function_index<fn::Abs>, x); };
  const auto carried = [&](Id x, Id slope) {
    return bound[unsigned_id(x)] == zero ? zero : graph.multiply(size(slope), bound[unsigned_id(x)]);
  };
  for (const Id id : Dependencies(graph, roots)) {
    const Vertex v = graph.vertex[id];
    if ((v.reads & reads::late) == 0 || v.op == Op::argument) continue;
    Id inherited = zero;
    if (v.op == Op::add) inherited = graph.add(bound[unsigned_id(v.a)], bound[unsigned_id(v.b)]);
    if (v.op == Op::multiply) inherited = graph.add(carried(v.a, v.b), carried(v.b, v.a));
    if (v.op == Op::power) inherited = carried(v.a, graph.power(v.a, {v.b - v.c, v.c}));
    if (v.op == Op::call && (v.c == function_index<fn::Sin> || v.c == function_index<fn::Cos>)) {
      inherited = bound[unsigned_id(v.a)];
    }
    bound[id] = graph.add(size(id), inherited);
  }
  Ids bounds;
  for (const Id root : roots) bounds.push(bound[unsigned_id(root)]);
  return bounds;
}

// Outputs: the residuals, their rounding bounds, and what Newton's method subtracts from the sought values.
constexpr Request with_correction(Request request) {
  Ids& outputs = request.signature.outputs;
  Ids correction = outputs;
  SparseMatrix jacobian;
  for (int i = 0; i < outputs.size; ++i) {
    for (const Partial partial : gradient(request.graph, outputs[i], reads::late)) {
      jacobian.push({i, request.graph.vertex[partial.input].b, partial.derivative});
    }
  }
  solve_linear(request.graph, jacobian, correction);
  for (const Id bound : rounding_bounds(request.graph, outputs)) outputs.push(bound);
  for (const Id id : correction) outputs.push(id);
  return request;
}

}  // namespace discretum::detail
