// A model with the constants of one run, as a kernel sees it. A system has
//   size                     how many values a step carries forward;
//   program                  whose memory begins with the time and a point's values, and whose first outputs are rates;
//   carried(point)           those values, from a point;
//   complete(y, point)       the reverse: it derives what y leaves out.
#pragma once

#include <discretum/scheme/inverse_mass.hpp>

namespace discretum::detail {

template <int Size, Real T, int Available>
DISCRETUM_INLINE Row<T, Size> leading(const Row<T, Available>& values) {
  Row<T, Size> y;
  for (int i = 0; i < Size; ++i) y[i] = values[i];
  return y;
}

// For each slot of a state, the slot of its derivative.
template <class M, int Size>
inline constexpr Row<int, Size> derivative_slots = [] {
  Row<int, Size> slots{};
  for (const Variable& variable : M::table) {
    for (int derivative = 0; variable.is_unknown() && derivative < variable.order; ++derivative) {
      const int from = M::table.slot(variable, derivative);
      const int to = M::table.slot(variable, derivative + 1);
      for (int i = 0; i < variable.shape.size(); ++i) slots[from + i] = to + i;
    }
  }
  return slots;
}();

// Carries the whole state.
template <class M, Real T>
struct EquationSystem {
  using Model = M;
  using Scalar = T;
  using Program = Evaluator<RateProgram<M>, T>;
  static constexpr int size = M::structure.state_size;

  Program program;

  EquationSystem(const ConstantsOf<M, T>& constants, const PointOf<M, T>& /*start*/) : program(constants.item) {}

  static Row<T, size> carried(const PointOf<M, T>& point) { return point.values; }

  DISCRETUM_FUSED Outcome complete(const Row<T, size>& y, PointOf<M, T>& point) const {
    point.values = y;
    return {};
  }
};

// An action with a constant mass matrix. Carries q and v, and its rates are accelerations.
template <class M, Real T>
struct ConstantMassSystem {
  using Model = M;
  using Scalar = T;
  using Program = Evaluator<AccelerationProgram<M>, T>;
  static constexpr int size = 2 * M::structure.unknowns;

  Program program;
  LegendreTransform<M, T> transform;

  ConstantMassSystem(const ConstantsOf<M, T>& constants, const PointOf<M, T>& start)
      : program(detail::bind_accelerations<M>(constants, start)), transform(constants) {}

  static Row<T, size> carried(const PointOf<M, T>& point) { return detail::leading<size>(point.values); }

  DISCRETUM_FUSED Outcome complete(const Row<T, size>& y, PointOf<M, T>& point) const {
    for (int i = 0; i < size; ++i) point.values[i] = y[i];
    transform.find_momenta(point);
    return {};
  }
};

// Any other action. Carries q and p, and its rates are forces. `complete` takes the point's velocities as a guess.
template <class M, Real T, class Source>
struct ActionSystem {
  using Model = M;
  using Scalar = T;
  using Program = Evaluator<Source, T>;
  static constexpr int n = M::structure.unknowns;
  static constexpr int size = 2 * n;

  Program program;
  VelocityFinder<M, T> find_velocities;

  ActionSystem(const ConstantsOf<M, T>& constants, const PointOf<M, T>& /*start*/)
      : program(constants.item), find_velocities(constants) {}

  static Row<T, size> carried(const PointOf<M, T>& point) {
    Row<T, size> y;
    for (int i = 0; i < size; ++i) y[i] = point.values[i < n ? i : n + i];
    return y;
  }

  Outcome complete(const Row<T, size>& y, PointOf<M, T>& point) const {
    for (int i = 0; i < size; ++i) point.values[i < n ? i : n + i] = y[i];
    return find_velocities(point);
  }
};

}  // namespace discretum::detail
