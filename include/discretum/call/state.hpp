// A solution at one time, with all that is needed to read it or to go on from it.
#pragma once

#include <discretum/call/labels.hpp>
#include <discretum/model/initialisation.hpp>
#include <discretum/model/readout.hpp>

namespace discretum::detail {

template <class M, Real T>
class State {
 public:
  State() = default;
  explicit State(ConsistentPoint<M, T> consistent, int event = -1)
      : consistent_(std::move(consistent)), event_(event) {}

  [[nodiscard]] Usual<BaseOf<T>> time() const { return consistent_.point.time; }

  // At an event: its place among the call's `on` arguments, counted from 0. Otherwise -1.
  [[nodiscard]] int which() const { return event_; }

  // A number, or a std::array for a vector.
  template <Expression E>
  typename Reader<M, E, T>::Value operator[](const E& expression) const {
    if constexpr (M::structure.on_tree) detail::check_labels<M>(consistent_.constants, expression);
    return Reader<M, E, T>(expression)(consistent_.constants, consistent_.point);
  }

 private:
  friend struct Access;

  ConsistentPoint<M, T> consistent_;
  int event_ = -1;
};

// The library's way into its results, which users do not see among their members.
struct Access {
  template <class M, Real T>
  static const ConsistentPoint<M, T>& consistent(const State<M, T>& state) {
    return state.consistent_;
  }

  template <class M, Real T>
  static ConsistentPoint<M, T>& consistent(State<M, T>& state) {
    return state.consistent_;
  }

  // Of a sensitivity: its end, and its path.
  template <class Result>
  static auto parts(const Result& result) {
    return std::pair(result.consistent_, result.path_);
  }

  // Of an optimum: its first state, and all that it started from.
  template <class Result>
  static const auto& start(const Result& result) {
    return result.start_;
  }

  template <class Result>
  static const auto& inputs(const Result& result) {
    return result.inputs_;
  }

  template <class Result>
  static const auto& storage(const Result& result) {
    return *result.storage_;
  }
};

template <class T>
inline constexpr bool is_state = false;
template <class M, Real T>
inline constexpr bool is_state<State<M, T>> = true;

}  // namespace discretum::detail
