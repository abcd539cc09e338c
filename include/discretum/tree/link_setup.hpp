// The first point of a tree, and what a run asks of its points.
#pragma once

#include <discretum/lattice/site_points.hpp>
#include <discretum/lattice/site_setup.hpp>
#include <discretum/tree/link_point.hpp>
#include <discretum/tree/shaken_constants.hpp>

namespace discretum::detail {

template <OnTree M, Real T>
class Setup<M, T> : public SiteSetup<M, T> {
  using Base = SiteSetup<M, T>;
  using Base::now_, Base::momenta_;
  static constexpr int n = M::structure.unknowns;

 public:
  using Base::Base, Base::by_momentum;

  template <class... Arguments>
  void collect(const Arguments&... arguments) {
    Base::collect(arguments...);
    for_each_option<Option::sites>(
        [&](const auto& links) {
          if constexpr (requires { links.joints(); }) joints_ = &links.joints();
        },
        arguments...);
    this->fields();
  }

  template <bool SetsMomentum>
  void finish() {
    if constexpr (has_var) rest_copies();
    const Linkage<M, T> walks(now_.constants);
    LinkPoint<M, T> start(walks, T(now_.point.time), now_.point.values->data());
    std::optional<Linkage<M, T>> other;
    std::optional<LinkPoint<M, T>> beside;
    const auto shaken = [&](std::size_t link, int k) {
      if (!beside)
        beside
            .emplace(other.emplace(detail::shaken_constants<M, T>(now_.constants, 1)), T(now_.point.time),
                     now_.point.values->data())
            .factor();
      return beside->inverse(link, k);
    };
    if (const std::optional<std::size_t> at = start.singular_value(shaken)) {
      const std::size_t link = *at % walks.size();
      reject({"the Lagrangian is singular in ", M::table.slot_name(n + static_cast<int>(*at / walks.size())), " at ",
              joints_ != nullptr ? join({"joint '", (*joints_)[link], "'"}) : join({"link ", link}),
              "; give it a mass that it moves, and values at which the Lagrangian is defined"});
    }
    if (!SetsMomentum || !momenta_) return;
    if (std::count(by_momentum.item, by_momentum.item + n, true) < n)
      reject({"a tree takes the momenta of all its unknowns, or of none; give the others too, or the velocities"});
    T* const values = this->values();
    if (!LinkPoint<M, T>(walks, T(now_.point.time), values)
             .find_velocities(momenta_->data(), values + n * walks.size()))
      reject({"no ", M::table.slot_name(n),
              " has the given momentum; check that the Lagrangian allows it, or give the velocity"});
  }

 private:
  static constexpr bool has_var =
      std::ranges::any_of(M::table, [](const Variable& each) { return each.is_unknown() && !each.on_sites; });

  // A `var` belongs to the first link. The others have copies that are zero, or no turn.
  void rest_copies() {
    const std::size_t links = now_.constants.sites.count();
    const T* const parents =
        now_.constants.fields->data() +
        static_cast<std::size_t>(first_field_channel(M::table, M::table.find("tree.parent"))) * links;
    for (int k = 0; k < n; ++k) {
      const Variable& owner = M::table.owner(k);
      if (owner.on_sites) continue;
      if (std::any_of(parents + 1, parents + links, [](const T& parent) { return plain(parent) < 0; }))
        reject(
            {"the tree has several roots, and ", owner.name, " is a var; give the tree one root, or make it a field"});
      const auto rest = [&](T* channel, int value) { std::fill(channel + 1, channel + links, T(value)); };
      const std::size_t first = static_cast<std::size_t>(k) * links;
      rest(this->values() + first, owner.is_orientation && k == owner.first ? 1 : 0);
      rest(this->values() + first + n * links, 0);
      if (momenta_) rest(momenta_->data() + first, 0);
    }
  }

  const std::vector<std::string>* joints_ = nullptr;
};

// The graph of a link does not show where its handed values come from.
template <OnTree M, Real T>
struct GraphInputs<M, T> {
  static std::size_t places(const ConsistentPoint<M, T>& /*now*/) { return 0; }
  static BaseOf<T> at(const ConsistentPoint<M, T>& /*now*/, const Vertex& /*read*/, std::size_t /*link*/) { return 0; }
};

template <OnTree M, Real T>
struct Motion<M, T> {
  template <Real U = BaseOf<T>>
  static std::vector<U> rates(const ConstantsOf<M, T>& constants, const PointOf<M, T>& point) {
    const Linkage<M, T> walks(constants);
    std::vector<U> rates;
    for (const T& v : point.all().last(point.all().size() / 2)) rates.push_back(watching::as_number<U>(v));
    for (const T& a : LinkPoint<M, T>(walks, T(point.time), point.values->data()).accelerations())
      rates.push_back(watching::as_number<U>(a));
    return rates;
  }

  template <class F>
  static void each_carried(const PointOf<M, T>& point, F f) {
    for (std::size_t i = 0; i < point.all().size(); ++i) f(i);
  }
};

}  // namespace discretum::detail
