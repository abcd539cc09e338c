// From the arguments of a call to the first point of a lattice.
#pragma once

#include <algorithm>
#include <discretum/call/start.hpp>
#include <discretum/lattice/moving_wall.hpp>
#include <discretum/lattice/shares.hpp>
#include <discretum/lattice/site_reader.hpp>
#include <discretum/lattice/walls.hpp>

namespace discretum::detail {

// Calls take(number) for each number of nested ranges. Those of one depth must have one length, which goes in
// `lengths`.
template <class Value, class Take>
void each_number(const Target& target, const Value& value, std::size_t* lengths, Take& take) {
  if constexpr (SizedRange<Value>) {
    if (*lengths != detail::length_of(value))
      require_length(target, " values in a row", detail::length_of(value), *lengths);
    for (const auto& part : value) detail::each_number(target, part, lengths + 1, take);
  } else {
    take(value);
  }
}

template <class Value>
void measure_lengths(const Value& value, std::size_t* lengths) {
  if constexpr (SizedRange<Value>) {
    *lengths = detail::length_of(value);
    if (*lengths > 0) detail::measure_lengths(detail::element_at(value, 0), lengths + 1);
  }
}

// One value spreads over all sites. Otherwise they come site by site, flat or nested. `to` has one array per element.
template <Real T, class Value>
void copy_to_sites(const Target& target, const Value& value, const Sites& sites, T* to) {
  const bool on_edges = target.symbol.is_on_edges();
  const auto size = static_cast<std::size_t>(target.shape.size());
  const auto elements = static_cast<std::size_t>(target.shape.elements());
  const std::size_t count = on_edges ? Edges::count_in(sites) : sites.count();
  std::size_t lengths[6] = {1, 1, 1, 1, 1, 1};
  detail::measure_lengths(value, lengths);
  const std::size_t given = lengths[0] * lengths[1] * lengths[2] * lengths[3] * lengths[4];
  const bool spreads = depth_of<Value> == 0 || (given == elements && depth_of<Value> <= target.shape.axes());
  if (!spreads && depth_of<Value> > 1) {
    const auto last = static_cast<std::size_t>(target.shape.columns > 0 ? target.shape.columns
                                               : target.shape.rows > 0  ? target.shape.rows
                                                                        : sites.extent.column);
    require_length(target, " values in a row", lengths[larger(depth_of<Value> - 1, 0)], last);
  }
  if (!spreads) require_length(target, " values", given, elements * count);
  std::size_t site = 0;
  std::size_t element = 0;
  const auto put = [&](const T& x) {
    if (!is_finite(x))
      reject({target.name(static_cast<int>(element)), " is ", plain(x), on_edges ? " at edge " : " at site ", site,
              "; give it a finite value"});
    if (spreads) std::fill_n(to + element * count, count, x);
    if (!spreads) to[element * count + site] = x;
    if (++element == size) element = 0, ++site;
  };
  auto take = [&](const auto& number) {
    for (std::size_t i = 0; i < (depth_of<Value> == 0 ? elements : 1); ++i) giving::each_part<T>(target, number, put);
  };
  detail::each_number(target, value, lengths, take);
}

// Collects the values of all sites. Any momenta wait for a layout to finish with.
template <OnSites M, Real T>
class SiteSetup {
  static constexpr int n = M::structure.unknowns;

 public:
  explicit SiteSetup(ConsistentPoint<M, T>& now) : now_(now) {}

  template <class... Arguments>
  void collect(const Arguments&... arguments) {
    (take_sites(arguments), ...);
    for_each_option<Option::sites>([&](const auto& option) { now_.constants.sites = option.sites; }, arguments...);
    check_sites();
    if constexpr (!M::structure.on_tree) take_box();
    for (const Variable& variable : M::table) {
      if (!variable.is_orientation) continue;
      for (T& wall : now_.constants.walls[M::table.slot(variable, 0)].item) wall = is_fresh() ? T(1) : wall;
    }
    (inherit(arguments), ...);
    for_each_option<Option::sites>([&](const auto& option) { supply(option); }, arguments...);
    for (const bool derived : {true, false})
      for_each_option<Option::outside>([&](const auto& option) { take_walls(option, derived, arguments...); },
                                       arguments...);
    (assign(arguments, now_), ...);
    if constexpr (sizeof...(Arguments) > 0) check_walls();
  }

