// A gradient must agree with the forward sensitivities, and with central differences in more digits.
//
// Each case names the check that it makes. With GRADIENTS_IN_FULL, all make both, and the differences have 50 digits.
// That takes many minutes to compile.
#pragma once

#include <discretum/gradient.hpp>
#include "common.hpp"

#ifdef GRADIENTS_IN_FULL
#include <boost/multiprecision/cpp_bin_float.hpp>
using Fine = boost::multiprecision::cpp_bin_float_50;
inline constexpr bool in_full = true;
#else
using Fine = long double;
inline constexpr bool in_full = false;
#endif

enum class Against { tangents, differences, both };

// The value, with each of its numbers moved by `by` times a random one.
template <class R, class Value>
auto moved(const Value& value, const R& by, Random& direction) {
  if constexpr (std::is_arithmetic_v<Value>) {
    return R(R(value) + by * direction());
  } else if constexpr (requires { value.values; }) {
    return held(moved(value.values, by, direction));
  } else {
    std::vector<decltype(moved(value[0], by, direction))> all;
    all.reserve(value.size());
    for (const auto& each : value) all.push_back(moved(each, by, direction));
    return all;
  }
}

// The derivative along that direction, and the size of its terms.
template <class Value>
void add_slopes(const Value& slopes, Random& direction, double& sum, double& size) {
  if constexpr (std::is_arithmetic_v<Value>) {
    const double term = slopes * direction();
    sum += term;
    size += std::abs(term);
  } else {
    for (const auto& each : slopes) add_slopes(each, direction, sum, size);
  }
}

template <class Binding>
constexpr typename Binding::Symbol symbol_of(const Binding& /*binding*/) {
  return {};
}

// value(bindings...) gives the cost.
template <class R = Fine, class Gradient, class Value, class... Varied>
void check_differences(const Gradient& found, Value value, double allowed, const Varied&... varied) {
  const auto at = [&](const R& by) {
    Random direction(7);
    return std::apply(value, std::tuple{(symbol_of(varied) = moved(varied.value, by, direction))...});
  };
  const R step = std::numeric_limits<R>::digits > 64 ? 1e-15 : std::numeric_limits<R>::digits > 53 ? 3e-6 : 1e-4;
  const auto expected =
      static_cast<double>(R((8 * (at(step) - at(-step)) - (at(2 * step) - at(-2 * step))) / (12 * step)));
  Random direction(7);
  double sum = 0;
  double size = 0;
  (add_slopes(found[symbol_of(varied)], direction, sum, size), ...);
  CHECK(size > 1e-3);
  CHECK_NEAR(sum, expected, allowed * size);
  CHECK_NEAR(found.value(), static_cast<double>(at(0)), allowed * (1 + std::abs(found.value())));
}

// `varied` and `fixed` are tuples of arguments. Tangents are taken by those symbols that `sensitivity` takes.
template <Against Check, class Scheme, class Cost, class... Varied, class... Fixed>
void check_gradient(const Scheme& scheme, const Grid<double>& grid, const Cost& cost,
                    const std::tuple<Varied...>& varied, const Fixed&... fixed) {
  const auto check = [&](const Varied&... values) {
    const auto found = gradient(scheme, grid, of(cost), with_respect_to(symbol_of(values)...), values..., fixed...);
    if constexpr (Check != Against::tangents || in_full) {
      check_differences(
          found, [&](const auto&... fine) { return Fine(advance(scheme, grid, fine..., fixed...)[cost]); }, 1e-10,
          values...);
    }
    if constexpr (Check != Against::differences || in_full) {
      const auto if_number = []<class Binding>(const Binding& binding) {
        if constexpr (std::is_arithmetic_v<typename Binding::Given> && !Binding::Symbol::Parts::on_sites)
          return std::tuple(symbol_of(binding));
        else
          return std::tuple();
      };
      std::apply(
          [&](auto... symbols) {
            const auto expected = sensitivity(scheme, grid, with_respect_to(symbols...), values..., fixed...);
            for (const auto& [ours, theirs] : {std::pair(found[symbols], expected(cost, symbols))...}) {
              CHECK(std::abs(theirs) > 1e-6);
              CHECK_NEAR(ours, theirs, 1e-10 * std::abs(theirs));
            }
          },
          std::tuple_cat(if_number(values)...));
    }
  };
  std::apply(check, varied);
}

// Under error control the two take different steps.
template <class Scheme, class Cost, class... Varied, class... Fixed>
void check_adaptive_gradient(const Scheme& scheme, double end, const Cost& cost, const std::tuple<Varied...>& varied,
                             const Fixed&... fixed) {
  const auto check = [&](const Varied&... values) {
    for (const double tolerance : {1e-6, 1e-10}) {
      const Adaptive span{0.0, end, Tolerance{tolerance, tolerance}};
      const auto found = gradient(scheme, span, of(cost), with_respect_to(symbol_of(values)...), values..., fixed...);
      const auto expected = sensitivity(scheme, span, with_respect_to(symbol_of(values)...), values..., fixed...);
      for (const auto& [ours, theirs] : {std::pair(found[symbol_of(values)], expected(cost, symbol_of(values)))...})
        CHECK_NEAR(ours, theirs, 100 * tolerance * (1 + std::abs(theirs)));
    }
  };
  std::apply(check, varied);
}
