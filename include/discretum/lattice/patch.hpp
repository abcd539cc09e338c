// A lattice, or a tile of one, laid out for vector instructions. Each row has ghost sites around it, which are filled
// by the rule of their edge, so that a pass of the stencil has no edges. It is the Space of explicit steps.
#pragma once

#include <algorithm>
#include <discretum/lattice/pairs.hpp>
#include <discretum/lattice/shifted_copies.hpp>
#include <discretum/lattice/site_view.hpp>
#include <discretum/numeric/scaling.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <class M, Real T>
class Patch {
  static constexpr int n = M::structure.unknowns;

 public:
  // A callable must see no values but those of sites.
  using V = std::conditional_t<has_foreign<typename M::Externals>, T, PackFor<T, 64>>;
  static constexpr int channels = M::channels;
  static constexpr std::ptrdiff_t width = width_of<V>;
  static constexpr bool unrolled = true;
  using Model = M;
  using Number = T;
  using Scalar = V;
  using Rates = Row<V, channels>;

  // A pack of sites: its index in an array, how many of its lanes count, and the first of its sites in the lattice.
  struct Cell {
    std::ptrdiff_t at;
    std::ptrdiff_t lanes = width;
    std::ptrdiff_t site = 0;
  };

  // Lanes that do not count repeat the first. They then compute what it computes, and cannot raise a false alarm.
  struct Values {
    T* data;
    std::ptrdiff_t stride;  // from one channel to the next

    DISCRETUM_FUSED V get(Cell cell, int c) const {
      V pack = load_pack<V>(data + c * stride + cell.at);
      if constexpr (Batch<V>) {
        if (cell.lanes < width) [[unlikely]] {
          for (std::ptrdiff_t lane = 1; lane < width; ++lane) pack.data[lane] = pack.data[lane < cell.lanes ? lane : 0];
        }
      }
      return pack;
    }

    DISCRETUM_FUSED void set(Cell cell, int c, const V& pack) const {
      detail::store_pack(pack, data + c * stride + cell.at);
    }
  };

  // Room for so many arrays, each with all channels, over a core of up to this extent and the halo around it.
  Patch(const ConstantsOf<M, T>& constants, int arrays, Place core, Place halo)
      : constants_(constants),
        own_{constants.sites.edge, core + halo + halo, constants.sites.axes},
        ghosts_(own_.step(M::ghosts)),
        halo_(halo),
        fields_(constants.sites, halo, M::field_channels),
        borders_(constants.sites, {}, channels),
        pairs_(constants.sites) {
    const auto rounded = [](std::ptrdiff_t count) { return (count + width - 1) / width * width; };
    room_ = own_.extent + ghosts_ + ghosts_;
    room_.column = rounded(own_.extent.column) + 2 * rounded(ghosts_.column);
    // See idle_pack, which a shifted copy may read too.
    origin_ = offset({ghosts_.layer, ghosts_.row, rounded(ghosts_.column) + width});
    // A skew keeps many channels from sharing cache sets. A few are better without one, since a processor takes a load
    // for a recent store that lies at the same place of another page.
    const bool is_skewed = own_.axes > 1 || channels * arrays > most_in_one_set;
    stride_ = (room_.volume() + (is_skewed ? 0 : skew) + page - 1) / page * page + (is_skewed ? skew : 0);
    has_outer_ = M::has_pairs || (M::structure.is_action() && own_.edge == Edge::reflecting);
    first_field_ = stride_ * channels * arrays;
    first_outer_ = first_field_ + stride_ * M::field_channels;
    const auto count = static_cast<std::size_t>(first_outer_ + (has_outer_ ? stride_ * M::outer_channels : 0));
    if (!fits_in_memory(count, sizeof(T)) || !try_reserve(data_, count))
      throw OutOfMemory({"the work space for ", constants.sites.count(), " sites"},
                        "give fewer, or use a method with fewer stages");
    data_.assign(count, T(0));
    if constexpr (M::field_channels > 0) fields_.exchange_of(constants.fields->data(), [] {});
  }

  // All sites. On a split lattice they are this rank's, with a halo for one pass.
  Patch(const ConstantsOf<M, T>& constants, int arrays)
      : Patch(constants, arrays, constants.sites.extent, Place::of([&](int axis) {
                return constants.sites.is_split(axis) ? constants.sites.step(M::ghosts)[axis] : 0;
              })) {
    borders_ = {constants.sites, halo_, channels};
    become(constants.sites.all());
  }

