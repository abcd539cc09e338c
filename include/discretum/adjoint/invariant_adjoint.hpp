// The transpose of the way back onto the invariants, iterate by iterate; see model/invariants.hpp.
#pragma once

#include <discretum/adjoint/point_adjoint.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET::adjoint {

// (t, point, a weight for each carried value) -> the derivatives of the weighted way back by the point, the time and
// the constants.
constexpr Request slopes_of_way_back(Derivation model) {
  const int size = model.structure.state_size;
  Ids inputs = model.point_inputs();
  Id sum = zero;
  for (const Id change : invariance::way_back(model)) {
    inputs.push(model.extra(inputs.size));
    sum = model.graph.add(sum, model.graph.multiply(inputs[inputs.size - 1], change));
  }
  Ids outputs;
  outputs.size = size + 1 + model.structure.constants;
  for (const auto [by, slope] : detail::gradient(model.graph, sum, reads::varying | reads::constants)) {
    const Vertex v = model.graph.vertex[by];
    if (v.a != input::extra)
      outputs[v.a == input::unknown ? model.slot_of(by) : v.a == input::time ? size : size + 1 + v.b] = slope;
  }
  return request_of(model, inputs, outputs);
}

template <class Flow, Real T, Wanted W>
class InvariantAdjoint {
  using M = NaturalOf<Flow>;
  static constexpr int size = M::structure.state_size;
  static constexpr int constants = M::structure.constants;

 public:
  explicit InvariantAdjoint(const ConstantsOf<M, T>& of) : at_{of, {}}, invariants_(of), slopes_(of) {}

  // `values` is the end of a step before it was moved. Returns the derivative by the time.
  [[gnu::noinline]] T operator()(BaseOf<T> time, const T* values, Cotangent<M, T>& bar) {
    at_.point.time = time;
    std::copy_n(values, size, at_.point.values.item);
    iterates_.clear();
    static_cast<void>(invariants_.restore(at_.point, [&](const PointOf<M, T>& point) { iterates_.push_back(point); }));
    const T time_before = std::exchange(bar.time, T(0));
    for (; !iterates_.empty(); iterates_.pop_back()) {
      at_.point = iterates_.back();
      Row<T, size + M::structure.carried> inputs;
      std::copy_n(at_.point.values.item, size, inputs.item);
      for (int j = 0; j < M::structure.carried; ++j) inputs[size + j] = bar.carried.data()[carried_slots<M>[j]];
      auto slopes = slopes_.template outputs<size + 1 + constants>(time, inputs);
      bar.time += slopes[size];
      for (int i = 0; i < constants; ++i) bar.sums.constants[i] += slopes[size + 1 + i];
      PointAdjoint<Flow, T, W>(at_).carry(slopes.item, bar);
    }
    return std::exchange(bar.time, time_before);
  }

 private:
  ConsistentPoint<M, T> at_;
  Invariants<Flow, T> invariants_;
  ProgramOf<Flow, slopes_of_way_back, T> slopes_;
  std::vector<PointOf<M, T>> iterates_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET::adjoint
