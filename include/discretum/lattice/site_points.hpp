// What a run asks of a lattice's points, between its steps.
#pragma once

#include <algorithm>
#include <discretum/lattice/site_view.hpp>
#include <discretum/run/blame.hpp>
#include <discretum/run/first_step.hpp>

namespace discretum::detail {

// A lattice's points hold only what its kernels carry, but for velocities that may not have been found.
template <OnSites M, Real T>
class Completion<M, T> {
 public:
  explicit Completion(const ConstantsOf<M, T>& /*constants*/) {}

  Outcome operator()(PointOf<M, T>& point) const {
    const bool found = M::structure.form != Form::action ||
                       std::all_of(point.values->begin(), point.values->end(), [](const T& x) { return is_finite(x); });
    return found ? Outcome{} : Outcome{Cause::no_convergence, M::structure.unknowns};
  }
};

template <OnSites M, Real T>
struct GraphInputs<M, T> {
  static std::size_t places(const Moment<M, T>& now) { return now.point.values ? now.constants.sites.count() : 0; }

  static T at(const Moment<M, T>& now, const Vertex& read, std::size_t site) {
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
    return SiteView<M, T>(now.constants, now.point.time, now.point.values->data())
        .stored(source, now.constants.sites.place(site));
  }
};

template <OnSites M, Real T>
struct GrowthFromZero<M, T> {
  static Row<T, M::structure.state_size> between(const PointOf<M, T>& before, const PointOf<M, T>& after) {
    Row<T, M::structure.state_size> sizes{};
    const std::size_t sites = before.values->size() / M::channels;
    for (std::size_t i = 0; i < before.values->size(); ++i) {
      T& size = sizes[static_cast<int>(i / sites)];
      if ((*before.values)[i] == 0) size = larger(magnitude((*after.values)[i]), size);
    }
    return sizes;
  }

  static bool has_zero(const PointOf<M, T>& point, int slot) {
    const auto sites = static_cast<std::ptrdiff_t>(point.values->size() / M::channels);
    const auto first = point.values->begin() + slot * sites;
    return slot < M::channels && std::find(first, first + sites, T(0)) != first + sites;
  }
};

// A lattice's first step is a small share of its span.
template <OnSites M, Real T>
Row<T, 2> starting_pace(const Moment<M, T>& /*now*/, const Tolerances<T>& /*tolerances*/) {
  return {};
}

}  // namespace discretum::detail
