// All that a run starts from, as one list of numbers: its point, its constants, its fields and its held values. A
// gradient is a list of the same form. With orientations, the point is followed by one that has their angular
// velocities.
#pragma once

#include <discretum/adjoint/controls.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET::adjoint {

// How a user gave the value of a symbol, or of one part of a held one.
struct Spelling {
  std::size_t lengths[6] = {1, 1, 1, 1, 1, 1};
  bool spreads_over_elements = false;
  bool spreads_over_sites = false;
  std::size_t parts = 1;  // of a number, which a complex one spreads each by itself

  template <class Value>
  static Spelling of(const Target& target, const Value& value) {
    Spelling found;
    detail::measure_lengths(value, found.lengths);
    found.parts = static_cast<std::size_t>(target.shape.parts());
    found.spreads_over_elements = depth_of<Value> == 0;
    found.spreads_over_sites =
        depth_of<Value> == 0 ||
        (found.size() == static_cast<std::size_t>(target.shape.elements()) && depth_of<Value> <= target.shape.axes());
    return found;
  }

  [[nodiscard]] std::size_t size() const { return lengths[0] * lengths[1] * lengths[2] * lengths[3] * lengths[4]; }
};

// Where the numbers that were given for a symbol lie in the list. They come part by part, and site by site.
struct Places {
  std::size_t first;
  std::size_t elements;
  std::size_t sites;
  Spelling spelling;
  const Schedule* schedule;  // or null
  std::size_t stride;        // from one element to the next

  [[nodiscard]] std::size_t parts() const { return schedule == nullptr ? 1 : schedule->parts; }
  [[nodiscard]] std::size_t own_elements() const { return spelling.spreads_over_elements ? spelling.parts : elements; }
  [[nodiscard]] std::size_t in_part() const { return own_elements() * (spelling.spreads_over_sites ? 1 : sites); }
  [[nodiscard]] std::size_t size() const { return parts() * in_part(); }

  // Calls f with each index at which number i stands.
  template <class F>
  void each(std::size_t i, F f) const {
    const std::size_t start = first + (schedule == nullptr ? 0 : schedule->start_of(i / in_part()));
    const std::size_t element = i % own_elements();
    const std::size_t site = i % in_part() / own_elements();
    for (std::size_t e = element; e < (spelling.spreads_over_elements ? elements : element + 1); e += spelling.parts) {
      for (std::size_t s = site; s < (spelling.spreads_over_sites ? sites : site + 1); ++s) f(start + e * stride + s);
    }
  }
};

// An earlier result that a call starts from. It has a `start`, its `inputs`, and their `Forms`.
template <class Argument>
inline constexpr bool is_warm_start = false;

template <class M, Real R>
class Inputs {
  static constexpr int n = M::structure.unknowns;
  static constexpr int point_channels = M::structure.is_action() ? 3 * n : channels_of<M>;
  static constexpr int spin_channels = M::table.has_orientation() ? channels_of<M> : 0;

 public:
  ConsistentPoint<M, R> start;
  Timetable<R> timetable;
  std::vector<R> values;
  Row<bool, n> by_momentum{};  // the scalar unknowns whose momentum is given, and not their velocity
  std::vector<std::pair<Target, Spelling>> spellings;

  template <class... Arguments>
  Inputs(ConsistentPoint<M, R> point, const Controls<M, R>& controls, const Arguments&... arguments)
      : start(std::move(point)), timetable(controls.timetable()), extent_(start.constants) {
    values.assign(start.point.all().begin(), start.point.all().end());
    values.resize(constants_at());
    each_spin(values.data(), [&](const Target& spin, const auto& body) {
      for (std::size_t i = 0; i < extent_.of(3); ++i)
        values[places(spin).first + i] = body.spin(static_cast<int>(i / extent_.of(1)), i % extent_.of(1));
    });
    values.insert(values.end(), start.constants.values.item, start.constants.values.item + M::structure.constants);
    if constexpr (field_channels_of<M> > 0)
      values.insert(values.end(), start.constants.fields->begin(), start.constants.fields->end());
    values.insert(values.end(), controls.values().begin(), controls.values().end());
    (note(arguments), ...);
  }

  [[nodiscard]] const Extent<M>& extent() const { return extent_; }
  [[nodiscard]] std::size_t spins_at() const { return extent_.of(point_channels); }
  [[nodiscard]] std::size_t constants_at() const { return spins_at() + extent_.of(spin_channels); }
  [[nodiscard]] std::size_t fields_at() const { return constants_at() + M::structure.constants; }
  [[nodiscard]] std::size_t controls_at() const { return fields_at() + extent_.of(field_channels_of<M>); }

  // The values of the point that determine the others. An action has its velocities among them.
  [[nodiscard]] std::vector<std::size_t> state_slots() const {
    std::vector<std::size_t> slots;
    for (int j = 0; j < M::structure.carried; ++j) {
      const bool is_shared = M::structure.on_tree && !M::table.owner(j % n).on_sites;
      for (std::size_t site = 0; site < (is_shared ? 1 : extent_.of(1)); ++site)
        slots.push_back(extent_.of(M::structure.is_action() ? j : carried_slots<M>[j]) + site);
    }
    return slots;
  }

