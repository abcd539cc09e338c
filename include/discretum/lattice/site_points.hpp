// What a run asks of a lattice's points, between its steps.
#pragma once

#include <algorithm>
#include <discretum/driver/blame.hpp>
#include <discretum/driver/first_step.hpp>
#include <discretum/lattice/site_view.hpp>
#include <discretum/model/watch_programs.hpp>

namespace discretum::detail {

// A lattice's points hold only what its kernels carry, but for velocities that may not have been found.
template <OnSites M, Real T>
class Consistency<M, T> {
 public:
  explicit Consistency(const ConstantsOf<M, T>& constants) : sites_(constants.sites) {}

  Outcome operator()([[maybe_unused]] PointOf<M, T>& point) const {
    if constexpr (M::structure.form == Form::action) {
      const bool found = std::ranges::all_of(*point.values, [](const T& x) { return is_finite(x); });
      if (sites_.largest_of_ranks(found ? 0.0 : 1.0) > 0) return {Cause::no_convergence, M::structure.unknowns};
    }
    return {};
  }

 private:
  Sites sites_;
};

template <OnSites M, Real T>
struct GraphInputs<M, T> {
  static std::size_t places(const ConsistentPoint<M, T>& now) {
    return now.point.values && !now.constants.sites.peers ? now.constants.sites.count() : 0;
  }

  static BaseOf<T> at(const ConsistentPoint<M, T>& now, const Vertex& read, std::size_t site) {
    const bool is_shifted = read.a == input::elsewhere;
    const Vertex& v = is_shifted ? vertices_of<M>[read.b] : read;
    const Reach reach = is_shifted ? Reach::unpack(read.c) : Reach{};
    SiteRead source{From::field, v.b, reach};
    if (v.a == input::unknown) {
      const Variable& owner = M::table.owner(v.b);
      if (v.c >= owner.order) return 0;
      source = {From::state, M::table.slot(owner, v.c) + v.b - owner.first, reach};
    } else if (v.a != input::field) {
      return 0;
    }
    return plain(SiteView<M, T>(now.constants, now.point.time, now.point.values->data())
                     .stored(source, now.constants.sites.place(site)));
  }
};

template <OnSites M, Real T>
struct Motion<M, T> {
  template <Real U = BaseOf<T>>
  static std::vector<U> rates(const ConstantsOf<M, T>& constants, const PointOf<M, T>& point) {
    const Window<M, T> window(constants, point, constants.sites.step(M::ghosts));
    const SiteView<M, T> view(window.constants, point.time, window.point.values->data());
    const std::size_t sites = constants.sites.count();
    std::vector<U> rates(point.all().size());
    for (std::size_t site = 0; site < sites; ++site) {
      const auto own = view.derivatives(window.place(site));
      for (int c = 0; c < M::channels; ++c)
        rates[static_cast<std::size_t>(c) * sites + site] = watching::as_number<U>(own[c]);
    }
    return rates;
  }

  template <class F>
  static void each_carried(const PointOf<M, T>& point, F f) {
    for (std::size_t i = 0; i < point.all().size(); ++i) f(i);
  }
};

// A lattice's first step is a small share of its span.
template <OnSites M, Real T>
Row<BaseOf<T>, 2> starting_pace(const ConsistentPoint<M, T>& /*now*/, const Tolerances<BaseOf<T>>& /*tolerances*/) {
  return {};
}

}  // namespace discretum::detail
