// A solution at one time, with all that is needed to read it or to go on from it.
#pragma once

#include <discretum/model/readout.hpp>
#include <discretum/model/settle.hpp>

namespace discretum::detail {

template <class M, Real T>
class State {
 public:
  State() = default;
  explicit State(Moment<M, T> moment, int event = -1) : moment_(std::move(moment)), event_(event) {}

  [[nodiscard]] Usual<BaseOf<T>> time() const { return moment_.point.time; }

  // At an event: its place among the call's `on` arguments, counted from 0. Otherwise -1.
  [[nodiscard]] int which() const { return event_; }

  // A number, or a std::array for a vector.
  template <Expression E>
  typename Reader<M, E, T>::Value operator[](const E& expression) const {
    return Reader<M, E, T>(expression)(moment_.constants, moment_.point);
  }

 private:
  friend struct Access;

  Moment<M, T> moment_;
  int event_ = -1;
};

// The library's way into its results, which users do not see among their members.
struct Access {
  template <class M, Real T>
  static const Moment<M, T>& moment(const State<M, T>& state) {
    return state.moment_;
  }

  template <class M, Real T>
  static Moment<M, T>& moment(State<M, T>& state) {
    return state.moment_;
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
