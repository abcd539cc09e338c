// A solution at one time, with all that is needed to read it or to go on from it.
#pragma once

#include <discretum/scheme/readout.hpp>

namespace discretum::detail {

template <class M, Real T>
class State {
 public:
  using scalar_type = T;

  State() = default;
  State(const ConstantsOf<M, T>& constants, const PointOf<M, T>& point) : constants_(constants), point_(point) {}

  [[nodiscard]] T time() const { return point_.time; }

  // A number, or a std::array for a vector.
  template <Expression E>
  typename Reader<M, E, T>::Value operator[](const E& expression) const {
    return Reader<M, E, T>(expression)(constants_, point_);
  }

 private:
  friend struct StateAccess;

  ConstantsOf<M, T> constants_{};
  PointOf<M, T> point_{};
};

// The library's way into a state, which users do not see among its members.
struct StateAccess {
  template <class M, Real T>
  static const ConstantsOf<M, T>& constants(const State<M, T>& state) {
    return state.constants_;
  }

  template <class M, Real T>
  static const PointOf<M, T>& point(const State<M, T>& state) {
    return state.point_;
  }
};

template <class T>
inline constexpr bool is_state = false;
template <class M, Real T>
inline constexpr bool is_state<State<M, T>> = true;

}  // namespace discretum::detail
