// The Pullback of a lattice. It finds the sums that W reads, differentiates W, and hands the weight of each sum down to
// its terms.
#pragma once

#include <discretum/adjoint/site_scatter.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET::adjoint {

template <class A>
struct SiteCodes {
  static constexpr SiteAim lowered{A::Model::lattice, A::aim};

  template <int Part>
  struct OfPart {
    using Externals = typename A::Externals;
    static constexpr StencilCode all = SiteAim(lowered).template gradient_of_part<Externals>(Part);
  };

  // A sum that W does not read has no code.
  template <int Index, bool IsValue>
  struct OfTotal {
    using Externals = typename A::Externals;
    static constexpr StencilCode all = IsValue ? SiteAim(lowered).value_of_total(Index)
                                               : SiteAim(lowered).template gradient_of_total<Externals>(Index);
  };
};

template <class A, Real T>
class SitePasses {
  using M = NaturalOf<typename A::Model>;
  using Codes = SiteCodes<A>;
  using Parameters = WantedElements<M, A::aim.wanted>;
  static constexpr int constants = Codes::lowered.constants;
  static constexpr int first_given = Codes::lowered.first_given;
  static constexpr int first_total = Codes::lowered.first_total;
  static constexpr int totals = constants - first_total;

  template <int Index, bool IsValue>
  static constexpr auto pass_of_total() {
    // The force of pairs is linear in its one sum.
    if constexpr (!Codes::lowered.reads_total(Index) || (IsValue && !A::aim.yields_value())) {
      return std::type_identity<Unused>{};
    } else {
      constexpr Scope over = Codes::lowered.site.totals[Index].of_pairs ? Scope::pairs : Scope::sites;
      return std::type_identity<Scatter<M, typename Codes::template OfTotal<Index, IsValue>, over, T>>{};
    }
  }

  template <bool IsValue, int... Index>
  static auto passes_of_totals([[maybe_unused]] const ConstantsOf<M, T>& of,
                               std::integer_sequence<int, Index...> /*all*/) {
    return std::tuple(typename decltype(pass_of_total<Index, IsValue>())::type(of)...);
  }

  template <bool IsValue>
  using OfTotals = decltype(passes_of_totals<IsValue>(std::declval<ConstantsOf<M, T>>(), Indices<totals>{}));

 public:
  SitePasses(const ConstantsOf<M, T>& of, const Captures<typename A::Expr, T>& own)
      : fixed_{{}, detail::joined(of, own).externals},
        of_sites_(of),
        of_whole_(of),
        values_(passes_of_totals<true>(of, Indices<totals>{})),
        slopes_(passes_of_totals<false>(of, Indices<totals>{})) {
    std::copy_n(detail::joined(of, own).values.item, first_given, fixed_.values.item);
  }

  DISCRETUM_FUSED Yield<T, A::aim.slopes()> operator()(const T& time, const T* state, const T* given, const T& scale,
                                                       T* bar, Sums<M, T>& sums) {
    Row<T, constants + 2> numbers{};
    const SiteArrays<T> arrays{
        state, given, bar, sums.fields.data(), numbers.item, A::aim.wanted.time ? &numbers[constants] : nullptr};
    for (int k = first_given; k < first_total; ++k) fixed_.values[k] = given[k - first_given];
    each_pass(values_, [&](auto& pass, int t) {
      pass(fixed_, time, arrays, T(1));
      fixed_.values[first_total + t] = std::exchange(numbers[first_total + t], T(0));
    });
    of_sites_(fixed_, time, arrays, scale);
    of_whole_(fixed_, time, arrays, scale);
    each_pass(slopes_, [&](auto& pass, int t) { pass(fixed_, time, arrays, T(numbers[first_total + t])); });
    for (int i = 0; i < Parameters::count; ++i)
      sums.constants[Parameters::list[i].slot] += numbers[Parameters::list[i].slot];
    Yield<T, A::aim.slopes()> yield{numbers[constants], numbers[constants + 1]};
    for (int k = 0; k < A::aim.slopes(); ++k) yield.slopes[k] = numbers[first_given + k];
    return yield;
  }

