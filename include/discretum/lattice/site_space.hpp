// The Space of implicit steps on a lattice: all its sites, with a pack of them in each cell.
#pragma once

#include <discretum/lattice/cell_values.hpp>
#include <discretum/lattice/patch.hpp>
#include <discretum/method/function.hpp>
#include <discretum/numeric/compensated.hpp>
#include <discretum/numeric/lanes.hpp>
#include <numeric>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <class M, Real T, Outputs Which>
class SiteFunction;

template <class Form, Embedding E>
class SiteJacobian;

template <class M, Real T>
class SiteSpace {
  using Tile = Patch<M, T>;
  using V = typename Tile::V;
  static constexpr int n = M::structure.unknowns;
  // A point holds the velocities, but with a mass that varies a step carries the momenta.
  static constexpr bool has_momenta = M::structure.form == Form::action;

 public:
  using Model = M;
  using Number = T;
  using Scalar = std::conditional_t<Batch<V>, Lanes<V, width_of<V>>, T>;
  using Cell = typename Tile::Cell;
  using Point = PointOf<M, T>;
  using Slots = Row<Scalar, M::structure.state_size>;
  static constexpr bool is_extended = true;
  template <Outputs Which>
  using Function = SiteFunction<M, T, Which>;
  template <class Form, Embedding E>
  using Jacobian = SiteJacobian<Form, E>;

  template <class Value>
  using PerCell = CellValues<SiteSpace, Value>;

  explicit SiteSpace(const ConstantsOf<M, T>& constants)
      : patch_(constants, has_momenta ? 3 : 2), islands_(find_islands()) {}

  [[nodiscard]] const Sites& sites() const { return patch_.constants().sites; }
  [[nodiscard]] const std::shared_ptr<memory::Spares>& spares() const { return spares_; }
  [[nodiscard]] bool is_split() const { return sites().peers != nullptr; }
  [[nodiscard]] std::size_t cells() const { return patch_.extent(); }
  DISCRETUM_FUSED static std::size_t index_of(Cell cell) { return static_cast<std::size_t>(cell.at) / Tile::width; }

  // An order of the sites in which the Jacobian is a narrow band. A ring is folded flat.
  [[nodiscard]] std::size_t rank_of(std::size_t site) const {
    const auto length = static_cast<std::size_t>(sites().extent[sites().first_axis()]);
    const std::size_t across = sites().count() / length;
    const std::size_t along = across > 1 ? site / across : site;
    const std::size_t folded = sites().edge != Edge::periodic ? along
                               : 2 * along < length           ? 2 * along
                                                              : 2 * (length - along) - 1;
    return site + (folded - along) * across;
  }

  template <class F>
  DISCRETUM_FUSED void each(F f) const {
    patch_.each(f);
  }

  template <class U>
  DISCRETUM_FUSED auto largest(const U& x) const {
    auto own = Tile::largest(pack_of(x));
    using Parts = Components<decltype(own)>;
    for (int i = 0; i < Parts::count; ++i) Parts::at(own, i) = sites().largest_of_ranks(Parts::at(own, i));
    return own;
  }

  // Calls f(cell, lane, site) for each lane. One that does not count has the first site of its cell.
  template <class F>
  void each_lane(F f) const {
    each([&](Cell cell) { each_lane(cell, [&](int lane, std::size_t site) { f(cell, lane, site); }); });
  }

  // Whether some sites feel nothing of others, as in a field without shifts or a network in several pieces.
  [[nodiscard]] bool has_islands() const { return is_uncoupled || islands_ != nullptr; }

  // Gives each site the largest of the sizes on its island.
  void spread_over_islands(PerCell<Scalar>& sizes) const {
    if (islands_ == nullptr) return;
    std::vector<T> most(islands_->size(), T(0));
    const auto at = [&](std::size_t site) -> T& { return most[(*islands_)[site]]; };
    each_lane([&](Cell cell, int lane, std::size_t site) { at(site) = larger(get(sizes[cell], lane), at(site)); });
    each_lane([&](Cell cell, int lane, std::size_t site) { set(sizes[cell], lane, at(site)); });
  }

  template <class F>
  [[nodiscard]] BaseOf<T> mean(F f) const {
    CompensatedSum<BaseOf<T>, 1> sum{};
    each_lane([&](Cell cell, int lane, std::size_t /*site*/) {
      if (lane < cell.lanes) sum = sum.plus({plain(get(f(cell), lane))});
    });
    return sum.value[0] / static_cast<BaseOf<T>>(sites().count());
  }

  template <class State>
  [[nodiscard]] Outcome check(const State& y) const {
    for (int j = 0; j < M::structure.carried; ++j) {
      Scalar poison(0);
      each([&](Cell cell) { poison += y[cell].value[j] - y[cell].value[j]; });
      if (!is_finite(largest(poison))) return {Cause::not_finite, carried_slots<M>[j]};
    }
    return {};
  }

