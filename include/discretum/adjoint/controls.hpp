// Parameters that are held at one value over each of some equal parts of the span.
#pragma once

#include <discretum/adjoint/momenta.hpp>
#include <numeric>

namespace discretum {
namespace detail {

template <class Range>
struct Piecewise {
  Range values;

  [[nodiscard]] decltype(auto) first(const Target& target) const {
    if (detail::length_of(values) == 0) reject({target.name(), " is held at no values; give at least one"});
    return detail::element_at(values, 0);
  }
};

template <class Range>
struct NumberIn<Piecewise<Range>> : NumberIn<std::remove_cvref_t<Range>> {};

template <class Range>
inline constexpr int depth_of<Piecewise<Range>> = depth_of<std::remove_cvref_t<Range>> - 1;

template <class Symbol, class Range>
inline constexpr bool is_scheduled<Binding<Symbol, Piecewise<Range>>> = true;

inline namespace DISCRETUM_TARGET {
namespace adjoint {

// Copies what a user gave for a symbol of the model, or for an expression, as a run keeps it.
template <bool PerSite, class Fixed, class Value, Real T>
void copy_given(const Target& target, const Value& value, [[maybe_unused]] const Fixed& constants, T* to) {
  if constexpr (PerSite)
    detail::copy_to_sites(target, value, constants.sites, to);
  else
    detail::copy_value(target, value, to);
}

// One held parameter. Its values are so many runs of `size` numbers, from `first` on.
struct Schedule {
  int variable;
  std::size_t parts;
  std::size_t first;
  std::size_t size;

  [[nodiscard]] std::size_t start_of(std::size_t part) const { return first + part * size; }
};

template <Real R>
struct Timetable {
  Ends<R> ends;
  std::vector<Schedule> schedules;

  // In lowest terms, so that two schedules which change together agree on the time.
  [[nodiscard]] R time_of(const Schedule& schedule, std::size_t part) const {
    const std::size_t common = std::gcd(part, schedule.parts);
    return Grid<R>(ends.from, ends.to, schedule.parts / common).time(part / common);
  }

  // At a change, it is the part that begins there.
  [[nodiscard]] std::size_t part_at(const Schedule& schedule, R time) const {
    if (ends.from == ends.to) return 0;
    const R place = (time - ends.from) / (ends.to - ends.from) * static_cast<R>(schedule.parts);
    const auto nearest = static_cast<std::size_t>(larger(R(place + R(0.5)), R(0)));
    const bool is_reached =
        nearest == 0 || (nearest < schedule.parts &&
                         (begins(schedule, nearest, time) || ends.before(time_of(schedule, nearest), time)));
    return is_reached ? nearest : smaller(nearest, schedule.parts) - 1;
  }

  [[nodiscard]] bool changes_at(const Schedule& schedule, R time) const {
    const std::size_t part = part_at(schedule, time);
    return part > 0 && begins(schedule, part, time);
  }

 private:
  [[nodiscard]] bool begins(const Schedule& schedule, std::size_t part, R time) const {
    return magnitude(time_of(schedule, part) - time) <= ends.slack();
  }
};

// The controls of a longer run, as an argument for a part of it.
template <class M, Real T, bool ShapesMomenta>
struct SharedControls {
  static constexpr Option kind = Option::controls;
  const Controls<M, T>* controls;
};

template <class M, class Argument>
inline constexpr bool changes_momenta = false;

template <class M, class Argument>
  requires is_scheduled<Argument>
inline constexpr bool changes_momenta<M, Argument> =
    shapes_momenta<M>[M::table.find(target_bound<Argument>.symbol.name)];

template <class M, Real T>
inline constexpr bool changes_momenta<M, SharedControls<M, T, true>> = true;

}  // namespace adjoint

template <class M, Real T>
class Controls {
  using R = BaseOf<T>;

 public:
  // It refers to `values`.
  Controls(adjoint::Timetable<R> timetable, std::span<const T> values)
      : timetable_(std::move(timetable)), values_(values) {}

  template <class... Arguments>
  Controls(const ConsistentPoint<M, T>& now, const Ends<R>& ends, const Arguments&... arguments)
      : timetable_{ends, {}} {
    if constexpr (count_of<Option::controls, Arguments...> > 0) {
      for_each_option<Option::controls>([&](const auto& given) { *this = *given.controls; }, arguments...);
    } else {
      const auto own = std::make_shared<std::vector<T>>();
      (take(arguments, now.constants, *own), ...);
      values_ = *own;
      owner_ = own;
    }
  }

  [[nodiscard]] const adjoint::Timetable<R>& timetable() const { return timetable_; }
  [[nodiscard]] std::span<const T> values() const { return values_; }

  template <Embedding E>
  void require_points(const Grid<R>& grid) const {
    constexpr std::int64_t block = Definition<E>::block;
    for (const adjoint::Schedule& schedule : timetable_.schedules) {
      const std::int64_t unit = block * static_cast<std::int64_t>(schedule.parts);
      if (grid.intervals() % unit == 0) continue;
      reject({M::table[schedule.variable].name, " is held at ", schedule.parts, " values, but the grid has ",
              grid.intervals(), " intervals; ", block > 1 ? "a block must begin" : "it needs a point",
              " wherever the value changes, so use a multiple of ", unit, ", such as ",
              (grid.intervals() / unit + 1) * unit});
    }
  }

  // Or the end.
  [[nodiscard]] R next_change(R time) const {
    R next = timetable_.ends.to;
    for (const adjoint::Schedule& schedule : timetable_.schedules) {
      const R own = timetable_.time_of(schedule, timetable_.part_at(schedule, time) + 1);
      if (timetable_.ends.before(own, next)) next = own;
    }
    return next;
  }

  [[nodiscard]] bool change_at(R time) const {
    return std::ranges::any_of(timetable_.schedules,
                               [&](const auto& each) { return timetable_.changes_at(each, time); });
  }

  // Sets the values that belong to the point's time, and nothing that follows from them.
  void put_all(ConsistentPoint<M, T>& now) const {
    for (const adjoint::Schedule& schedule : timetable_.schedules) put(schedule, now);
  }

  // An action keeps its momenta, as it would if its Lagrangian jumped with the time.
  template <class... Arguments>
  [[nodiscard]] ConsistentPoint<M, T> changed(const ConsistentPoint<M, T>& now) const {
    ConsistentPoint<M, T> next = now;
    [[maybe_unused]] bool shapes_momenta = false;
    for (const adjoint::Schedule& schedule : timetable_.schedules) {
      if (!timetable_.changes_at(schedule, now.point.time)) continue;
      put(schedule, next);
      shapes_momenta = shapes_momenta || adjoint::shapes_momenta<M>[schedule.variable];
    }
    try {
      if constexpr (!M::structure.is_action()) {
        Setup<M, T>(next).template finish<false>();
      } else if constexpr ((adjoint::changes_momenta<M, Arguments> || ...)) {
        Row<bool, M::structure.unknowns> all;
        std::ranges::fill(all.item, true);
        if (shapes_momenta) adjoint::settle_with_momenta(next, adjoint::momenta_at(now).data(), all.item);
      }
    } catch (const InputError& error) {
      throw Failure{StepError::Cause::impossible_state, join({"after a held value changes, ", without_prefix(error)}),
                    static_cast<double>(now.point.time)};
    }
    return next;
  }

 private:
  template <class Argument>
  void take([[maybe_unused]] const Argument& argument, [[maybe_unused]] const ConstantsOf<M, T>& constants,
            [[maybe_unused]] std::vector<T>& all) {
    if constexpr (is_scheduled<Argument>) {
      static constexpr Target target = target_bound<Argument>;
      constexpr bool per_site = target.symbol.is_field();
      const adjoint::Schedule schedule{M::table.find(target.symbol.name), detail::length_of(argument.value.values),
                                       all.size(),
                                       per_site ? adjoint::Extent<M>(constants).of(target.shape.size())
                                                : static_cast<std::size_t>(target.shape.size())};
      if (!fits_in_memory(schedule.parts, schedule.size * sizeof(T)) ||
          !try_reserve(all, schedule.start_of(schedule.parts)))
        throw OutOfMemory({"the ", schedule.parts, " held values of ", target.name()}, "give fewer");
      all.resize(schedule.start_of(schedule.parts));
      for (std::size_t part = 0; part < schedule.parts; ++part) {
        try {
          adjoint::copy_given<per_site>(target, detail::element_at(argument.value.values, part), constants,
                                        &all[schedule.start_of(part)]);
        } catch (const InputError& error) {
          reject({"in held value ", part, ", ", without_prefix(error)});
        }
      }
      timetable_.schedules.push_back(schedule);
    }
  }

  void put(const adjoint::Schedule& schedule, ConsistentPoint<M, T>& now) const {
    const T* const values = &values_[schedule.start_of(timetable_.part_at(schedule, now.point.time))];
    const Variable& variable = M::table[schedule.variable];
    if (!variable.on_sites) {
      std::copy_n(values, schedule.size, &now.constants.values[variable.first]);
    } else if constexpr (M::on_sites) {
      const auto fields = std::make_shared<Buffer<T>>(*now.constants.fields);
      const std::size_t first = adjoint::Extent<M>(now.constants).of(first_field_channel(M::table, schedule.variable));
      std::copy_n(values, schedule.size, fields->data() + first);
      now.constants.fields = fields;
    }
  }

  adjoint::Timetable<R> timetable_;
  std::span<const T> values_;
  std::shared_ptr<const void> owner_;
};

}  // namespace DISCRETUM_TARGET
}  // namespace detail

// A control: u = held(values) cuts the span into values.size() equal parts, and gives u one value in each.
template <class R>
  requires(detail::depth_of<std::remove_cvref_t<R>> > 0)
constexpr detail::Piecewise<detail::Held<R>> held(R&& values) {
  return {std::forward<R>(values)};
}

template <std::size_t N>
constexpr detail::Piecewise<std::array<detail::AnyNumber, N>> held(const detail::AnyNumber (&values)[N]) {
  return {std::to_array(values)};
}

}  // namespace discretum