  [[nodiscard]] Values array(int index) { return {data_.data() + stride_ * channels * index + origin_, stride_}; }
  [[nodiscard]] static constexpr int slot_of(int channel) { return channel; }
  // One more than the largest index of a cell, in packs.
  [[nodiscard]] std::size_t extent() const { return static_cast<std::size_t>(room_.volume() / width); }
  [[nodiscard]] const ConstantsOf<M, T>& constants() const { return constants_; }

  // Becomes this core, with its halo. On a periodic lattice that may wrap.
  void become(const Region& core) {
    passes_ = 0;
    if (core == core_) return;
    const Sites& all = constants_.sites;
    const Region whole = all.whole();
    core_ = core;
    slab_ = all.clipped(core.widened(halo_));
    own_.extent = slab_.extent();
    for (int axis = 0; axis < Place::axes; ++axis) {
      const bool at_end[2] = {slab_.first[axis] == whole.first[axis], slab_.end[axis] == whole.end[axis]};
      for (int side = 0; side < 2; ++side)
        ends_[axis][side] = at_end[side] && (at_end[1 - side] || all.edge != Edge::periodic) ? all.edge : Edge::cut;
    }
    if constexpr (M::field_channels > 0) {
      T* const first = data_.data() + first_field_ + origin_;
      fields_.copy(slab_, constants_.fields->data(), rows_of(first));
      for (int c = 0; c < M::field_channels; ++c) fill_ghosts(first + c * stride_, nullptr);
    }
  }

  void load(const Halo<T>& around, const T* values, Values to) const { around.copy(slab_, values, rows_of(to.data)); }
  void load(const T* values, Values to) const { load(borders_, values, to); }

  // Fetches the halo of all sites from the other ranks.
  [[gnu::noinline]] void renew_halo(Values y) {
    borders_.exchange(rows_of(y.data), [] {});
    load(nullptr, y);
    passes_ = 0;
  }

  // Calls f(cell) on the core.
  template <class F>
  DISCRETUM_FUSED void each(F f) const {
    each_run([&](std::ptrdiff_t here, std::ptrdiff_t there, std::ptrdiff_t count) DISCRETUM_FUSED {
      for (std::ptrdiff_t i = 0; i < count; i += width) f(Cell{here + i, smaller(count - i, width), there + i});
    });
  }

  // NaN wins.
  template <class U>
  DISCRETUM_FUSED static ScalarOf<U> largest(const U& x) {
    if constexpr (Batch<U>)
      return largest_lane(x) + detail::fold_lanes(U(select(x <= U(infinity<T>()), U(0), x)),
                                                  [](const U& a, const U& b) { return a + b; });
    else
      return x;
  }

  // Copies the core back. Returns the first channel that is not finite, or -1.
  int store(Values from, T* values) const {
    int culprit = -1;
    for (int c = channels - 1; c >= 0; --c) {
      std::int64_t broken = 0;
      each_run([&](std::ptrdiff_t here, std::ptrdiff_t there, std::ptrdiff_t count) {
        const T* __restrict source = from.data + c * stride_ + here;
        T* __restrict target = values + c * sites() + there;
        for (std::ptrdiff_t i = 0; i < count; ++i) {
          target[i] = source[i];
          broken |= is_finite(source[i]) ? 0 : 1;
        }
      });
      if (broken != 0) culprit = c;
    }
    return culprit;
  }

  // From now on, each evaluation appends the first so many channels of its values to `log`.
  void keep_log(T* log, int count) {
    log_ = log;
    logged_ = count;
  }

  [[gnu::noinline]] void write_log(Values from) {
    for (int c = 0; c < logged_; ++c, log_ += sites()) {
      each_run([&](std::ptrdiff_t here, std::ptrdiff_t there, std::ptrdiff_t count) {
        std::copy_n(from.data + c * stride_ + here, count, log_ + there);
      });
    }
  }