  template <class Symbol, class Value>
  void assign(const Binding<Symbol, Value>& binding, [[maybe_unused]] const ConsistentPoint<M, T>& old) {
    if constexpr (Expression<std::remove_cvref_t<Value>>) {
      put(target_in<Symbol>, Reader<M, std::remove_cvref_t<Value>, T>(binding.value)(old.constants, old.point));
    } else if constexpr (is_scheduled<Binding<Symbol, Value>>) {
      put(target_in<Symbol>, binding.value.first(target_in<Symbol>));
    } else if constexpr (target_in<Symbol>.slot_in(M::table) >= 0) {
      put(target_in<Symbol>, binding.value);
    }
  }

  template <class Other>
  void assign(const Other& /*argument*/, const ConsistentPoint<M, T>& /*old*/) {}

  template <class Value>
  void put(const Target& target, const Value& value) {
    const int index = M::table.find(target.symbol.name);
    const int slot = target.slot_in(M::table);
    const Sites& sites = now_.constants.sites;
    if (!M::table[index].on_sites && target.is_parameter()) {
      if constexpr (depth_of<Value> <= 2) detail::copy_value(target, value, &now_.constants.values[slot]);
    } else if (M::table[index].on_edges) {
      detail::copy_to_sites(target, value, sites, edge_channel(index, target.offset));
    } else if (target.is_parameter()) {
      detail::copy_to_sites(target, value, sites,
                            channel(fields(), first_field_channel(M::table, index) + target.offset));
    } else if (target.symbol.is_orientation()) {
      if constexpr (M::table.has_orientation()) {
        const Target form = Orientations<T>::form_of(target, value);
        const auto given = allocate_sites<T>(sites.count(), form.shape.size());
        spread(form, value, given->data());
        Orientations<T>(M::table, target.symbol.name, values(), sites.count()).put(form, given->data());
      }
    } else if (target.momentum) {
      if (!momenta_) (momenta_ = allocate_sites<T>(sites.count(), n))->assign(sites.count() * n, T(0));
      spread(target, value, channel(momenta_->data(), slot - 2 * n));
      for (int i = 0; i < target.shape.size(); ++i) by_momentum[slot - 2 * n + i] = true;
    } else {
      spread(target, value, channel(values(), slot));
    }
  }

  Row<bool, n> by_momentum{};

 protected:
  T* values() { return own(values_, now_.point.values, M::channels); }
  T* fields() { return own(fields_, now_.constants.fields, M::field_channels); }

  void check_edges() const {
    const std::size_t count = Edges::count_in(now_.constants.sites);
    for (int v = 0; v < M::table.size() && count > 0; ++v) {
      for (int i = 0; M::table[v].on_edges && i < M::table[v].shape.size(); ++i) {
        if (!now_.constants.edge_values ||
            !is_finite(*now_.constants.edge_channel(first_field_channel(M::table, v, true) + i)))
          reject({"the state has no ", M::table[v].name, " for the ", count, " edges of this network; give it values"});
      }
    }
  }

  ConsistentPoint<M, T>& now_;
  std::shared_ptr<Buffer<T>> momenta_;

 private:
  // A `var` on a tree has one value.
  template <class Value>
  void spread(const Target& target, const Value& value, T* to) const {
    if (target.symbol.is_field()) return detail::copy_to_sites(target, value, now_.constants.sites, to);
    if constexpr (M::structure.on_tree && depth_of<Value> <= 2) {
      std::vector<T> one(static_cast<std::size_t>(target.shape.size()));
      detail::copy_value(target, value, one.data());
      for (const T& x : one) to = std::fill_n(to, now_.constants.sites.count(), x);
    }
  }

