// A lattice read one site at a time, for all that is not the inner loop of a step.
#pragma once

#include <discretum/lattice/site_program.hpp>
#include <discretum/solver/dual_newton.hpp>

namespace discretum::detail {

// The stencil of a force takes every term that reads a site. Between reflecting walls, those beyond a wall do not
// exist, and those within may read the site through its mirror image. This returns the difference. get(read, place)
// reads.
template <class M, Real T, class Get>
Row<T, M::structure.unknowns> wall_force(const SiteProgramOf<M, term_slopes<false>, T>& program, const Sites& sites,
                                         Place site, Get get) {
  Row<T, M::structure.unknowns> force{};
  const auto images = [](std::ptrdiff_t i, std::ptrdiff_t n) { return std::array{i, -1 - i, 2 * n - 1 - i}; };
  for (int e = 0; e < program.outputs; ++e) {
    const TermSlope slope = site_slopes_of<M>[e];
    if (slope.reach.is_here()) continue;
    for (const std::ptrdiff_t row : images(site.row, sites.extent.row)) {
      for (const std::ptrdiff_t column : images(site.column, sites.extent.column)) {
        const Place term = Place{row, column} - sites.step(slope.reach.i, slope.reach.j);
        const bool is_image = Place{row, column} != site;
        if (sites.holds(term) != is_image) continue;
        const T value = program.with([&](const SiteRead& read) { return get(read, term); })[e];
        force[slope.scalar] += is_image ? value : -value;
      }
    }
  }
  return force;
}

template <class M, Real T>
class SiteView {
  static constexpr int n = M::structure.unknowns;

 public:
  SiteView(const ConstantsOf<M, T>& constants, T time, const T* values)
      : constants_(constants), time_(time), values_(values) {}

  // A value that is stored, for the site at `from`. A partner is at `partner`.
  [[nodiscard]] DISCRETUM_FUSED T stored(const SiteRead& read, Place from, Place partner = {}) const {
    const Sites& sites = constants_.sites;
    const bool is_field = read.from == From::field;
    const std::ptrdiff_t site =
        sites.index(read.reach.partner ? partner : from + sites.step(read.reach.i, read.reach.j), is_field);
    if (site < 0) return constants_.walls.at(read.channel, site == low_wall ? 0 : 1, time_, constants_.values);
    return (is_field ? constants_.fields->data()
                     : values_)[read.channel * static_cast<std::ptrdiff_t>(sites.count()) + site];
  }

  // The highest derivative, which beyond a fixed wall is that of the wall.
  [[nodiscard]] T highest(const SiteRead& read, Place from, Place partner) const {
    const Sites& sites = constants_.sites;
    const std::ptrdiff_t index =
        sites.index(read.reach.partner ? partner : from + sites.step(read.reach.i, read.reach.j));
    if (index < 0)
      return T(constants_.walls.slope(read.channel, index == low_wall ? 0 : 1, time_, constants_.values, 1));
    return derivatives(sites.place(static_cast<std::size_t>(index)))[read.channel];
  }

  // The derivative of each channel.
  [[nodiscard]] Row<T, M::channels> derivatives(Place site) const {
    const Row<T, n> outer = outer_force(site);
    return SiteProgramOf<M, site_codes::derivatives, T>(constants_, time_).with([&](const SiteRead& inner) {
      return inner.from == From::outer ? outer[inner.channel] : stored(inner, site);
    });
  }

 private:
  [[nodiscard]] Row<T, n> outer_force(Place site) const {
    Row<T, n> force{};
    if constexpr (M::has_pairs) {
      const SiteProgramOf<M, term_slopes<true>, T> program(constants_, time_);
      for (Place other{0, 0}; other.column < constants_.sites.extent.column; ++other.column) {
        if (other == site) continue;
        const bool is_later = other.column < site.column;
        const auto slopes = program.with(
            [&](const SiteRead& read) { return is_later ? stored(read, other, site) : stored(read, site, other); });
        for (int e = 0; e < program.outputs; ++e)
          force[pair_slopes_of<M>[e].scalar] += pair_slopes_of<M>[e].reach.partner == is_later ? slopes[e] : T(0);
      }
    } else if constexpr (M::structure.is_action()) {
      if (constants_.sites.edge == Edge::reflecting) {
        force = wall_force<M, T>({constants_, time_}, constants_.sites, site,
                                 [&](const SiteRead& read, Place from) { return stored(read, from); });
      }
    }
    return force;
  }

  const ConstantsOf<M, T>& constants_;
  T time_;
  const T* values_;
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
