// The Space of a model of fixed size: one cell, whose values can live in registers.
#pragma once

#include <discretum/array/array_jacobian.hpp>
#include <discretum/method/function.hpp>
#include <discretum/model/consistency.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <class M, Real T, Outputs Which>
class ArrayFunction;

template <class M, Real T>
struct ArraySpace {
  using Model = M;
  using Number = T;
  using Scalar = T;
  using Point = PointOf<M, T>;
  using Slots = Row<T, M::structure.state_size>;
  static constexpr int channels = M::structure.carried;
  static constexpr bool unrolled = channels <= 16;
  static constexpr bool is_extended = false;
  using Rates = Row<T, channels>;
  template <Outputs Which>
  using Function = ArrayFunction<M, T, Which>;
  template <class Form, Embedding E>
  using Jacobian = ArrayJacobian<M, T, E>;

  struct Cell {};

  struct Values {
    Rates row;
    DISCRETUM_KERNEL const T& get(Cell /*cell*/, int c) const { return row[c]; }
    DISCRETUM_KERNEL void set(Cell /*cell*/, int c, const T& value) { row[c] = value; }
  };

  template <class Value>
  struct PerCell {
    Value value;
    DISCRETUM_KERNEL explicit PerCell(const ArraySpace& /*space*/) {}
    DISCRETUM_KERNEL Value& operator[](Cell /*cell*/) { return value; }
    DISCRETUM_KERNEL const Value& operator[](Cell /*cell*/) const { return value; }
  };

  ArraySpace() = default;
  explicit ArraySpace(const ConstantsOf<M, T>& /*constants*/) {}

  static constexpr int slot_of(int channel) { return Readable<carried_slots<M>>::get()[channel]; }

  template <class F>
  DISCRETUM_KERNEL static void each(F f) {
    f(Cell{});
  }

  template <class F>
  DISCRETUM_KERNEL static void each_lane(F f) {
    f(Cell{}, 0, std::size_t{0});
  }

  DISCRETUM_KERNEL static T get(const T& x, int /*lane*/) { return x; }
  DISCRETUM_KERNEL static void set(T& x, int /*lane*/, const T& value) { x = value; }

  template <class U>
  DISCRETUM_KERNEL static U largest(const U& x) {
    return x;
  }

  template <class F>
  static BaseOf<T> mean(F f) {
    return plain(f(Cell{}));
  }

  template <class State>
  DISCRETUM_KERNEL static Outcome check(const State& y) {
    return check_carried<M>(y.value.value);
  }

  template <class F>
  DISCRETUM_KERNEL static void read(const Point& point, F f) {
    f(Cell{}, point.values);
  }

  template <class F>
  DISCRETUM_KERNEL static void write(Point& point, F f) {
    f(Cell{}, point.values);
  }
};

// The members of an ensemble in one pack, each at its own time.
template <class M, InLanes T>
struct MemberSpace : ArraySpace<M, T> {
  using Time = typename T::Part;
  using ArraySpace<M, T>::ArraySpace;

  DISCRETUM_KERNEL static Time largest(const T& x) { return x.part[0]; }
};

// A straight-line program, with the stages in its lanes.
template <class M, Real T, Outputs Which>
class ArrayFunction {
  using X = ArraySpace<M, T>;
  using Program = ProgramOf<M,
                            (Which == Outputs::slopes          ? &all_slopes
                             : Which == Outputs::accelerations ? &kick_slopes
                             : Which == Outputs::canonical     ? &canonical_step
                                                               : &residuals),
                            T>;

 public:
  static constexpr int first_input = 1;  // after the time
  static constexpr int first_output = Program::first_output;

  template <class V, int S>
  struct Memory {
    Row<Lanes<V, S>, Program::memory_size> slots;
    Row<typename Program::template Anchors<V>, Lanes<V, S>::parts> anchors;
  };

  explicit ArrayFunction(const ConstantsOf<M, T>& constants) : program_(constants) {}

  // Of residuals: how many rates they determine, and where a point holds each.
  static constexpr int unknowns() { return JacobianSource<M>::size; }
  static constexpr int own_slot(int k) { return JacobianSource<M>::own_slots[k]; }

  // Whether the Jacobian of residual k is known to be the same everywhere.
  static constexpr bool has_constant_slopes([[maybe_unused]] int k) {
    if constexpr (!Deferred<M>) return (Readable<JacobianSource<M>::slopes_read>::get()[k] & reads::varying) == 0;
    return false;
  }

  template <class F>
  DISCRETUM_KERNEL void begin(F& frame) const {
    frame.memory.value.slots[0] = frame.template times<typename F::L>();
    program_.template run<Phase::step>(frame.memory.value.slots);
  }

  template <class F>
  DISCRETUM_KERNEL void evaluate(F& frame) const {
    program_.iterate(frame.memory.value.slots, frame.memory.value.anchors.item);
  }

  template <class F>
  DISCRETUM_KERNEL void evaluate_late(F& frame) const {
    program_.finish(frame.memory.value.slots, frame.memory.value.anchors.item);
  }

  // The residuals at one point.
  template <class Time, class At>
  DISCRETUM_KERNEL auto at_point(const X& space, Time time, const At& at) const {
    typename X::template PerCell<Row<T, unknowns()>> values(space);
    values.value = program_.template outputs<unknowns()>(time, at.value);
    return values;
  }

 private:
  Program program_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
