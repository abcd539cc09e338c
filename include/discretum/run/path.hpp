// The kept points of a run. Copies of a path, and the ranges read from it, share its storage.
#pragma once

#include <discretum/call/start.hpp>
#include <discretum/core/adaptive.hpp>
#include <discretum/core/indexed_range.hpp>
#include <discretum/driver/probe.hpp>
#include <vector>

namespace discretum {

namespace detail {

template <class M, Real T>
struct PathStorage {
  // The point after a reset or a switch, and the index of the next kept point.
  struct Restart {
    ConsistentPoint<M, T> consistent;
    std::size_t next_point;
  };

  ConstantsOf<M, T> constants;
  std::vector<PointOf<M, T>> points;
  std::vector<Restart> restarts;
  std::vector<State<M, T>> events;
  Statistics statistics;
  bool thinned = false;
  int stopped_by = -1;  // the event that ended the run

  [[nodiscard]] const ConstantsOf<M, T>& constants_at(std::size_t k) const {
    const std::size_t count =
        first_failing(restarts.size(), [&](std::size_t i) { return restarts[i].next_point <= k; });
    return count == 0 ? constants : restarts[count - 1].consistent.constants;
  }
};

template <class S, Real T>
class Path {
  using M = typename S::Model;
  using Storage = PathStorage<M, T>;

  template <Expression E>
  struct ValueAt {
    const Storage* storage = nullptr;
    Reader<M, E, T> reader;

    typename Reader<M, E, T>::Value operator()(std::size_t k) const {
      return reader(storage->constants_at(k), storage->points[k]);
    }
  };

  struct StateAt {
    const Storage* storage = nullptr;

    State<M, T> operator()(std::size_t k) const {
      const bool is_stop = k + 1 == storage->points.size() && storage->stopped_by >= 0 &&
                           storage->points[k].time == storage->events.back().time();
      return State<M, T>({storage->constants_at(k), storage->points[k]}, is_stop ? storage->stopped_by : -1);
    }
  };

  struct EventAt {
    const Storage* storage = nullptr;

    State<M, T> operator()(std::size_t k) const { return storage->events[k]; }
  };

 public:
  Path() = default;
  explicit Path(std::shared_ptr<const Storage> storage) : storage_(std::move(storage)) {}

  [[nodiscard]] std::size_t size() const { return storage_->points.size(); }
  [[nodiscard]] State<M, T> front() const { return (*this)[0]; }
  [[nodiscard]] State<M, T> back() const { return (*this)[last_index(size())]; }
  [[nodiscard]] IndexedIterator<StateAt> begin() const { return {{storage_.get()}, 0}; }
  [[nodiscard]] IndexedIterator<StateAt> end() const { return {{storage_.get()}, size()}; }
  [[nodiscard]] Statistics statistics() const { return storage_->statistics; }

  // The states at the events, before any reset.
  [[nodiscard]] IndexedRange<EventAt> events() const { return {storage_, {storage_.get()}, storage_->events.size()}; }

  template <std::integral K>
  [[nodiscard]] Usual<BaseOf<T>> time(K k) const {
    return storage_->points[checked_index(k, size())].time;
  }

  // The state at kept point k.
  template <std::integral K>
  State<M, T> operator[](K k) const {
    return StateAt{storage_.get()}(checked_index(k, size()));
  }

  // The values of an expression at all kept points, computed as they are read.
  template <Expression E>
  IndexedRange<ValueAt<E>> operator[](const E& expression) const {
    if constexpr (M::structure.on_tree) detail::check_labels<M>(storage_->constants, expression);
    return {storage_, {storage_.get(), Reader<M, E, T>(expression)}, size()};
  }

  // The state at any time of the span. At a reset it is the one after.
  template <Number U>
  [[nodiscard]] State<M, T> at(U given) const {
    const auto when = static_cast<BaseOf<T>>(given);
    const Storage& all = *storage_;
    if (all.thinned)
      reject({"at(", given, ") needs every point of the run; drop every(n), or ask for the time with at_times"});
    const Ends<BaseOf<T>> ends{time(0), time(size() - 1)};
    if (!ends.holds(when))
      reject({"at(", given, ") lies outside the path, which runs from ", ends.from, " to ", ends.to,
              "; give a time between them"});
    const std::size_t k =
        larger(first_failing(size(), [&](std::size_t i) { return !ends.before(when, all.points[i].time); }),
               std::size_t{1}) -
        1;
    const std::size_t resets = first_failing(
        all.restarts.size(), [&](std::size_t i) { return !ends.before(when, all.restarts[i].consistent.point.time); });
    const bool restarted = resets > 0 && all.restarts[resets - 1].next_point > k;
    ConsistentPoint<M, T> now =
        restarted ? all.restarts[resets - 1].consistent : ConsistentPoint<M, T>{all.constants_at(k), all.points[k]};
    if (const Outcome outcome = joint::call<M>([&] { return move(now, when); }, all.constants); !outcome.ok()) {
      throw step_error<M>(outcome, now.point.time, static_cast<std::int64_t>(k));
    }
    return State<M, T>(std::move(now));
  }

 private:
  friend struct Access;

  static Outcome move(ConsistentPoint<M, T>& now, BaseOf<T> time) {
    if constexpr (M::structure.switches > 0 && controls_error<typename S::Tag>) {
      if (plain(now.constants.values[RegimeSlots(M::structure).engaged]) != 0)
        return detail::probe<SwitchedScheme<S>, T>(now.constants, now.point, time);
    }
    return detail::probe<S, T>(now.constants, now.point, time);
  }

  std::shared_ptr<const Storage> storage_;
};

}  // namespace detail
}  // namespace discretum
