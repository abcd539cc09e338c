// A lattice read one site at a time, for all that is not the inner loop of a step.
#pragma once

#include <discretum/lattice/halo.hpp>
#include <discretum/lattice/pairs.hpp>
#include <discretum/solver/dual_newton.hpp>

namespace discretum::detail {

// The stencil of a force takes every term that reads a site. Between reflecting walls, those beyond a wall do not
// exist, and those within may read the site through its mirror image. This returns the difference. get(read, place)
// reads.
template <class M, Real T, class Get>
Row<T, M::structure.unknowns> wall_force(const SiteProgramOf<M, term_slopes<false>, T>& program, const Sites& sites,
                                         Place site, Get get) {
  Row<T, M::structure.unknowns> force{};
  // The site itself, and its images in the low and the high wall of each axis.
  const Region mirrors{{}, Place::of([&](int axis) { return axis < sites.first_axis() ? 1 : 3; })};
  for (int e = 0; e < program.outputs; ++e) {
    const TermSlope slope = site_slopes_of<M>[e];
    if (slope.reach.is_here()) continue;
    mirrors.each([&](Place mirror) {
      const Place image = Place::of([&](int axis) {
        return mirror[axis] == 0 ? site[axis] : (mirror[axis] - 1) * 2 * sites.extent[axis] - 1 - site[axis];
      });
      const Place term = image - sites.step(slope.reach);
      if (sites.holds(term) != (image != site)) return;
      const T value = program.with([&](const SiteRead& read) { return get(read, term); })[e];
      force[slope.scalar] += image != site ? value : -value;
    });
  }
  return force;
}

template <class M, Real T>
class SiteView {
  static constexpr int n = M::structure.unknowns;

 public:
  SiteView(const ConstantsOf<M, T>& constants, T time, const T* values)
      : constants_(constants), time_(time), values_(values) {}

  // Gives where the values of a read begin.
  [[nodiscard]] auto sources() const {
    return [this](const SiteRead& read) {
      return (read.from == From::field ? constants_.fields->data() : values_) +
             read.channel * constants_.sites.extent.volume();
    };
  }

  // A value that is stored, for the site at `from`. A partner is at `partner`, across an edge.
  [[nodiscard]] DISCRETUM_FUSED T stored(const SiteRead& read, Place from, Place partner = {},
                                         std::ptrdiff_t edge = 0) const {
    if (read.from == From::edge) return constants_.edge_channel(read.channel)[edge];
    const Sites& sites = constants_.sites;
    const bool is_field = read.from == From::field;
    const std::ptrdiff_t site = sites.index(read.reach.partner ? partner : from + sites.step(read.reach), is_field);
    if (site < 0) return constants_.walls.at(read.channel, site == low_wall ? 0 : 1, time_, constants_.values);
    return (is_field ? constants_.fields->data()
                     : values_)[read.channel * static_cast<std::ptrdiff_t>(sites.count()) + site];
  }

  // The highest derivative, which beyond a fixed wall is that of the wall.
  [[nodiscard]] T highest(const SiteRead& read, Place from, Place partner) const {
    const Sites& sites = constants_.sites;
    const std::ptrdiff_t index = sites.index(read.reach.partner ? partner : from + sites.step(read.reach));
    if (index < 0)
      return T(constants_.walls.slope(read.channel, index == low_wall ? 0 : 1, time_, constants_.values, 1));
    return derivatives(sites.place(static_cast<std::size_t>(index)))[read.channel];
  }

  // The derivative of each channel.
  [[nodiscard]] Row<T, M::channels> derivatives(Place site) const {
    const auto outer = outer_force(site);
    return SiteProgramOf<M, site_codes::derivatives, T>(constants_, time_).with([&](const SiteRead& inner) {
      return inner.from == From::outer ? outer[inner.channel] : stored(inner, site);
    });
  }

