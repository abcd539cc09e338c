// Compositions: steps of a symmetric method of order 2, with lengths chosen so that their errors cancel.
#pragma once

#include <array>
#include <discretum/embedding/properties.hpp>

namespace discretum {

template <class E, int Order>
struct Composed {};

namespace detail {

// The lengths are symmetric and add up to 1, so those before the middle one are enough. Each set has more steps than
// its order needs, and spends them on a small error constant.
template <int Order>
inline constexpr std::array leading_fractions{0.41449077179437573714235406286076L,
                                              0.41449077179437573714235406286076L};  // Suzuki: 1 / (4 - cbrt(4))

// Kahan and Li (1997), s9odr6a and s17odr8a.
template <>
inline constexpr std::array leading_fractions<6>{0.39216144400731413927925056L, 0.33259913678935943859974864L,
                                                 -0.70624617255763935980996482L, 0.08221359629355080023149045L};
template <>
inline constexpr std::array leading_fractions<8>{0.13020248308889008087881763L,  0.56116298177510838456196441L,
                                                 -0.38947496264484728640807860L, 0.15884190655515560089621075L,
                                                 -0.39590389413323757733623154L, 0.18453964097831570709183254L,
                                                 0.25837438768632204729397911L,  0.29501172360931029887096624L};

// Sofroniou and Spaletta (2005), with 35 steps.
template <>
inline constexpr std::array leading_fractions<10>{
    0.07879572252168641926390768L,  0.31309610341510852776481247L,  0.02791838323507806610952027L,
    -0.22959284159390709415121340L, 0.13096206107716486317465686L,  -0.26973340565451071434460973L,
    0.07497334315589143566613711L,  0.11199342399981020488957508L,  0.36613344954622675119314812L,
    -0.39910563013603589787862981L, 0.10308739852747107731580277L,  0.41143087395589023782070412L,
    -0.00486636058313526176219566L, -0.39203335370863990644808194L, 0.05194250296244964703718290L,
    0.05066509075992449633587434L,  0.04967437063972987905456880L};

template <Embedding E, int Order>
struct Definition<Composed<E, Order>> : Definition<E> {
  static_assert(is_symmetric<E> && order_of<E> == 2,
                "discretum: compose a symmetric embedding of order 2: Verlet, Midpoint or Trapezoid");
  static_assert(Order == 4 || Order == 6 || Order == 8 || Order == 10,
                "discretum: give Composed the order 4, 6, 8 or 10");

  static constexpr int order = Order;
};

template <class E>
inline constexpr int substeps_of = 1;
template <class E, int Order>
inline constexpr int substeps_of<Composed<E, Order>> = 2 * static_cast<int>(leading_fractions<Order>.size()) + 1;

// The lengths of the steps that make up a step of length 1.
template <Embedding E, Real T>
constexpr Row<T, substeps_of<E>> fractions_of() {
  Row<T, substeps_of<E>> all{};
  T middle = 1;
  if constexpr (substeps_of<E> > 1) {
    for (int i = 0; i < substeps_of<E> / 2; ++i) {
      all[i] = all[substeps_of<E> - 1 - i] =
          static_cast<T>(leading_fractions<order_of<E>>[static_cast<std::size_t>(i)]);
      middle -= 2 * all[i];
    }
  }
  all[substeps_of<E> / 2] = middle;
  return all;
}

template <class E>
struct InnerChoice : std::type_identity<E> {};
template <class E, int Order>
struct InnerChoice<Composed<E, Order>> : std::type_identity<E> {};

// The embedding whose steps are taken.
template <class E>
using InnerOf = typename InnerChoice<E>::type;

}  // namespace detail
}  // namespace discretum