  // The Function: calls update(cell, rates) for each pack of sites, with the rates at y. If it takes a third argument,
  // that says whether later packs still read this one.
  template <class Update>
  DISCRETUM_FUSED void evaluate(BaseOf<T> time, Values y, Update update) {
    if (log_ != nullptr) [[unlikely]]
      write_log(y);
    prepare(time, y.data);
    ++passes_;
    if constexpr (M::structure.is_action()) {
      if (has_outer_) return pass<WithOuter>(time, y.data, y.data, update);
    }
    if constexpr (AlongLine::outputs > channels) {
      if (own_.axes == 1) return pass<AlongLine>(time, y.data, y.data, update);
    }
    if constexpr (!M::has_pairs || !M::structure.is_action())
      pass<SiteProgramOf<M, inner_rates<0>, T, V>>(time, y.data, y.data, update);
  }

  // The same with dL/dv in place of the rates, and then the change of v that brings that to the momenta `given`.
  template <class Update>
  void evaluate_momenta(BaseOf<T> time, Values y, Values given, Update update) {
    pass<SiteProgramOf<M, site_momenta, T, V>>(time, y.data, given.data, update);
  }

  // Room for one pack before an array, which no site and no ghost uses.
  [[nodiscard]] Cell idle_pack() const { return {-origin_}; }

  // Whether a pass reads no site more than one pack behind it.
  [[nodiscard]] bool reads_one_pack_back() const {
    return ghosts_.layer == 0 && ghosts_.row == 0 && ghosts_.column <= width;
  }

 private:
  static constexpr std::ptrdiff_t page = 512;        // doubles
  static constexpr std::ptrdiff_t skew = 5 * width;  // it is also the room for what a pass reads beyond its ends
  static constexpr int most_in_one_set = 8;          // of the first cache

  using WithOuter = SiteProgramOf<M, site_rates, T, V>;
  using AlongLine = SiteProgramOf<
      M, inner_rates<(Batch<V> && M::longest.j + M::longest.k == 0 ? smaller(2 * M::longest.i, width_of<V>) : 0)>, T,
      V>;

  // Whether a pack reads values that lie before it.
  template <class Program>
  static constexpr bool looks_back() {
    for (int k = 0; k < Program::read_count; ++k) {
      const SiteRead read = Program::reads[k];
      if (read.from == From::state && (read.reach.i < 0 || read.reach.j < 0 || read.reach.k < 0)) return true;
    }
    return false;
  }

  template <class Program, class Body>
  DISCRETUM_FUSED void pass(T time, const T* y, const T* given, Body body) {
    const Program program(constants_, time);
    Row<const T*, Program::read_count> sources{};
    repeat<Program::read_count>([&](auto k) DISCRETUM_FUSED {
      if constexpr (Program::reads[k].from != From::copy) sources[k] = source_of(Program::reads[k], y, given);
    });
    Row<V, Program::outputs> last{};
    const auto evaluate = [&](std::ptrdiff_t i) DISCRETUM_FUSED {
      last = program([&](int k) DISCRETUM_FUSED { return load_pack<V>(sources[k] + i); }, last);
    };
    const Region part = unspoiled();
    if constexpr (Program::outputs > channels) evaluate(part.first.column - width);
    const auto visit = [&](std::ptrdiff_t i) DISCRETUM_FUSED {
      evaluate(i);
      Rates rates;
      repeat<channels>([&](int c) DISCRETUM_FUSED { rates[c] = last[c]; });
      if constexpr (requires { body(Cell{i}, rates, std::true_type{}); })
        body(Cell{i}, rates, std::bool_constant<looks_back<Program>()>{});
      else
        body(Cell{i}, rates);
    };
    const Place room = room_;
    part.each_row([&](Place row) DISCRETUM_FUSED {
      const std::ptrdiff_t first = room.offset(row);
      const std::ptrdiff_t end = first + (part.end.column - part.first.column);
      // Unrolling saves the copies that hand packs on, which count in a short loop.
      constexpr int together = Program::outputs > channels && Program::length <= 32 ? 2 : 1;
      std::ptrdiff_t i = first;
      for (; i + (together - 1) * width < end; i += together * width)
        repeat<together>([&](int k) DISCRETUM_FUSED { visit(i + k * width); });
      if constexpr (together > 1) {
        if (i < end) visit(i);
      }
    });
  }

  // Calls f(index here, index in the lattice, count) for each row of the core.
  template <class F>
  DISCRETUM_FUSED void each_run(F f) const {
    core_.each_row([&](Place row) DISCRETUM_FUSED {
      f(offset(row - slab_.first), constants_.sites.extent.offset(row), core_.end.column - core_.first.column);
    });
  }

  // Where an array has a channel's value for a place of the lattice.
  [[nodiscard]] auto rows_of(T* array) const {
    return [this, array](int channel, Place at) { return array + channel * stride_ + offset(at - slab_.first); };
  }