  template <class Given>
  void supply([[maybe_unused]] const Given& sites) {
    if constexpr (requires { sites.supplied(""); }) {
      for (const Variable& each : M::table) {
        const Token symbol{each.role, 1, 0, 0, each.shape, each.name};
        if (each.supplied) put({symbol, each.shape, 0, 0, false, true}, sites.supplied(each.name));
      }
    }
  }

  template <class Argument>
  void take_sites(const Argument& argument) {
    if constexpr (is_state<Argument>) now_.constants.sites = Access::consistent(argument).constants.sites;
  }

  void check_sites() const {
    const Sites& sites = now_.constants.sites;
    const Place longest = sites.step(M::longest);
    if (M::has_pairs && sites.edge != Edge::particles)
      reject({"a sum over pairs or neighbours needs Particles{n}, a Box or a Network as its sites"});
    if (M::edge_channels > 0 && !sites.edges) reject({"an edge_param needs a Network as its sites"});
    if (!M::longest.is_here() && sites.edge == Edge::particles)
      reject({"Particles have no shifts; give Periodic, Fixed or Reflecting sites"});
    sites.require_axes(M::longest);
    const Place extent = sites.whole().extent();
    for (int axis = 0; axis < Place::axes; ++axis) {
      if (const std::ptrdiff_t least = longest[axis] + (sites.edge == Edge::periodic ? 1 : 0); extent[axis] < least)
        reject({"an axis has ", extent[axis], " sites, too few for the stencil; give at least ", least});
    }
    if (sites.peers && !std::floating_point<BaseOf<T>>)
      reject({"a split lattice takes float, double or long double; give its values one of those"});
  }

  void take_box() {
    constexpr int first = M::derivation.declarations.constants;
    constexpr unsigned separated = M::lattice.separated;
    now_.constants.sites.require_box_of(separated);
    for (int axis = 0; axis < Place::axes; ++axis) {
      const auto length = static_cast<BaseOf<T>>(now_.constants.sites.box[axis]);
      now_.constants.values[first + axis] = T(length);
      now_.constants.values[first + Place::axes + axis] = T(length > 0 ? BaseOf<T>(1 / length) : length);
    }
  }

  // Storage of one's own, in which a value that has not been given is NaN.
  T* edge_channel(int variable, int element) {
    const std::size_t count = Edges::count_in(now_.constants.sites);
    if (!edge_values_) {
      edge_values_ = allocate_sites<T>(count, M::edge_channels);
      std::ranges::fill(*edge_values_, T(std::numeric_limits<BaseOf<T>>::quiet_NaN()));
      if (now_.constants.edge_values) *edge_values_ = *now_.constants.edge_values;
      now_.constants.edge_values = edge_values_;
    }
    return edge_values_->data() +
           static_cast<std::size_t>(first_field_channel(M::table, variable, true) + element) * count;
  }

  // The walls of an orientation begin as no turn.
  [[nodiscard]] bool is_fresh() const { return !now_.point.values; }

  // Storage of one's own, with what was there.
  T* own(std::shared_ptr<Buffer<T>>& mine, SiteValues<T>& shared, int channels) {
    if (!mine) {
      mine = allocate_sites<T>(now_.constants.sites.count(), channels);
      if (shared) {
        *mine = *shared;
      } else {
        std::fill(mine->begin(), mine->end(), T(0));
      }
      shared = mine;
    }
    return mine->data();
  }

  T* channel(T* first, int index) const {
    return first + static_cast<std::size_t>(index) * now_.constants.sites.count();
  }

  template <class Other>
  void inherit(const Other& /*argument*/) {}

