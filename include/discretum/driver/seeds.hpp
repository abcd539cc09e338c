// Values that start below their absolute tolerance, and grow by a root of themselves.
//
// x' = sqrt(x) leaves 1e-30 in the time 1e-15, and all the rest of the run depends on that. A step that only has to
// stay within the absolute tolerance may miss it, or cross zero. So such a seed is measured against its own size, until
// that makes no difference. On a lattice a seed is a whole field.
#pragma once

#include <discretum/driver/first_step.hpp>

namespace discretum::detail {

template <class M, Real T>
class Seeds {
  using R = BaseOf<T>;
  using Tolerances = Row<R, M::structure.state_size>;

 public:
  static constexpr bool are_possible = [] {
    bool found = false;
    for (Id id = 0; M::structure.form == Form::equations && id < M::derivation.graph.size && !found; ++id) {
      const Vertex& v = M::derivation.graph.vertex[id];
      const bool is_root =
          v.op == Op::power ? v.b > 0 && v.b < v.c : v.op == Op::call && v.c == function_index<fn::Pow>;
      found = is_root && (v.reads & (reads::position | reads::velocity)) != 0;
    }
    return found;
  }();

  // A seed's rate grows when the seed is doubled. Returns whether there is one.
  DISCRETUM_COLD bool find(const ConsistentPoint<M, T>& now, const Tolerances& absolute) {
    constexpr float least_gain = 1.05F;  // a tenth root gains 1.07
    for (const int slot : carried_slots<M>.item) {
      const R size = size_of(now.constants, now.point, slot);
      if (!(size > 0 && size <= absolute[slot])) continue;
      PointOf<M, T> doubled = now.point;
      for (T& value : of_slot(doubled.writable(), slot)) value = value + value;
      const auto rates = Motion<M, T>::rates(now.constants, now.point);
      const auto faster = Motion<M, T>::rates(now.constants, doubled);
      const auto values = of_slot(now.point.all(), slot);
      bool feeds = false;
      for (std::size_t i = 0, at = static_cast<std::size_t>(slot) * values.size(); i < values.size(); ++i, ++at)
        feeds = feeds || (plain(values[i]) != 0 && rates[at] != 0 && faster[at] / rates[at] > R(least_gain));
      if (over_ranks<M>(now.constants, R(feeds ? 1 : 0)) > 0) sizes_[slot] = size;
    }
    return any();
  }

  // Lowers the tolerances of the seeds that still grow. Returns whether there is one.
  DISCRETUM_COLD bool follow(const ConstantsOf<M, T>& constants, const PointOf<M, T>& point, const R& relative,
                             Tolerances& absolute) {
    for (const int slot : carried_slots<M>.item) {
      if (sizes_[slot] == 0) continue;
      const R size = size_of(constants, point, slot);
      sizes_[slot] = size >= sizes_[slot] && relative * size < absolute[slot] ? size : R(0);
      if (sizes_[slot] > 0) absolute[slot] = larger(R(relative * size), tiny<R>());
    }
    return any();
  }

 private:
  template <class U>
  static std::span<U> of_slot(std::span<U> all, int slot) {
    const std::size_t sites = all.size() / PointOf<M, T>::slots;
    return all.subspan(static_cast<std::size_t>(slot) * sites, sites);
  }

  static R size_of(const ConstantsOf<M, T>& constants, const PointOf<M, T>& point, int slot) {
    R size = 0;
    for (const T& value : of_slot(point.all(), slot)) size = larger(magnitude(plain(value)), size);
    return over_ranks<M>(constants, size);
  }

  [[nodiscard]] bool any() const {
    return std::ranges::any_of(sizes_.item, [](const R& size) { return size > 0; });
  }

  Tolerances sizes_{};  // after the last step, or 0 for what is no seed
};

}  // namespace discretum::detail