  // With each pass, wrong values spread further from a cut. Later passes leave those sites out.
  [[nodiscard]] DISCRETUM_FUSED Region unspoiled() const {
    const auto spoiled = [&](int side) DISCRETUM_FUSED {
      return Place::of(
          [&](int axis) DISCRETUM_FUSED { return ends_[axis][side] == Edge::cut ? (passes_ - 1) * ghosts_[axis] : 0; });
    };
    if (passes_ <= 1 || halo_ == Place{}) return own_.all();
    Region part{spoiled(0), own_.extent - spoiled(1)};
    part.first.column -= part.first.column % width;
    return part;
  }

  [[nodiscard]] std::ptrdiff_t sites() const { return static_cast<std::ptrdiff_t>(constants_.sites.count()); }
  [[nodiscard]] DISCRETUM_FUSED std::ptrdiff_t offset(Place place) const { return room_.offset(place); }
  [[nodiscard]] T* outer() { return data_.data() + (has_outer_ ? first_outer_ : 0) + origin_; }

  [[nodiscard]] DISCRETUM_FUSED const T* source_of(const SiteRead& read, const T* y, const T* given) {
    if (read.from == From::edge) return constants_.edge_channel(read.channel);
    const T* first = read.from == From::state   ? y
                     : read.from == From::given ? given
                     : read.from == From::outer ? outer()
                                                : data_.data() + first_field_ + origin_;
    return first + read.channel * stride_ + (read.reach.is_here() ? 0 : offset(own_.step(read.reach)));
  }

  // `walls` is null for a parameter.
  DISCRETUM_FUSED void fill_ghosts(T* first, const T* walls) const {
    if (own_.axes > 1) return fill_ghosts_of_all_axes(first, walls);
    for (int side = 0; side < 2; ++side) {
      for (std::ptrdiff_t g = 0; g < M::ghosts.i; ++g) {
        const auto [ghost, from] = ghost_on(2, side, g, walls);
        // A needless store would stall the wide load that follows it.
        if (from >= 0 || first[ghost] != walls[side]) first[ghost] = from < 0 ? walls[side] : first[from];
      }
    }
  }

  // The place of a ghost along an axis, and that of the site or the wall which it stands for.
  DISCRETUM_FUSED std::pair<std::ptrdiff_t, std::ptrdiff_t> ghost_on(int axis, int side, std::ptrdiff_t g,
                                                                     const T* walls) const {
    const std::ptrdiff_t ghost = side == 0 ? -1 - g : own_.extent[axis] + g;
    return {ghost, resolve(ghost, own_.extent[axis], ends_[axis][side], walls == nullptr)};
  }

  // Each axis copies the ghosts of those after it too, which fills the corners.
  [[gnu::noinline]] void fill_ghosts_of_all_axes(T* first, const T* walls) const {
    Region filled = own_.all();
    for (int axis = Place::axes - 1; axis >= 0; --axis) {
      for (std::ptrdiff_t g = 0; g < 2 * ghosts_[axis]; ++g) {
        const auto side = static_cast<int>(g % 2);
        const auto [ghost, from] = ghost_on(axis, side, g / 2, walls);
        Region face = filled;
        face.first[axis] = ghost;
        face.end[axis] = ghost + 1;
        Place step;
        step[axis] = from - ghost;
        const std::ptrdiff_t count = face.extent().column;
        const std::ptrdiff_t distance = offset(step);
        const T* const wall = from < 0 ? walls + (from == low_wall ? 0 : 1) : nullptr;
        face.each_row([&](Place row) DISCRETUM_FUSED {
          T* const to = first + offset(row);
          if (count == 1)
            *to = wall != nullptr ? *wall : to[distance];
          else
            wall != nullptr ? std::fill_n(to, count, *wall) : std::copy_n(to + distance, count, to);
        });
      }
      filled.first[axis] -= ghosts_[axis];
      filled.end[axis] += ghosts_[axis];
    }
  }

  [[gnu::noinline]] void fill_moving_ghosts(T* first, int channel, const T& time) const {
    Row<T, 2> walls{};
    for (int side = 0; side < 2; ++side) {
      if (own_.axes > 1 || ends_[2][side] == Edge::fixed)
        walls[side] = constants_.walls.at(channel, side, time, constants_.values);
    }
    fill_ghosts(first, walls.item);
  }

