// The sparse Jacobian of a lattice, from its stencil and its pairs.
//
// The rates of site i are F(y, s_i), where s_i adds up a term g(y_i, y_j) for each partner j. So the Jacobian is dF/dy,
// and for each pair dF/ds times dg/dy. That takes time and memory in proportion to the sites and the pairs.
#pragma once

#include <discretum/lattice/site_slopes.hpp>
#include <discretum/lattice/site_space.hpp>
#include <discretum/method/sparse_modes.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

// It leaves out what reflecting walls add to a force, which only slows the iteration.
template <class Form, Embedding E>
class SiteJacobian : public SparseModes<Form, E> {
  using Base = SparseModes<Form, E>;
  using Base::rows, Base::columns, Base::bounds_;
  using X = typename Form::Space;
  using M = typename X::Model;
  using T = typename X::Number;
  using R = BaseOf<T>;
  using View = SiteView<M, T>;
  using OfSite = SiteSlopes<M, site_codes::derivatives, T>;
  using Block = Row<Row<R, columns>, rows>;  // the rates of one site by the values of one
  using BySums = Row<Row<R, M::outer_channels>, rows>;

 public:
  explicit SiteJacobian(const ConstantsOf<M, T>& constants) : sites_(constants.sites) {}

  template <class At>
  void renew(const X& space, R time, const At& at) {
    PointOf<M, T> point{{time}, {}};
    space.write(point, [&](typename X::Cell cell, typename X::Slots& slots) {
      for (int j = 0; j < columns; ++j) slots[carried_slots<M>[j]] = at[cell][j];
      for (int k = 0; Form::outputs == Outputs::canonical && k < rows; ++k) slots[rows + k] = at[cell][columns + k];
    });
    const View view(space.patch_.constants(), time, point.values->data());
    if constexpr (M::has_pairs)
      add_particles(space, view, time);
    else
      add_stencils(space, view, time);
  }

 private:
  static constexpr Row<int, M::channels> column_of = [] {
    Row<int, M::channels> all{};
    for (int j = 0; j < M::channels; ++j) all[M::structure.is_action() ? j : carried_slots<M>[j]] = j;
    return all;
  }();

  // It is negative for the rate of a position, which is just its velocity.
  static constexpr int row_of(int channel) { return column_of[channel] - (columns - rows); }

  // What the pairs need of a site, and add up for it.
  struct Particle {
    BySums by_sums{};
    Block own{};
    Block sizes{};  // of the derivatives by all sites
  };

  void add_stencils(const X& space, const View& view, R time) {
    const OfSite of_site(space.patch_.constants(), time);
    this->clear(sites_.count(), OfSite::count);
    for (std::size_t site = 0; site < sites_.count(); ++site) {
      const Place place = sites_.place(site);
      const auto slopes = of_site.with(
          [&](const SiteRead& read) { return read.from == From::outer ? T(0) : view.stored(read, place); });
      Block sizes{};
      for (int e = 0; e < OfSite::count; ++e) {
        const auto [output, input, read] = OfSite::places[e];
        const std::ptrdiff_t other = sites_.index(place + sites_.step(read.reach));
        if (other >= 0 && row_of(output) >= 0)
          add(space, site, row_of(output), static_cast<std::size_t>(other), column_of[read.channel], slopes[e], sizes);
      }
    }
  }

  void add_particles(const X& space, const View& view, R time) {
    const ConstantsOf<M, T>& constants = space.patch_.constants();
    Pairs<ModelPairs<M>, T> pairs(sites_);
    make_room(pairs.find(constants, T(time), view.sources()));

    const OfSite of_site(constants, time);
    std::vector<Particle> particles(sites_.count());
    for (std::size_t site = 0; site < particles.size(); ++site)
      particles[site] = particle_at(of_site, view, sites_.place(site));

    const SiteSlopes<M, term_slopes<true>, T> of_pair(constants, time);
    pairs.each(constants, T(time), view.sources(), [&](std::ptrdiff_t i, std::ptrdiff_t j, std::ptrdiff_t edge) {
      const auto slopes =
          of_pair.with([&](const SiteRead& read) { return view.stored(read, {0, 0, i}, {0, 0, j}, edge); });
      const std::size_t ends[2] = {static_cast<std::size_t>(i), static_cast<std::size_t>(j)};
      Block across[2]{};  // of each end by the other
      for (int e = 0; e < of_pair.count; ++e) {
        const auto [output, input, read] = of_pair.places[e];
        const TermSlope term = pair_slopes_of<M>[output];
        const int end = term.reach.partner ? 1 : 0;
        Particle& particle = particles[ends[end]];
        Block& block = read.reach.partner == term.reach.partner ? particle.own : across[end];
        for (int row = 0; row < rows; ++row)
          block[row][column_of[read.channel]] += particle.by_sums[row][term.scalar] * slopes[e];
      }
      for (int end = 0; end < 2; ++end) add(space, ends[end], ends[1 - end], across[end], particles[ends[end]].sizes);
    });
    for (std::size_t site = 0; site < particles.size(); ++site)
      add(space, site, site, particles[site].own, particles[site].sizes);
  }

  // Each site has a block, and each pair two. The solver copies the entries for each mode.
  void make_room(const PairList* list) {
    const std::size_t count = sites_.count();
    const std::size_t blocks_each = list != nullptr ? 2 + 2 * list->partners.size() / count : count;
    const std::size_t entries_each = blocks_each * rows * columns;
    if (!fits_in_memory(count, 4 * entries_each * sizeof(typename Base::Entry)))
      throw OutOfMemory({"Newton's matrix for ", count * rows, " unknowns"}, "give fewer sites, or fewer pairs");
    this->clear(count, blocks_each * rows);
  }

  // Particles have no shifts, so F reads nothing but its own site and its sums.
  static Particle particle_at(const OfSite& of_site, const View& view, Place place) {
    const auto sums = view.outer_force(place);
    const auto slopes = of_site.with(
        [&](const SiteRead& read) { return read.from == From::outer ? sums[read.channel] : view.stored(read, place); });
    Particle particle;
    for (int e = 0; e < OfSite::count; ++e) {
      const auto [output, input, read] = OfSite::places[e];
      const int row = row_of(output);
      if (row >= 0 && read.from == From::outer) particle.by_sums[row][read.channel] = slopes[e];
      if (row >= 0 && read.from == From::state) particle.own[row][column_of[read.channel]] = slopes[e];
    }
    return particle;
  }

  // Zeros are left out, so that pairs beyond a cut-off cost the solver nothing.
  void add(const X& space, std::size_t site, std::size_t other, const Block& block, Block& sizes) {
    for (int i = 0; i < rows * columns; ++i) {
      const R slope = block[i / columns][i % columns];
      if (slope != 0 && is_finite(slope)) add(space, site, i / columns, other, i % columns, slope, sizes);
    }
  }

  void add(const X& space, std::size_t site, int row, std::size_t other, int column, R slope, Block& sizes) {
    Base::add(space, site, row, other, column, slope);
    sizes[row][column] += magnitude(slope);
    bounds_[row][column] = larger(T(sizes[row][column]), bounds_[row][column]);
  }

  Sites sites_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
