// A user's own Runge-Kutta method, from its Butcher tableau.
#pragma once

#include <algorithm>
#include <array>
#include <discretum/embedding/properties.hpp>
#include <discretum/extend/order.hpp>
#include <ratio>

namespace discretum {

namespace detail {

// A weight as a quotient, so that an exact ratio has all the digits of any scalar.
struct Coefficient {
  Precise above = 0;
  Precise below = 1;

  constexpr Coefficient() = default;

  template <Number T>
    requires std::is_arithmetic_v<T>
  constexpr Coefficient(T value) : above(static_cast<Precise>(value)) {}

  template <std::intmax_t P, std::intmax_t Q>
  constexpr Coefficient(std::ratio<P, Q> /*ratio*/) : above(P), below(Q) {}

  template <Real T>
  [[nodiscard]] constexpr T in() const {
    return static_cast<T>(above) / static_cast<T>(below);
  }
};

}  // namespace detail

// Each weight is a number or a std::ratio. `error` is b less the weights of an embedded method, for Adaptive.
template <std::size_t S>
  requires(S >= 1)
struct Tableau {
  std::array<std::array<detail::Coefficient, S>, S> a{};
  std::array<detail::Coefficient, S> b{};
  std::array<detail::Coefficient, S> c{};
  std::array<detail::Coefficient, S> error{};
};

// The embedding of a type with `static constexpr Tableau<s> tableau`, explicit or implicit.
template <class Method>
struct RungeKutta {};

namespace detail {

template <class Method>
struct GivenTableau {
  static constexpr const char* name = "RungeKutta";
  static constexpr int number = 0;
  static constexpr int stages = static_cast<int>(Method::tableau.b.size());
  static constexpr int block = 1;

  template <Real T>
  static constexpr Row<T, stages> row(const auto& given) {
    Row<T, stages> values{};
    for (int i = 0; i < stages; ++i) values[i] = given[static_cast<std::size_t>(i)].template in<T>();
    return values;
  }

  template <Real T>
  static constexpr Tableau<T, stages> tableau() {
    Tableau<T, stages> w{row<T>(Method::tableau.c), {}, row<T>(Method::tableau.b)};
    for (int i = 0; i < stages; ++i) w.a[i] = row<T>(Method::tableau.a[static_cast<std::size_t>(i)]);
    return w;
  }

  static constexpr bool has_error =
      std::ranges::any_of(Method::tableau.error, [](Coefficient w) { return w.above != 0; });
};

template <class Method, bool = GivenTableau<Method>::has_error>
struct GivenPair : GivenTableau<Method> {};

template <class Method>
struct GivenPair<Method, true> : GivenTableau<Method> {
  using Given = GivenTableau<Method>;

  static constexpr Row<Precise, Given::stages + 1> error = [] {
    Row<Precise, Given::stages + 1> weights{};
    for (int j = 0; j < Given::stages; ++j) weights[j] = Given::template row<Precise>(Method::tableau.error)[j];
    return weights;
  }();

  // One more than the lower of the two orders.
  static constexpr int error_order = [] {
    auto embedded = Given::template tableau<Precise>();
    for (int j = 0; j < Given::stages; ++j) embedded.b[j] -= error[j];
    return 1 + smaller(butcher::order(embedded), butcher::order(Given::template tableau<Precise>()));
  }();
  DISCRETUM_REQUIRE(check_error, error_order > 1,
                    "discretum: the `error` of a tableau must add up to 0; give b less the embedded weights");

  static constexpr Precise stability_limit = butcher::stability_limit(Given::template tableau<Precise>());
};

template <class Method>
  requires requires { Method::tableau.error; }
struct Definition<RungeKutta<Method>> : GivenPair<Method> {
  static constexpr int order = butcher::order(GivenTableau<Method>::template tableau<Precise>());
  DISCRETUM_REQUIRE(check_order, order >= 1,
                    "discretum: the weights b of a tableau must add up to 1; give them all their digits");
  DISCRETUM_REQUIRE(check_stages,
                    GivenTableau<Method>::stages <= 16 ||
                        is_explicit(GivenTableau<Method>::template tableau<Precise>()),
                    "discretum: an implicit tableau has at most 16 stages; give fewer");
};

}  // namespace detail

}  // namespace discretum