  template <class Source, Real U>
  void inherit(const State<Source, U>& state) {
    const auto [constants, point] = shares::taken(Access::consistent(state), now_.constants.sites);
    const auto count = static_cast<std::ptrdiff_t>(constants.sites.count());
    const auto copy = [](const U* from, std::ptrdiff_t size, T* to) {
      std::transform(from, from + size, to, [](const U& x) { return detail::to_real<T>(x); });
    };
    constexpr bool shares = std::same_as<State<Source, U>, State<M, T>>;
    if constexpr (shares) {
      now_.point.values = point.values;
      now_.constants.fields = constants.fields;
    }
    if constexpr (std::same_as<Source, M> && std::same_as<BaseOf<U>, BaseOf<T>>)
      now_.constants.walls.formulas = constants.walls.formulas;
    for (int v = 0; v < M::table.size(); ++v) {
      const Variable& variable = M::table[v];
      const int offered = values_offered(Source::table, variable);
      if (offered == 0) continue;
      const int index = Source::table.find(variable.name);
      const int size = variable.shape.size();
      if (!variable.on_sites && !variable.is_unknown())
        copy(&constants.values[Source::table[index].first], size, &now_.constants.values[variable.first]);
      if (variable.on_edges && constants.sites.edges->ends == now_.constants.sites.edges->ends) {
        copy(constants.edge_channel(first_field_channel(Source::table, index, true)),
             size * std::ssize(constants.sites.edges->ends), edge_channel(v, 0));
      }
      if (variable.on_sites && !variable.on_edges && !variable.is_unknown() && !shares) {
        copy(constants.fields->data() + first_field_channel(Source::table, index) * count, size * count,
             channel(fields(), first_field_channel(M::table, v)));
      }
      for (int k = 0; k < offered && k < variable.order; ++k) {
        const int from = Source::table.slot(Source::table[index], k);
        const int to = M::table.slot(variable, k);
        if (!shares) copy(point.values->data() + from * count, size * count, channel(values(), to));
        for (int i = 0; i < size; ++i) copy(constants.walls[from + i].item, 2, now_.constants.walls[to + i].item);
      }
    }
  }

  // The derivatives that follow from a wall come first, so that those which the call gives replace them.
  template <class Given, class... Arguments>
  void take_walls(const Given& given, bool derived, const Arguments&... arguments) {
    static constexpr Target target = target_in<typename Given::Symbol>;
    if (now_.constants.sites.edge != Edge::fixed) reject({"outside(", target.name(), ", low, high) needs Fixed sites"});
    constexpr int levels = larger(M::table[M::table.find(target.symbol.name)].order - target.derivative, 1);
    const auto take = [&]<class Value>(const Value& value, int side) {
      for (int level = derived ? 1 : 0; level < (derived ? levels : 1); ++level) {
        const int slot =
            Target{target.symbol, target.shape, target.offset, target.derivative + level, false, true}.slot_in(
                M::table);
        if constexpr (Expression<Value>)
          move_wall<target.shape.size(), target.shape.parts(), levels>(value, level, slot, side, arguments...);
        else
          hold_wall<typename Given::Symbol>(value, level, slot, side);
      }
    };
    take(given.low, 0);
    take(given.high, 1);
  }

  template <int Size, int Parts, int Levels, Expression E, class... Arguments>
  void move_wall(const E& expression, int level, int slot, int side, const Arguments&... arguments) {
    constexpr Shape shape = shape_of<E>;
    static_assert(shape.parts() <= Parts && (shape.rows == 0 || shape.elements() * Parts == Size),
                  "discretum: a wall has another shape than its unknown, or is complex where that is real");
    for (int i = 0; i < Size; ++i) {
      const int scalar = i / Parts % shape.elements() * shape.parts() + i % Parts;
      now_.constants.walls.set(slot + i, side, T(0),
                               i % Parts >= shape.parts() ? nullptr
                                                          : std::make_shared<MovingWall<M, E, Levels, BaseOf<T>>>(
                                                                expression, level, scalar, arguments...));
    }
  }