  template <class F>
  void read(const Point& point, F f) const {
    const std::size_t count = sites().count();
    each([&](Cell cell) {
      Slots slots{};
      for (int c = 0; c < M::channels; ++c) {
        Row<T, width_of<V>> lanes;
        each_lane(cell, [&](int lane, std::size_t site) {
          lanes[lane] = (*point.values)[static_cast<std::size_t>(c) * count + site];
        });
        pack_of(slots[c]) = load_pack<V>(lanes.item);
      }
      each_lane(cell, [&]([[maybe_unused]] int lane, [[maybe_unused]] std::size_t site) {
        if constexpr (has_momenta) {
          const Row<T, 2 * n> p = SiteMomenta<M, T>(patch_.constants(), point.time, point.values->data()).at(site, {});
          for (int k = 0; k < n; ++k) set(slots[2 * n + k], lane, p[k]);
        }
      });
      f(cell, slots);
    });
  }

  // With momenta, the velocities that f gives are a guess. They are NaN where none is found.
  template <class F>
  void write(Point& point, F f) const {
    const std::size_t count = sites().count();
    const auto values = allocate_sites<T>(count, M::channels);
    each([&](Cell cell) {
      Slots slots{};
      f(cell, slots);
      each_lane(cell, [&](int lane, std::size_t site) {
        if (lane >= cell.lanes) return;
        for (int c = 0; c < M::channels; ++c)
          (*values)[static_cast<std::size_t>(c) * count + site] = get(slots[c], lane);
        if constexpr (has_momenta) {
          Row<T, n> p;
          for (int k = 0; k < n; ++k) p[k] = get(slots[2 * n + k], lane);
          if (!SiteMomenta<M, T>(patch_.constants(), point.time, values->data())
                   .find_velocities(site, values->data(), p, nullptr))
            (*values)[n * count + site] = std::numeric_limits<BaseOf<T>>::quiet_NaN();
        }
      });
    });
    point.values = values;
  }

  // The register of a Scalar, and one of its lanes.
  template <class U>
  DISCRETUM_FUSED static auto& pack_of(U& x) {
    if constexpr (InLanes<U>)
      return x.part[0];
    else
      return x;
  }

  DISCRETUM_FUSED static T get(const Scalar& x, int lane) { return detail::lane_of(pack_of(x), lane); }

  DISCRETUM_FUSED static void set(Scalar& x, [[maybe_unused]] int lane, const T& value) {
    if constexpr (Batch<V>)
      x.part[0].data[lane] = value;
    else
      x = value;
  }

 private:
  template <class, Real, Outputs>
  friend class SiteFunction;
  template <class, Embedding>
  friend class SiteJacobian;

  template <class F>
  DISCRETUM_FUSED static void each_lane(Cell cell, F f) {
    for (int lane = 0; lane < Tile::width; ++lane)
      f(lane, static_cast<std::size_t>(cell.site + (lane < cell.lanes ? lane : 0)));
  }

  static constexpr bool has_shifts = M::longest.is_shift();
  static constexpr bool is_uncoupled = !has_shifts && !M::has_pairs;

  // For each site of a network, one that stands for its island. Null if there is only one.
  [[nodiscard]] std::shared_ptr<const std::vector<std::size_t>> find_islands() const {
    if (has_shifts || is_uncoupled || !sites().edges) return nullptr;
    std::vector<std::size_t> first(sites().count());
    std::iota(first.begin(), first.end(), std::size_t{0});
    const auto root = [&](std::size_t site) {
      while (first[site] != site) site = first[site] = first[first[site]];
      return site;
    };
    std::size_t islands = first.size();
    for (const auto [from, to] : sites().edges->ends) {
      const std::size_t own = root(static_cast<std::size_t>(from));
      const std::size_t other = root(static_cast<std::size_t>(to));
      first[larger(own, other)] = smaller(own, other);
      islands -= own != other ? 1 : 0;
    }
    for (std::size_t& each : first) each = first[each];
    return islands > 1 ? std::make_shared<const std::vector<std::size_t>>(std::move(first)) : nullptr;
  }

  // Scratch for one stage at a time: its values, its rates, and any momenta.
  mutable Tile patch_;
  std::shared_ptr<const std::vector<std::size_t>> islands_;
  std::shared_ptr<memory::Spares> spares_ = std::make_shared<memory::Spares>();
};