  // An unknown's momentum stands still in place of its velocity if it is varied, or was given and the velocity is not
  // varied.
  void vary(const Target& target) {
    const int slot = target.slot_in(M::table);
    for (int i = 0; M::structure.is_action() && !target.is_parameter() && slot >= n && i < target.shape.size(); ++i)
      by_momentum[(slot + i) % n] = target.momentum;
  }

  void find_momenta() { std::ranges::copy(momenta_at(start), &values[extent_.of(2 * n)]); }

  // Takes the held values and the spellings that an earlier result has, and this call has not.
  template <class Source, Real U>
  void inherit(const Inputs<Source, U>& earlier) {
    for (const auto& [target, spelling] : earlier.spellings) {
      if (target.slot_in(M::table) < 0 || spelling_of(target) != nullptr) continue;
      spellings.emplace_back(target, spelling);
      const Schedule* const own = earlier.schedule_of(target);
      if (own == nullptr) continue;
      timetable.schedules.push_back(
          {M::table.find(target.symbol.name), own->parts, values.size() - controls_at(), own->size});
      for (std::size_t i = own->first; i < own->start_of(own->parts); ++i)
        values.push_back(static_cast<R>(earlier.values[earlier.controls_at() + i]));
    }
  }

  [[nodiscard]] const Schedule* schedule_of(const Target& target) const {
    const auto found = std::ranges::find(timetable.schedules, M::table.find(target.symbol.name), &Schedule::variable);
    return found == timetable.schedules.end() ? nullptr : &*found;
  }

  [[nodiscard]] Places places(const Target& target) const {
    if (target.symbol.is_on_edges()) reject({target.name(), " is an edge_param, which cannot be varied; vary a param"});
    const bool is_field = target.symbol.is_field();
    const int slot = target.slot_in(M::table);
    Places found{extent_.of(slot) + (target.is_spin() ? spins_at() : 0),
                 static_cast<std::size_t>(target.shape.size()),
                 is_field ? extent_.of(1) : 1,
                 {},
                 schedule_of(target),
                 is_field || !target.is_parameter() ? extent_.of(1) : 1};
    if (found.schedule != nullptr) {
      found.first = controls_at() + static_cast<std::size_t>(target.offset) * found.sites;
    } else if (target.is_parameter()) {
      found.first =
          is_field ? fields_at() +
                         extent_.of(first_field_channel(M::table, M::table.find(target.symbol.name)) + target.offset)
                   : constants_at() + static_cast<std::size_t>(slot);
    }
    found.spelling.lengths[0] = found.sites;
    if (const Spelling* given = spelling_of(target)) found.spelling = *given;
    return found;
  }

  // The point that other values give at some time, before it is made consistent.
  template <Real T>
  [[nodiscard]] ConsistentPoint<M, T> point_from(const std::vector<T>& given, R time,
                                                 const Controls<M, T>& controls) const {
    ConsistentPoint<M, T> now = detail::lifted<T>(start);
    now.point.time = time;
    const std::span<T> point = now.point.writable();
    std::copy_n(given.begin(), point.size(), point.begin());
    std::copy_n(&given[constants_at()], M::structure.constants, now.constants.values.item);
    if constexpr (field_channels_of<M> > 0)
      now.constants.fields = std::make_shared<Buffer<T>>(given.data() + fields_at(), given.data() + controls_at());
    controls.put_all(now);
    return now;
  }

  // Gives the orientations of a start their angular velocities.
  template <Real T>
  void put_spins([[maybe_unused]] const std::vector<T>& given, [[maybe_unused]] ConsistentPoint<M, T>& now) const {
    if constexpr (spin_channels > 0) {
      each_spin(now.point.writable().data(),
                [&](const Target& spin, auto body) { body.put(spin, &given[places(spin).first]); });
    }
  }

 private:
  template <Real T, class F>
  void each_spin([[maybe_unused]] T* point, [[maybe_unused]] F f) const {
    if constexpr (spin_channels > 0) {
      for (const Variable& each : M::table) {
        const Token symbol{each.role, each.on_sites ? 3 : 2, 0, 0, each.shape, each.name};
        if (each.is_orientation)
          f(Target{symbol, {3}, 0, 1, false, true}, Orientations<T>(M::table, each.name, point, extent_.of(1)));
      }
    }
  }

  template <class Argument>
  void note([[maybe_unused]] const Argument& argument) {
    if constexpr (is_binding<Argument>) {
      constexpr Target target = target_bound<Argument>;
      if (target.momentum) vary(target);
      if constexpr (is_scheduled<Argument>) {
        const Spelling first = Spelling::of(target, argument.value.first(target));
        for (const auto& part : argument.value.values)
          require_length(target, " values in one held part, unlike the first", Spelling::of(target, part).size(),
                         first.size());
        spellings.emplace_back(target, first);
      } else if constexpr (target.is_whole() && target.symbol.syntax != Syntax::time) {
        spellings.emplace_back(target, Spelling::of(target, argument.value));
      }
    }
  }

  [[nodiscard]] const Spelling* spelling_of(const Target& target) const {
    for (const auto& [given, spelling] : spellings) {
      if (target.is_whole() && given.is_parameter() == target.is_parameter() &&
          given.slot_in(M::table) == target.slot_in(M::table))
        return &spelling;
    }
    return nullptr;
  }

  Extent<M> extent_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET::adjoint