  // What pairs and reflecting walls add up for a site.
  [[nodiscard]] Row<T, M::outer_channels> outer_force(Place site) const {
    Row<T, M::outer_channels> force{};
    if constexpr (M::has_pairs) {
      if (of_pairs_.empty()) add_up_pairs();
      std::copy_n(&of_pairs_[static_cast<std::size_t>(site.column * M::outer_channels)], M::outer_channels, force.item);
    } else if constexpr (M::structure.is_action()) {
      if (constants_.sites.edge == Edge::reflecting) {
        force = wall_force<M, T>({constants_, time_}, constants_.sites, site,
                                 [&](const SiteRead& read, Place from) { return stored(read, from); });
      }
    }
    return force;
  }

 private:
  void add_up_pairs() const {
    const SiteProgramOf<M, term_slopes<true>, T> program(constants_, time_);
    std::vector<T> sums(constants_.sites.count() * M::outer_channels, T(0));
    Pairs<ModelPairs<M>, T>(constants_.sites)
        .each(constants_, time_, sources(), [&](std::ptrdiff_t i, std::ptrdiff_t j, std::ptrdiff_t edge) {
          const auto slopes =
              program.with([&](const SiteRead& read) { return stored(read, {0, 0, i}, {0, 0, j}, edge); });
          for (int e = 0; e < program.outputs; ++e) {
            const TermSlope slope = pair_slopes_of<M>[e];
            sums[static_cast<std::size_t>((slope.reach.partner ? j : i) * M::outer_channels + slope.scalar)] +=
                slopes[e];
          }
        });
    of_pairs_ = std::move(sums);
  }

  const ConstantsOf<M, T>& constants_;
  T time_;
  const T* values_;
  mutable std::vector<T> of_pairs_;  // for all sites, once one is asked for
};

// Between the velocities of an action's sites, in `values`, and their momenta.
template <class M, Real T>
class SiteMomenta {
  static constexpr int n = M::structure.unknowns;

 public:
  SiteMomenta(const ConstantsOf<M, T>& constants, T time, const T* values)
      : view_(constants, time, values), constants_(constants), time_(time) {}

  // dL/dv, then the step of Newton's method that moves the velocities towards p. They are `v`, if that is given.
  template <class V = T>
  [[nodiscard]] Row<V, 2 * n> at(std::size_t site, const Row<T, n>& p, const V* v = nullptr) const {
    return SiteProgramOf<M, site_momenta, T, V>(constants_, time_).with([&](const SiteRead& read) {
      if (v != nullptr && read.from == From::state && read.channel >= n) return v[read.channel - n];
      return V(read.from == From::given ? p[read.channel] : view_.stored(read, constants_.sites.place(site)));
    });
  }

  // Sets the velocities of a site, in place, so that its momenta are p: all, or those that are `wanted`.
  bool find_velocities(std::size_t site, T* values, const Row<T, n>& p, const bool* wanted) const {
    const auto velocity = [&](int k) -> T& {
      return values[static_cast<std::size_t>(n + k) * constants_.sites.count() + site];
    };
    const auto step = [&](const Row<T, n>& v, Row<T, n>& correction) {
      const Row<T, 2 * n> found = at(site, p, v.item);
      bool solved = true;
      for (int k = 0; k < n; ++k) {
        correction[k] = found[n + k];
        solved = solved && magnitude(plain(correction[k])) <= 16 * epsilon<T>() * magnitude(plain(v[k]));
      }
      return solved;
    };
    const auto residual = [&](const NoisyDual<T>* v, NoisyDual<T>* r) {
      const Row<NoisyDual<T>, 2 * n> found = at(site, p, v);
      for (int k = 0; k < n; ++k)
        r[k] = wanted == nullptr || wanted[k] ? found[k] - NoisyDual<T>(p[k]) : v[k] - NoisyDual<T>(velocity(k));
    };
    Row<T, n> v;
    for (int k = 0; k < n; ++k) v[k] = velocity(k);
    QuickProblem<T, n, decltype(step)> quick{v, step};
    const bool is_quick = (wanted == nullptr || std::count(wanted, wanted + n, true) == n) && quick.solve();
    if (!is_quick && !search_by_newton(ResidualRef<T>(&residual), v).ok()) return false;
    for (int k = 0; k < n; ++k) velocity(k) = is_quick ? quick.z[k] : v[k];
    return true;
  }

 private:
  SiteView<M, T> view_;
  const ConstantsOf<M, T>& constants_;
  T time_;
};

}  // namespace discretum::detail