// The stencil, one stage at a time.
template <class M, Real T, Outputs Which>
class SiteFunction {
  using X = SiteSpace<M, T>;
  using Cell = typename X::Cell;
  using Rates = typename Patch<M, T>::Rates;
  using R = BaseOf<T>;
  static constexpr int n = M::structure.unknowns;
  static constexpr int channels = M::channels;
  static constexpr bool is_first_order = Which == Outputs::slopes || Which == Outputs::residuals;
  static constexpr int inputs = Which == Outputs::residuals   ? 2 * channels
                                : Which == Outputs::canonical ? 3 * n
                                                              : channels;
  static constexpr int outputs = is_first_order ? channels : Which == Outputs::canonical ? 3 * n : channels / 2;

 public:
  static constexpr int first_output = inputs;
  static constexpr int first_input = 0;

  template <class V, int S>
  struct Memory {
    Row<Lanes<V, S>, inputs + outputs> slots;
  };

  explicit SiteFunction(const ConstantsOf<M, T>& /*constants*/) {}

  static constexpr int unknowns() { return channels; }
  static constexpr int own_slot(int /*k*/) { return -1; }

  template <class F>
  static void begin(F& /*frame*/) {}

  template <class F>
  [[gnu::noinline]] static void evaluate(F& frame) {
    for (int i = 0; i < F::stages; ++i) {
      const auto rate = run(frame.space, time_of(frame, i),
                            [&](Cell cell, int j) DISCRETUM_FUSED -> auto& { return frame.input(cell, j).part[i]; });
      frame.space.each([&](Cell cell) DISCRETUM_FUSED {
        repeat<(is_first_order ? channels : channels / 2)>([&](int k) DISCRETUM_FUSED {
          auto& output = frame.output(cell, k).part[i];
          X::pack_of(output) = rate.get(cell, channel_of(is_first_order ? k : channels / 2 + k));
          if constexpr (Which == Outputs::residuals) output = frame.input(cell, channels + k).part[i] - output;
        });
      });
    }
  }

  template <class F>
  [[gnu::noinline]] static void evaluate_late(F& frame) {
    auto& patch = frame.space.patch_;
    const auto y = patch.array(0);
    const auto found = patch.array(1);
    const auto given = patch.array(2);
    for (int i = 0; i < F::stages; ++i) {
      frame.space.each([&](Cell cell) DISCRETUM_FUSED {
        for (int j = 0; j < 3 * n; ++j)
          (j < 2 * n ? y : given).set(cell, j % (2 * n), X::pack_of(frame.input(cell, j).part[i]));
      });
      patch.evaluate_momenta(time_of(frame, i), y, given, keep_in(found));
      frame.space.each([&](Cell cell) DISCRETUM_FUSED {
        for (int k = 0; k < 2 * n; ++k) X::pack_of(frame.output(cell, n + k).part[i]) = found.get(cell, k);
      });
    }
  }

  template <class At>
  static auto at_point(const X& space, R time, const At& at) {
    typename X::template PerCell<Row<typename X::Scalar, channels>> residuals(space);
    const auto rate = run(space, time, [&](Cell cell, int j) DISCRETUM_FUSED -> auto& { return at[cell][j]; });
    space.each([&](Cell cell) {
      for (int k = 0; k < channels; ++k)
        X::pack_of(residuals[cell][k]) = X::pack_of(at[cell][channels + k]) - rate.get(cell, channel_of(k));
    });
    return residuals;
  }

  // The rates at the values in the first array of the patch.
  [[gnu::noinline]] static typename Patch<M, T>::Values rates(const X& space, R time) {
    const auto found = space.patch_.array(1);
    if (space.is_split()) space.patch_.renew_halo(space.patch_.array(0));
    space.patch_.evaluate(time, space.patch_.array(0), keep_in(found));
    return found;
  }

 private:
  static constexpr int channel_of(int input) { return M::structure.is_action() ? input : carried_slots<M>[input]; }

  template <class F>
  static R time_of(const F& frame, int stage) {
    return frame.template times<Lanes<R, F::stages>>()[stage];
  }

  static auto keep_in(typename Patch<M, T>::Values array) {
    return [array](Cell cell, const Rates& rates)
               DISCRETUM_FUSED { repeat<channels>([&](int c) DISCRETUM_FUSED { array.set(cell, c, rates[c]); }); };
  }

  template <class Input>
  DISCRETUM_FUSED static typename Patch<M, T>::Values run(const X& space, R time, Input input) {
    constexpr bool reads_all = Which != Outputs::accelerations || M::structure.reads_velocity;
    const auto y = space.patch_.array(0);
    space.each([&](Cell cell) DISCRETUM_FUSED {
      repeat<(reads_all ? channels : channels / 2)>(
          [&](int j) DISCRETUM_FUSED { y.set(cell, channel_of(j), X::pack_of(input(cell, j))); });
    });
    return rates(space, time);
  }
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
