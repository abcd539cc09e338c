// A lattice, or a tile of one, laid out for vector instructions. Each row has ghost sites around it, which are filled
// by the rule of their edge, so that a pass of the stencil has no edges. It is the Space of explicit steps.
#pragma once

#include <algorithm>
#include <discretum/lattice/shifted_copies.hpp>
#include <discretum/lattice/site_view.hpp>
#include <discretum/numeric/scaling.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

// The rows of a plane, or the sites of a line, from `first` to before `end`. On a periodic lattice they may wrap.
struct Slab {
  std::ptrdiff_t first;
  std::ptrdiff_t end;
};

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

  // Room for so many arrays, each with all channels, over slabs up to this length.
  Patch(const ConstantsOf<M, T>& constants, int arrays, std::ptrdiff_t longest)
      : constants_(constants), own_(constants.sites) {
    const auto rounded = [](std::ptrdiff_t count) { return (count + width - 1) / width * width; };
    major() = longest;
    ghosts_ = own_.step(M::ghosts.i, M::ghosts.j);
    pitch_ = rounded(own_.extent.column) + 2 * rounded(ghosts_.column);
    origin_ = ghosts_.row * pitch_ + rounded(ghosts_.column) + width;  // see idle_pack; a shifted copy may read it too
    // The skew keeps the arrays from sharing cache sets.
    stride_ = ((own_.extent.row + 2 * ghosts_.row) * pitch_ + 511) / 512 * 512 + 5 * width;
    has_outer_ = M::has_pairs || (M::structure.is_action() && own_.edge == Edge::reflecting);
    first_field_ = stride_ * channels * arrays;
    first_outer_ = first_field_ + stride_ * M::field_channels;
    const auto count = static_cast<std::size_t>(first_outer_ + (has_outer_ ? stride_ * n : 0));
    if (!fits_in_memory(count, sizeof(T)) || !try_reserve(data_, count))
      throw OutOfMemory({"the work space for ", constants.sites.count(), " sites"},
                        "give fewer, or use a method with fewer stages");
    data_.assign(count, T(0));
  }

  [[nodiscard]] Values array(int index) { return {data_.data() + stride_ * channels * index + origin_, stride_}; }
  [[nodiscard]] static constexpr int slot_of(int channel) { return channel; }
  // One more than the largest index of a cell, in packs.
  [[nodiscard]] std::size_t extent() const { return static_cast<std::size_t>(own_.extent.row * pitch_ / width); }
  [[nodiscard]] const ConstantsOf<M, T>& constants() const { return constants_; }
  [[nodiscard]] static std::ptrdiff_t length_of(const Sites& sites) {
    return sites.is_plane ? sites.extent.row : sites.extent.column;
  }

  // Becomes this slab, of which `core` counts.
  void become(Slab slab, Slab core) {
    const std::ptrdiff_t length = length_of(constants_.sites);
    const bool is_whole = slab.first == 0 && slab.end == length;
    const Edge edge = constants_.sites.edge;
    ends_[0] = is_whole || (slab.first == 0 && edge != Edge::periodic) ? edge : Edge::cut;
    ends_[1] = is_whole || (slab.end == length && edge != Edge::periodic) ? edge : Edge::cut;
    major() = slab.end - slab.first;
    const bool moved = slab.first != slab_.first || slab.end != slab_.end;
    slab_ = slab;
    core_ = core;
    spoiled_ = -M::ghosts.i;
    for (int c = 0; moved && c < M::field_channels; ++c) {
      copy_in(constants_.fields->data(), c, data_.data() + first_field_ + origin_);
      fill_ghosts(data_.data() + first_field_ + origin_ + c * stride_, nullptr);
    }
  }

  void load(const T* values, Values to) const {
    for (int c = 0; c < channels; ++c) copy_in(values, c, to.data);
  }

  // Calls f(cell) on the core.
  template <class F>
  DISCRETUM_FUSED void each(F f) const {
    each_run(core_, [&](std::ptrdiff_t here, std::ptrdiff_t there, std::ptrdiff_t count) DISCRETUM_FUSED {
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
      each_run(core_, [&](std::ptrdiff_t here, std::ptrdiff_t there, std::ptrdiff_t count) {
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
      each_run(core_, [&](std::ptrdiff_t here, std::ptrdiff_t there, std::ptrdiff_t count) {
        std::copy_n(from.data + c * stride_ + here, count, log_ + there);
      });
    }
  }

  // The Function: calls update(cell, rates) for each pack of sites, with the rates at y.
  template <class Update>
  DISCRETUM_FUSED void evaluate(BaseOf<T> time, Values y, Update update) {
    if (log_ != nullptr) [[unlikely]]
      write_log(y);
    prepare(time, y.data);
    spoiled_ += M::ghosts.i;
    if constexpr (M::structure.is_action()) {
      if (has_outer_) return pass<WithOuter>(time, y.data, y.data, update);
    }
    if constexpr (AlongLine::outputs > channels) {
      if (!own_.is_plane) return pass<AlongLine>(time, y.data, y.data, update);
    }
    if constexpr (!M::has_pairs) pass<SiteProgramOf<M, inner_rates<0>, T, V>>(time, y.data, y.data, update);
  }

  // The same with dL/dv in place of the rates, and then the change of v that brings that to the momenta `given`.
  template <class Update>
  void evaluate_momenta(BaseOf<T> time, Values y, Values given, Update update) {
    pass<SiteProgramOf<M, site_momenta, T, V>>(time, y.data, given.data, update);
  }

  // Room for one pack before an array, which no site and no ghost uses.
  [[nodiscard]] Cell idle_pack() const { return {-origin_}; }

  // Whether a pass reads no site more than one pack behind it.
  [[nodiscard]] bool reads_one_pack_back() const { return ghosts_.row == 0 && ghosts_.column <= width; }

 private:
  using WithOuter = SiteProgramOf<M, site_rates, T, V>;
  using AlongLine =
      SiteProgramOf<M, inner_rates<(Batch<V> && M::longest.j == 0 ? smaller(2 * M::longest.i, width_of<V>) : 0)>, T, V>;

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
    const auto [from, to] = unspoiled();
    if constexpr (Program::outputs > channels) evaluate(from.column - width);
    const auto visit = [&](std::ptrdiff_t i) DISCRETUM_FUSED {
      evaluate(i);
      Rates rates;
      repeat<channels>([&](int c) DISCRETUM_FUSED { rates[c] = last[c]; });
      body(Cell{i}, rates);
    };
    const std::ptrdiff_t pitch = pitch_;
    for (std::ptrdiff_t row = from.row * pitch; row < to.row * pitch; row += pitch) {
      const std::ptrdiff_t first = row + from.column;
      const std::ptrdiff_t end = row + to.column;
      // Unrolling saves the copies that hand packs on, which count in a short loop.
      if constexpr (Program::outputs > channels && Program::length <= 32) {
#pragma GCC unroll 4
        for (std::ptrdiff_t i = first; i < end; i += width) visit(i);
      } else {
        for (std::ptrdiff_t i = first; i < end; i += width) visit(i);
      }
    }
  }

  // Calls f(index here, index in the lattice, count) for each run of sites in a part of the slab.
  template <class F>
  DISCRETUM_FUSED void each_run(Slab part, F f) const {
    const std::ptrdiff_t length = length_of(constants_.sites);
    for (std::ptrdiff_t i = part.first; i < part.end;) {
      const std::ptrdiff_t wrapped = resolve(i, length, Edge::periodic, false);
      const std::ptrdiff_t count = own_.is_plane ? 1 : smaller(part.end - i, length - wrapped);
      if (own_.is_plane) {
        f((i - slab_.first) * pitch_, wrapped * own_.extent.column, own_.extent.column);
      } else {
        f(i - slab_.first, wrapped, count);
      }
      i += count;
    }
  }

  // With each pass, wrong values spread further from a cut. Later passes leave those sites out.
  [[nodiscard]] DISCRETUM_FUSED std::pair<Place, Place> unspoiled() const {
    const std::ptrdiff_t low = ends_[0] == Edge::cut ? spoiled_ : 0;
    const std::ptrdiff_t high = ends_[1] == Edge::cut ? spoiled_ : 0;
    if (own_.is_plane) return {{low, 0}, own_.extent - Place{high, 0}};
    return {{0, low / width * width}, own_.extent - Place{0, high}};
  }

  [[nodiscard]] std::ptrdiff_t& major() { return own_.is_plane ? own_.extent.row : own_.extent.column; }
  [[nodiscard]] std::ptrdiff_t sites() const { return static_cast<std::ptrdiff_t>(constants_.sites.count()); }
  [[nodiscard]] std::ptrdiff_t offset(Place place) const { return place.row * pitch_ + place.column; }
  [[nodiscard]] T* outer() { return data_.data() + (has_outer_ ? first_outer_ : 0) + origin_; }

  [[nodiscard]] DISCRETUM_FUSED const T* source_of(const SiteRead& read, const T* y, const T* given) {
    const T* first = read.from == From::state   ? y
                     : read.from == From::given ? given
                     : read.from == From::outer ? outer()
                                                : data_.data() + first_field_ + origin_;
    return first + read.channel * stride_ + (read.reach.is_here() ? 0 : offset(own_.step(read.reach.i, read.reach.j)));
  }

  void copy_in(const T* values, int channel, T* to) const {
    each_run(slab_, [&](std::ptrdiff_t here, std::ptrdiff_t there, std::ptrdiff_t count) {
      std::copy_n(values + channel * sites() + there, count, to + channel * stride_ + here);
    });
  }

  // `walls` is null for a parameter.
  DISCRETUM_FUSED void fill_ghosts(T* first, const T* walls) const {
    const Place extent = own_.extent;
    for (int side = 0; side < 2; ++side) {
      for (std::ptrdiff_t g = 0; g < ghosts_.column; ++g) {
        const std::ptrdiff_t ghost = side == 0 ? -1 - g : extent.column + g;
        const std::ptrdiff_t from =
            resolve(ghost, extent.column, own_.is_plane ? own_.edge : ends_[side], walls == nullptr);
        // A needless store would stall the wide load that follows it.
        for (T* row = first; row < first + extent.row * pitch_; row += pitch_) {
          if (from >= 0 || row[ghost] != walls[side]) row[ghost] = from < 0 ? walls[side] : row[from];
        }
      }
    }
    if (ghosts_.row > 0) fill_ghost_rows(first, walls);
  }

  [[gnu::noinline]] void fill_ghost_rows(T* first, const T* walls) const {
    for (std::ptrdiff_t g = 0; g < 2 * ghosts_.row; ++g) {
      const std::ptrdiff_t ghost = g % 2 == 0 ? -1 - g / 2 : own_.extent.row + g / 2;
      const std::ptrdiff_t from = resolve(ghost, own_.extent.row, ends_[g % 2], walls == nullptr);
      for (std::ptrdiff_t column = -ghosts_.column; column < own_.extent.column + ghosts_.column; ++column) {
        first[ghost * pitch_ + column] = from < 0 ? walls[g % 2] : first[from * pitch_ + column];
      }
    }
  }

  [[gnu::noinline]] void fill_moving_ghosts(T* first, int channel, const T& time) const {
    Row<T, 2> walls{};
    for (int side = 0; side < 2; ++side) {
      if (own_.is_plane || ends_[side] == Edge::fixed)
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

  // A cut counts as a wall too, which changes only sites that are thrown away.
  [[gnu::noinline]] void add_up_walls(T time, const T* y) {
    const SiteProgramOf<M, term_slopes<false>, T> program(constants_, time);
    const auto get = [&](const SiteRead& read, Place from) { return source_of(read, y, y)[offset(from)]; };
    if (std::exchange(walled_length_, major()) != major()) std::fill(data_.begin() + first_outer_, data_.end(), T(0));
    for (Place at{0, 0}; at.row < own_.extent.row; ++at.row) {
      const bool inner_row = at.row >= ghosts_.row && at.row < own_.extent.row - ghosts_.row;
      for (at.column = 0; at.column < own_.extent.column; ++at.column) {
        if (inner_row && at.column == ghosts_.column)
          at.column = larger(at.column, own_.extent.column - ghosts_.column);
        if (at.column == own_.extent.column) break;
        const Row<T, n> force = wall_force<M, T>(program, own_, at, get);
        for (int k = 0; k < n; ++k) outer()[k * stride_ + offset(at)] = force[k];
      }
    }
  }

  // Each particle meets those after it, a pack at a time. Packs stay aligned, and lanes that are no partner are masked.
  [[gnu::noinline]] void add_up_pairs(T time, const T* y) {
    using Pair = SiteProgramOf<M, term_slopes<true>, T, V>;
    const Pair program(constants_, time);
    const std::ptrdiff_t count = own_.extent.column;
    const std::ptrdiff_t stride = stride_;
    std::fill(data_.begin() + first_outer_, data_.end(), T(0));
    T* const force = outer();
    Row<const T*, Pair::read_count> sources;
    for (int k = 0; k < Pair::read_count; ++k)
      sources[k] = source_of({Pair::reads[k].from, Pair::reads[k].channel, {}}, y, y);
    Row<T, width> counting;
    for (int lane = 0; lane < width; ++lane) counting[lane] = static_cast<BaseOf<T>>(lane);
    const V lanes = load_pack<V>(counting.item);
    for (std::ptrdiff_t i = 0; i + 1 < count; ++i) {
      Row<V, n> own;
      for (V& each : own.item) each = V(T(0));
      for (std::ptrdiff_t j = (i + 1) / width * width; j < count; j += width) {
        auto slopes = program([&](int k) DISCRETUM_FUSED {
          return Pair::reads[k].reach.partner ? load_pack<V>(sources[k] + j) : V(sources[k][i]);
        });
        if (j <= i || j + width > count) {
          const auto is_partner =
              lanes > V(static_cast<BaseOf<T>>(i - j)) && lanes < V(static_cast<BaseOf<T>>(count - j));
          repeat<Pair::outputs>([&](int e) DISCRETUM_FUSED { slopes[e] = select(is_partner, slopes[e], V(T(0))); });
        }
        repeat<Pair::outputs>([&](auto e) DISCRETUM_FUSED {
          constexpr TermSlope slope = pair_slopes_of<M>[e];
          T* const at = force + slope.scalar * stride + j;
          if constexpr (slope.reach.partner) {
            detail::store_pack<V>(load_pack<V>(at) + slopes[e], at);
          } else {
            own[slope.scalar] = own[slope.scalar] + slopes[e];
          }
        });
      }
      for (int k = 0; k < n; ++k)
        force[k * stride + i] += detail::fold_lanes(own[k], [](const V& a, const V& b) { return a + b; });
    }
  }

  ConstantsOf<M, T> constants_;
  Sites own_;  // the shape of the slab
  Slab slab_{0, 0};
  Slab core_{0, 0};
  Edge ends_[2]{};
  Place ghosts_{};
  std::ptrdiff_t pitch_ = 0;
  std::ptrdiff_t origin_ = 0;
  std::ptrdiff_t stride_ = 0;  // from one channel to the next
  std::ptrdiff_t first_field_ = 0;
  std::ptrdiff_t first_outer_ = 0;
  std::ptrdiff_t walled_length_ = 0;
  std::ptrdiff_t spoiled_ = 0;  // rows of a plane, or sites of a line, next to a cut
  bool has_outer_ = false;
  T* log_ = nullptr;
  int logged_ = 0;
  Buffer<T> data_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