 private:
  template <class Passes, class F>
  static void each_pass(Passes& passes, [[maybe_unused]] F f) {
    repeat<totals>([&]<int Total>(Index<Total> /*total*/) {
      if constexpr (!std::same_as<std::tuple_element_t<Total, Passes>, Unused>) f(std::get<Total>(passes), Total);
    });
  }

  Constants<T, constants, typename A::Externals> fixed_;
  Scatter<M, typename Codes::template OfPart<0>, Scope::sites, T> of_sites_;
  Scatter<M, typename Codes::template OfPart<1>, Scope::whole, T> of_whole_;
  OfTotals<true> values_;
  OfTotals<false> slopes_;
};

// It refers to its constants. Its packs are of sites, so it takes the stages of a step one by one.
template <class A, class L>
  requires(A::Model::on_sites && !A::Model::structure.on_tree && A::aim.use != Use::switches)
class Pullback<A, L> {
  using M = NaturalOf<typename A::Model>;
  using T = typename Stages<L>::Number;
  static constexpr bool in_lanes = !std::same_as<L, T>;
  static constexpr int stages = Stages<L>::count;
  static constexpr int results = A::aim.use == Use::inverse_mass ? A::aim.givens : channels_of<M>;

 public:
  explicit Pullback(const ConstantsOf<M, T>& constants, const Captures<typename A::Expr, T>& own = {})
      : extent_(constants), passes_(constants, own), values_(extent_), given_(extent_), bar_(extent_) {}

  DISCRETUM_FUSED Yield<L, A::aim.slopes()> operator()(const L& time, const L* values, const L* given, const T& scale,
                                                       L* bar, Sums<M, T>& sums) {
    if constexpr (in_lanes) {
      at(time, values);
      return by_stages(given, scale, bar, sums);
    } else {
      return passes_(time, values, given, scale, bar, sums);
    }
  }

  void at(const L& time, const L* values) {
    time_ = time;
    if constexpr (in_lanes) {
      for (int i = 0; i < stages; ++i)
        take(values, i, extent_.of(channels_of<M>), &values_[extent_.of(i * channels_of<M>)]);
    } else {
      held_ = values;
    }
  }

  void again(const L* given, L* bar) {
    static_assert(A::aim.wanted.variables == 0);
    if (!unused_) unused_.emplace(extent_);
    if constexpr (in_lanes)
      by_stages(given, T(1), bar, *unused_);
    else
      passes_(time_, held_, given, T(1), bar, *unused_);
  }

 private:
  static void take(const L* from, int stage, std::size_t count, T* to) {
    for (std::size_t j = 0; j < count; ++j) to[j] = Stages<L>::get(from[j], stage);
  }

  [[gnu::noinline]] Yield<L, A::aim.slopes()> by_stages(const L* given, const T& scale, L* bar, Sums<M, T>& sums) {
    Yield<L, A::aim.slopes()> yield;
    for (int i = 0; i < stages; ++i) {
      take(given, i, A::aim.per_site ? extent_.of(A::aim.givens) : A::aim.givens, given_.data());
      bar_.clear();
      const auto own =
          passes_(time_[i], &values_[extent_.of(i * channels_of<M>)], given_.data(), scale, bar_.data(), sums);
      for (std::size_t j = 0; j < bar_.size(); ++j) Stages<L>::add(bar[j], i, bar_[j]);
      Stages<L>::add(yield.time, i, own.time);
      Stages<L>::add(yield.value, i, own.value);
      for (int k = 0; k < A::aim.slopes(); ++k) Stages<L>::add(yield.slopes[k], i, own.slopes[k]);
    }
    return yield;
  }

  Extent<M> extent_;
  SitePasses<A, T> passes_;
  L time_{};
  const L* held_ = nullptr;
  Array<M, T, (in_lanes ? stages * channels_of<M> : 0)> values_;
  Array<M, T, (in_lanes ? A::aim.givens : 0)> given_;
  Array<M, T, (in_lanes ? results : 0)> bar_;
  std::optional<Sums<M, T>> unused_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET::adjoint
