// Implicit equations at one time, with their slopes by all that they read: what solver/singular_mass.hpp asks.
#pragma once

#include <discretum/model/linearisation.hpp>
#include <discretum/model/root.hpp>

namespace discretum::detail {

template <class M>
struct ImplicitSlopeSource {
  using Externals = typename M::Externals;

  // (t, y, w) -> the entries.
  static constexpr Linearisation all = [] {
    const RootProblem problem = posed::highest_derivatives(M::derivation);
    const int inputs = problem.request.signature.inputs.size;
    Linearisation found{problem.request, {}, {}};
    Algebra& graph = found.request.graph;
    Signature& signature = found.request.signature;
    const Ids residuals = signature.outputs;
    for (int row = 0; row < residuals.size; ++row) found.entries.push({row, inputs, false});
    for (int row = 0; row < residuals.size; ++row) {
      for (const Partial partial : gradient(graph, residuals[row], reads::varying)) {
        int column = 0;
        while (signature.inputs[column] != partial.input) ++column;
        found.entries.push({row, column, false});
        signature.outputs.push(partial.derivative);
      }
    }
    found.request = isolate({found.request, inputs - 1}).request;
    Ids moved = signature.outputs;
    moved.size = residuals.size;
    const Ids bounds = rounding_bounds(graph, moved);
    for (int row = 0; row < residuals.size; ++row) {
      found.entries.push({row, inputs + 1, false});
      signature.outputs.push(bounds[row]);
    }
    return found;
  }();

  static constexpr Request request() { return all.request; }
};

template <class M, Real T>
class ImplicitSlopes {
  using Source = ImplicitSlopeSource<M>;
  static constexpr int count = Source::all.entries.size;
  static constexpr Row<JacobianEntry, count> entries = exactly<count>(Source::all.entries);

 public:
  explicit ImplicitSlopes(const ConstantsOf<M, T>& constants) : program_(constants) {}

  template <int Inputs, class Put>
  [[gnu::noinline]] void operator()(const Row<T, Inputs>& inputs, Put put) const {
    Row<T, Inputs - 1> rest;
    for (int i = 1; i < Inputs; ++i) rest[i - 1] = inputs[i];
    const Row<T, count> values = program_.template outputs<count>(inputs[0], rest);
    for (int e = 0; e < count; ++e) put(entries[e].row, entries[e].column, values[e]);
  }

 private:
  Evaluator<Source, T> program_;
};

}  // namespace discretum::detail