  static constexpr bool is_read_elsewhere(int channel) {
    for (int k = 0; k < WithOuter::read_count; ++k) {
      if (WithOuter::reads[k].from == From::state && WithOuter::reads[k].channel == channel &&
          !WithOuter::reads[k].reach.is_here())
        return true;
    }
    return M::structure.is_action() && channel < n;
  }

  DISCRETUM_FUSED void prepare(T time, T* y) {
    repeat<channels>([&](auto c) DISCRETUM_FUSED {
      if constexpr (is_read_elsewhere(c) && !M::ghosts.is_here()) {
        if (constants_.walls.formulas) [[unlikely]]
          fill_moving_ghosts(y + c * stride_, c, time);
        else
          fill_ghosts(y + c * stride_, constants_.walls[c].item);
      }
    });
    if constexpr (M::has_pairs) {
      add_up_pairs(time, y);
    } else if constexpr (M::structure.is_action()) {
      if (has_outer_) add_up_walls(time, y);
    }
  }

  // Next to a wall a cut may count as one too, which changes only sites that are thrown away.
  [[gnu::noinline]] void add_up_walls(T time, const T* y) {
    const SiteProgramOf<M, term_slopes<false>, T> program(constants_, time);
    const auto get = [&](const SiteRead& read, Place from) { return source_of(read, y, y)[offset(from)]; };
    const auto add_up = [&](Place at) {
      const Row<T, n> force = wall_force<M, T>(program, own_, at, get);
      for (int k = 0; k < n; ++k) outer()[k * stride_ + offset(at)] = force[k];
    };
    Region inner = own_.all().widened(-ghosts_);
    for (int axis = 0; axis < Place::axes; ++axis) {
      if (ends_[axis][0] == Edge::cut) inner.first[axis] = 0;
      if (ends_[axis][1] == Edge::cut) inner.end[axis] = own_.extent[axis];
    }
    if (std::exchange(unwalled_, inner) != inner) std::fill(data_.begin() + first_outer_, data_.end(), T(0));
    own_.all().each(add_up, inner);
  }

  static constexpr pair_rows::To sink_of(int e) {
    return pair_slopes_of<M>[e].reach.partner ? pair_rows::To::partner : pair_rows::To::site;
  }

  [[gnu::noinline]] void add_up_pairs(T time, const T* y) {
    using Pair = SiteProgramOf<M, term_slopes<true>, T, V>;
    const Pair program(constants_, time);
    for (int c = 0; c < M::outer_channels; ++c)
      std::fill_n(data_.data() + first_outer_ + c * stride_, room_.volume() + width, T(0));
    const auto source = [&](const SiteRead& read) { return source_of({read.from, read.channel, {}}, y, y); };
    Row<const T*, Pair::read_count> sources{};
    for (int k = 0; k < Pair::read_count; ++k) sources[k] = source(Pair::reads[k]);
    Row<T*, Pair::outputs> targets;
    for (int e = 0; e < Pair::outputs; ++e) targets[e] = outer() + pair_slopes_of<M>[e].scalar * stride_;
    if (const PairList* const list = pairs_.find(constants_, time, source))
      pair_rows::add_up<sink_of, V>(*list, program, sources, targets, BaseOf<T>(1));
    else if constexpr (M::edge_channels == 0)
      pair_rows::add_up_all<sink_of, V>(own_.extent.column, program, sources, targets);
  }

  ConstantsOf<M, T> constants_;
  Sites own_;  // the shape of the slab
  Place ghosts_;
  Place halo_;
  Halo<T> fields_;
  Halo<T> borders_;  // of all sites
  std::conditional_t<M::has_pairs, Pairs<ModelPairs<M>, T>, Unused> pairs_;
  Region slab_;  // the core with its halo
  Region core_;
  Region unwalled_;  // the part of the slab that feels no reflecting wall
  Edge ends_[Place::axes][2]{};
  Place room_;  // the extent of an array
  std::ptrdiff_t origin_ = 0;
  std::ptrdiff_t stride_ = 0;  // from one channel to the next
  std::ptrdiff_t first_field_ = 0;
  std::ptrdiff_t first_outer_ = 0;
  std::ptrdiff_t passes_ = 0;  // since the halo was right
  bool has_outer_ = false;
  T* log_ = nullptr;
  int logged_ = 0;
  Buffer<T> data_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
