// The derivatives of the carried values, for a kernel that takes one stage at a time.
#pragma once

#include <discretum/model/consistency.hpp>

namespace discretum::detail {

// The outputs of a program.
template <class M, Real T, Request (*Build)(Derivation), int Count>
class Slopes {
 public:
  Slopes(const ConstantsOf<M, T>& constants, const PointOf<M, T>& /*start*/) : program_(constants) {}

  template <class Time>
  DISCRETUM_KERNEL Row<T, Count> operator()(Time time, const Row<T, M::structure.carried>& y,
                                            Outcome& /*outcome*/) const {
    return program_.template outputs<Count>(time, y);
  }

  void unload(PointOf<M, T>& /*point*/) const {}

 private:
  ProgramOf<M, Build, T> program_;
};

// Where a point of implicit equations holds the derivative of each carried value.
template <class M>
inline constexpr Row<int, M::structure.carried> slope_slots = [] {
  Derivation model = M::derivation;
  Row<int, M::structure.carried> slots{};
  for (int j = 0; j < M::structure.carried; ++j) slots[j] = model.slot_of(model.slope(model.carried[j]));
  return slots;
}();

// The last Count slopes of implicit equations, which are solved at each stage. The first failure stands.
template <class M, Real T, Request (*Build)(Derivation), int Count>
  requires(M::structure.form == Form::implicit)
class Slopes<M, T, Build, Count> {
 public:
  Slopes(const ConstantsOf<M, T>& constants, const PointOf<M, T>& start) : make_consistent_(constants), point_(start) {}

  Row<T, Count> operator()(BaseOf<T> time, const Row<T, M::structure.carried>& y, Outcome& outcome) {
    point_.time = time;
    put_carried<M, T>(y, point_);
    if (outcome.ok()) outcome = make_consistent_(point_);
    Row<T, Count> slopes;
    for (int j = 0; j < Count; ++j) slopes[j] = point_.values[slope_slots<M>[M::structure.carried - Count + j]];
    return slopes;
  }

  void unload(PointOf<M, T>& point) const { point.values = point_.values; }

 private:
  Consistency<M, T> make_consistent_;
  PointOf<M, T> point_;
};

}  // namespace discretum::detail
