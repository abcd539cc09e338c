// Tells, for members in lanes, the steps in which no event can have happened.
#pragma once

#include <discretum/driver/watch.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

// A point of members that each have their own time.
template <class M, InLanes N>
struct MemberPoint : PointOf<M, N> {
  typename N::Part time;
};

// The function of one event. See WatchRequest for the outputs.
template <class M, Expression E, InLanes N>
class EventLanes {
  using Source = EventSource<M, E>;
  using C = typename N::Part;
  using R = BaseOf<N>;
  static constexpr int count = Compiled<Source>::wanted.signature.outputs.size;

 public:
  EventLanes(const E& function, const ConstantsOf<M, N>& constants, const MemberPoint<M, N>& point)
      : program_(detail::joined(constants, own_constants(function))),
        last_(program_.template outputs<count>(N(point.time), point.values)) {}

  // Reads the end of a step, by which the members of `moved` have gone so far. It is the test of ZeroSearch.
  DISCRETUM_FUSED MaskOf<C> is_clear(const MemberPoint<M, N>& point, const C& length, const MaskOf<C>& moved) {
    const Row<N, count> now = program_.template outputs<count>(N(point.time), point.values);
    MaskOf<C> clear(true);
    repeat<Source::functions>([&](int j) DISCRETUM_FUSED {
      const C sign = select(last_[3 * j].part[0] < C(0), C(-1), C(1));
      const auto at = [&](const Row<N, count>& outputs, int k)
                          DISCRETUM_FUSED { return sign * outputs[3 * j + k].part[0]; };
      const Arc<C> arc{at(last_, 0), at(now, 0), length * at(last_, 1), length * at(now, 1)};
      clear = clear && arc.b > C(0) && arc.b < C(infinity<R>()) &&
              !(arc.may_dip() || arc.may_oscillate() || arc.may_stray());
    });
    for (int i = 3 * Source::functions; i < count; ++i)
      clear = clear && !(magnitude(length) * last_[i].part[0] > C(1)) && !(magnitude(length) * now[i].part[0] > C(2));
    Adoption::of(moved, last_, now);
    return clear;
  }

  void adopt(const MaskOf<C>& mask, const EventLanes& fresh) {
    program_ = fresh.program_;
    Adoption::of(mask, last_, fresh.last_);
  }

 private:
  static Constants<N, number_count<E>, ExternalsOf<E>> own_constants(const E& function) {
    const Row<R, number_count<E>> numbers = detail::numbers_in<R>(function);
    Constants<N, number_count<E>, ExternalsOf<E>> own{{}, detail::externals_in(function)};
    for (int i = 0; i < number_count<E>; ++i) own.values[i] = N(numbers[i]);
    return own;
  }

  Evaluator<Source, N> program_;
  Row<N, count> last_;
};

// All events of a call. Where the velocities are the root of equations, no step is clear.
template <class M, InLanes N, class... Arguments>
class MemberWatch {
  using C = typename N::Part;
  static constexpr bool has_events = count_of<Option::event, Arguments...> > 0;
  static constexpr bool can_read = has_events && M::structure.form != Form::action;

  template <class Argument>
  static auto lanes_of([[maybe_unused]] const Argument& argument, [[maybe_unused]] const ConstantsOf<M, N>& constants,
                       [[maybe_unused]] const MemberPoint<M, N>& point) {
    if constexpr (can_read && kind_of<Argument> == Option::event)
      return std::tuple(EventLanes<M, typename Argument::Function, N>(argument.crossing.function, constants, point));
    else
      return std::tuple();
  }

  using Events = decltype(std::tuple_cat(
      lanes_of(std::declval<Arguments>(), std::declval<ConstantsOf<M, N>>(), std::declval<MemberPoint<M, N>>())...));

 public:
  MemberWatch(const ConstantsOf<M, N>& constants, [[maybe_unused]] const MemberPoint<M, N>& point,
              const Arguments&... arguments)
      : make_consistent_(constants), events_(std::tuple_cat(lanes_of(arguments, constants, point)...)) {}

  // It completes the point.
  DISCRETUM_FUSED MaskOf<C> is_clear([[maybe_unused]] MemberPoint<M, N>& point, [[maybe_unused]] const C& length,
                                     [[maybe_unused]] const MaskOf<C>& moved) {
    MaskOf<C> clear(can_read || !has_events);
    if constexpr (can_read) {
      static_cast<void>(make_consistent_(point));
      std::apply([&](auto&... each) DISCRETUM_FUSED { ((clear = each.is_clear(point, length, moved) & clear), ...); },
                 events_);
    }
    return clear;
  }

  void adopt([[maybe_unused]] const MaskOf<C>& mask, const MemberWatch& fresh) {
    make_consistent_ = fresh.make_consistent_;
    repeat<static_cast<int>(std::tuple_size_v<Events>)>(
        [&](auto i) { std::get<i>(events_).adopt(mask, std::get<i>(fresh.events_)); });
  }

 private:
  std::conditional_t<can_read, Consistency<M, N>, Unused> make_consistent_;
  Events events_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