  // A derivative keeps its value, unless that came from a formula.
  template <Expression Symbol, class Value>
  void hold_wall(const Value& value, int level, int slot, int side) {
    static constexpr Target target = target_in<Symbol>;
    Row<T, target.shape.size()> values{};
    if constexpr (target.is_rotation()) {
      const Target form = Orientations<T>::form_of(target, value);
      Row<T, 9> elements;
      Row<T, M::channels> point{};
      detail::copy_value(form, value, elements.item);
      Orientations<T>(M::table, target.symbol.name, point.item, 1).put(form, elements.item);
      std::copy_n(&point[target.slot_in(M::table)], 4, values.item);
    } else {
      detail::copy_value(target, value, values.item);
    }
    auto& walls = now_.constants.walls;
    for (int i = 0; i < target.shape.size(); ++i) {
      if (level == 0 || walls.moves(slot + i, side)) walls.set(slot + i, side, level == 0 ? values[i] : T(0));
    }
  }

  void check_walls() const {
    const auto& walls = now_.constants.walls;
    for (int i = 0; i < 2 * M::channels && now_.constants.sites.edge == Edge::fixed; ++i) {
      if (walls.moves(i / 2, i % 2) && walls.formula(i / 2, i % 2) == nullptr) {
        reject({"the wall of ", M::table.slot_name(i / 2),
                " moves, and its formula does not come with a state from a file, a rank, or another model or type of "
                "number; give outside again"});
      }
    }
  }

  std::shared_ptr<Buffer<T>> values_;
  std::shared_ptr<Buffer<T>> fields_;
  std::shared_ptr<Buffer<T>> edge_values_;
};

template <OnSites M, Real T>
class Setup<M, T> : public SiteSetup<M, T> {
  using Base = SiteSetup<M, T>;
  using Base::now_, Base::momenta_, Base::values;
  static constexpr int n = M::structure.unknowns;

 public:
  using Base::Base, Base::by_momentum;

  template <bool SetsMomentum>
  void finish() {
    if constexpr (M::edge_channels > 0) this->check_edges();
    if constexpr (M::has_pairs) {
      const SiteView<M, T> view(now_.constants, now_.point.time, now_.point.values->data());
      Pairs<ModelPairs<M>, T>(now_.constants.sites).check(now_.constants, T(now_.point.time), view.sources());
    }
    if constexpr (M::structure.is_action()) {
      constexpr bool mass_is_shifted = std::ranges::any_of(SiteSource<M, site_momenta>::code.reads,
                                                           [](const SiteRead& read) { return read.reach.is_shift(); });
      if (mass_is_shifted && now_.constants.sites.peers)
        reject(
            {"on a split lattice, a kinetic term reads no other site; give it a field_param with the shifted values"});
      const std::size_t count = now_.constants.sites.count();
      T* writable = SetsMomentum && momenta_ ? values() : nullptr;
      const SiteMomenta<M, T> transform(now_.constants, now_.point.time, now_.point.values->data());
      const bool is_uniform = M::structure.form == Form::constant_mass && M::field_channels == 0 && writable == nullptr;
      for (std::size_t site = 0; site < (is_uniform ? 1 : count); ++site) {
        Row<T, n> p{};
        for (int k = 0; writable != nullptr && k < n; ++k)
          p[k] = (*momenta_)[static_cast<std::size_t>(k) * count + site];
        const bool found = writable == nullptr || transform.find_velocities(site, writable, p, by_momentum.item);
        const Row<T, 2 * n> check = transform.at(site, p);
        if (found && all_finite(check)) continue;
        reject({"the Lagrangian is singular in ", M::table.slot_name(n + (found ? blame(check).culprit % n : 0)),
                " at site ", site, "; give it a mass that is not zero, and values at which it is defined"});
      }
    }
  }
};

}  // namespace discretum::detail
