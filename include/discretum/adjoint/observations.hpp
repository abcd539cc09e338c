// The data of a cost's misfits: checked, put in the order of the run, and compared with a point.
#pragma once

#include <discretum/adjoint/controls.hpp>
#include <discretum/adjoint/cost.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET::adjoint {

// Sample `index` of misfit `source`. A negative source is for the caller.
template <Real R>
struct Observation {
  R time;
  int source;
  std::size_t index;

  static void sort(std::vector<Observation>& all, const Ends<R>& ends) {
    std::ranges::sort(all, [&](const Observation& a, const Observation& b) {
      return a.time != b.time ? ends.before(a.time, b.time)
                              : std::pair(a.source, a.index) < std::pair(b.source, b.index);
    });
  }
};

template <class M, CostType C>
class Misfits {
 public:
  explicit Misfits(const C& cost) : cost_(cost) {}

  template <Real R>
  [[nodiscard]] std::vector<Observation<R>> listed(const ConstantsOf<M, R>& constants, const Ends<R>& ends) const {
    std::vector<Observation<R>> all;
    each([&]<class Own>(const Own& misfit, int source) {
      const std::size_t count = detail::length_of(misfit.times);
      const auto require = [&](const char* what, std::size_t given) {
        if (given != count)
          reject({"misfit ", source, " has ", count, " times, but ", given, what, "; give one for each time"});
      };
      require(" data", detail::length_of(misfit.data));
      if constexpr (SizedRange<std::remove_cvref_t<decltype(misfit.weights)>>)
        require(" weights", detail::length_of(misfit.weights));
      if (!is_finite(misfit.factor))
        reject({"misfit ", source, " is scaled by ", misfit.factor, "; give a finite factor"});
      std::vector<R> given;
      for (std::size_t k = 0; k < count; ++k) {
        const R time = detail::to_real<R>(detail::element_at(misfit.times, k));
        try {
          if (!ends.holds(time))
            reject({"the time is ", time, ", but the run goes from ", ends.from, " to ", ends.to,
                    "; give times between them"});
          copy_sample(misfit, k, constants, given);
          const R least = *std::min_element(given.begin() + std::ssize(given) / 2, given.end());
          if (least < 0) reject({"a weight is ", least, "; give weights that are not negative"});
        } catch (const InputError& error) {
          reject({"in sample ", k, " of misfit ", source, ", ", without_prefix(error)});
        }
        all.push_back({time, source, k});
      }
    });
    Observation<R>::sort(all, ends);
    return all;
  }

  // Adds the derivatives of one sample, times `weight`, and returns its value so weighted. Its time stands still.
  template <class Point, Real T>
  T compare(const Observation<BaseOf<T>>& observation, const ConsistentPoint<M, T>& at, BaseOf<T> weight,
            Cotangent<M, T>& bar, std::vector<T>& given) const {
    T value(0);
    each([&]<class Own>(const Own& misfit, int source) {
      if (source != observation.source) return;
      copy_sample(misfit, observation.index, at.constants, given);
      const T by_time = bar.time;
      value =
          Point(at)
              .template read<Use::squares, typename Own::Expr>(captures_of<T>(misfit.expression), given.data(),
                                                               T(weight * static_cast<BaseOf<T>>(misfit.factor)), bar)
              .value;
      bar.time = by_time;
    });
    return value;
  }

 private:
  template <class F>
  void each([[maybe_unused]] F f) const {
    [[maybe_unused]] int source = 0;
    std::apply([&](const auto&... all) { (f(all, source++), ...); }, cost_.misfits);
  }

  // The data, then the weights.
  template <class Own, Real T>
  static void copy_sample(const Own& misfit, std::size_t k, const ConstantsOf<M, T>& constants, std::vector<T>& given) {
    constexpr Shape shape = shape_of<typename Own::Expr>;
    constexpr bool per_site = M::on_sites && varies_by_site(tokens_of<typename Own::Expr>);
    const std::size_t size = per_site ? Extent<M>(constants).of(shape.size()) : static_cast<std::size_t>(shape.size());
    given.resize(2 * size);
    const auto copy = [&]<class Value>(const char* name, const Value& value, T* to) {
      static_assert(
          per_site || depth_of<Value> <= shape.axes(),
          "discretum: a datum or a weight has more axes than the expression of its misfit; give one for each time");
      copy_given<per_site>({{Syntax::parameter, 0, 0, 0, shape, name}, shape}, value, constants, to);
    };
    copy("the datum", detail::element_at(misfit.data, k), given.data());
    if constexpr (SizedRange<std::remove_cvref_t<decltype(misfit.weights)>>)
      copy("the weight", detail::element_at(misfit.weights, k), given.data() + size);
    else
      copy("the weight", misfit.weights, given.data() + size);
    // A weight is real, and counts for both parts.
    const std::size_t sites = size / static_cast<std::size_t>(shape.size());
    for (std::size_t i = size; shape.is_complex && i < 2 * size; i += 2 * sites)
      std::copy_n(&given[i], sites, &given[i + sites]);
  }

  const C& cost_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET::adjoint
