// The arguments of a run that say which points to keep, and what to do with them.
#pragma once

#include <boost/hana/find_if.hpp>
#include <boost/hana/for_each.hpp>
#include <boost/hana/optional.hpp>
#include <boost/hana/tuple.hpp>
#include <cstdint>
#include <discretum/core/errors.hpp>
#include <discretum/core/option.hpp>
#include <discretum/expression/binding.hpp>
#include <utility>

namespace discretum {
namespace detail {

template <class T>
inline constexpr Option kind_of = Option::none;
template <class T>
  requires std::same_as<decltype(T::kind), const Option>
inline constexpr Option kind_of<T> = T::kind;

template <Option Which, class... Arguments>
inline constexpr int count_of = (0 + ... + (kind_of<Arguments> == Which ? 1 : 0));

// Calls f with each option of one kind.
template <Option Which, class F, class... Arguments>
constexpr void for_each_option([[maybe_unused]] F f, const Arguments&... arguments) {
  if constexpr (count_of<Which, Arguments...> > 0) {
    boost::hana::for_each(boost::hana::make_basic_tuple(&arguments...), [&]<class Argument>(const Argument* argument) {
      if constexpr (kind_of<Argument> == Which) f(*argument);
    });
  }
}

// The arguments of a call, which outlive this.
template <class... Arguments>
class ArgumentList {
 public:
  explicit ArgumentList(const Arguments&... arguments) : all_(&arguments...) {}

  template <class F>
  decltype(auto) unpack(F f) const {
    return boost::hana::unpack(all_, [&](const Arguments*... each) -> decltype(auto) { return f(*each...); });
  }

  template <Option Which, class F>
  void each(F f) const {
    unpack([&](const Arguments&... arguments) { for_each_option<Which>(f, arguments...); });
  }

  // The first option of a kind, or else the stand-in.
  template <Option Which, class Otherwise>
  [[nodiscard]] auto first_or(Otherwise otherwise) const {
    if constexpr (count_of<Which, Arguments...> == 0) {
      return otherwise;
    } else {
      constexpr auto is_wanted = []<class Argument>(const Argument*) {
        return boost::hana::bool_c < kind_of<Argument> == Which > ;
      };
      return **boost::hana::find_if(all_, is_wanted);
    }
  }

 private:
  boost::hana::tuple<const Arguments*...> all_;
};

template <Option Which, class Otherwise, class... Arguments>
using OptionIn =
    decltype(std::declval<ArgumentList<Arguments...>>().template first_or<Which>(std::declval<Otherwise>()));

struct Every {
  static constexpr Option kind = Option::every;
  std::int64_t stride;
};

template <Option Which, class Range>
struct Times {
  static constexpr Option kind = Which;
  Range values;

  [[nodiscard]] std::size_t size() const { return static_cast<std::size_t>(std::ranges::size(values)); }

  template <Real T>
  [[nodiscard]] T at(std::size_t k) const {
    return detail::to_real<T>(std::ranges::begin(values)[static_cast<std::ptrdiff_t>(k)]);
  }
};

template <class R>
concept NumberRange = depth_of<std::remove_cvref_t<R>> == 1;

// F is a reference if the callable is borrowed.
template <class F>
struct Observer {
  static constexpr Option kind = Option::observer;
  mutable std::conditional_t<std::is_reference_v<F>, std::remove_reference_t<F>*, std::remove_const_t<F>> callable;

  template <class S>
  void operator()(const S& state) const {
    if constexpr (std::is_reference_v<F>) {
      (*callable)(state);
    } else {
      callable(state);
    }
  }
};

}  // namespace detail

// Keep each n-th point, and the last.
template <std::integral N>
constexpr detail::Every every(N n) {
  if (n < 1) detail::reject({"every(", n, ") keeps no points; give a count of 1 or more"});
  return {detail::saturated(n)};
}

// Keep exactly these times. They must lie in the span, in the order of the run.
template <detail::NumberRange R>
constexpr detail::Times<detail::Option::at_times, detail::Held<R>> at_times(R&& times) {
  return {std::forward<R>(times)};
}

template <std::size_t N>
constexpr detail::Times<detail::Option::at_times, std::array<detail::AnyNumber, N>> at_times(
    const detail::AnyNumber (&times)[N]) {
  return {std::to_array(times)};
}

// Call f(state) at each kept point, the first too. A named callable is borrowed, so its changes are seen afterwards.
template <std::move_constructible F>
constexpr detail::Observer<F> observe(F&& f) {
  if constexpr (std::is_reference_v<F>) {
    return {&f};
  } else {
    return {std::forward<F>(f)};
  }
}

}  // namespace discretum
