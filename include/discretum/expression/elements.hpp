// The operands of a node, in the form that YAP reads.
//
// YAP expects a hana::tuple. But with g++ each new type of that makes all later ones slower to compile, and a model may
// have thousands. Hana's basic tuple is free of that, and this adds what YAP misses in it.
#pragma once

#include <boost/hana/basic_tuple.hpp>
#include <boost/yap/algorithm.hpp>

namespace discretum::detail {

namespace hana = boost::hana;

template <boost::yap::expr_kind K, class Tuple>
struct Node;

struct ElementsTag {};

template <class... Ts>
struct Elements {
  using hana_tag = ElementsTag;
  hana::basic_tuple<Ts...> all;

  template <class Index>
  constexpr const auto& operator[](Index index) const {
    return hana::at_impl<hana::basic_tuple_tag>::apply(all, index);
  }
};

}  // namespace discretum::detail

template <boost::yap::expr_kind K, class Tuple>
struct boost::yap::is_expr<discretum::detail::Node<K, Tuple>> : std::true_type {};
template <boost::yap::expr_kind K, class Tuple>
struct boost::yap::is_expr<discretum::detail::Node<K, Tuple>&> : std::true_type {};
template <boost::yap::expr_kind K, class Tuple>
struct boost::yap::is_expr<const discretum::detail::Node<K, Tuple>> : std::true_type {};
template <boost::yap::expr_kind K, class Tuple>
struct boost::yap::is_expr<const discretum::detail::Node<K, Tuple>&> : std::true_type {};

template <>
struct boost::hana::length_impl<discretum::detail::ElementsTag> {
  template <class... Ts>
  static constexpr size_t<sizeof...(Ts)> apply(const discretum::detail::Elements<Ts...>& /*elements*/) {
    return {};
  }
};

template <>
struct boost::hana::unpack_impl<discretum::detail::ElementsTag> {
  template <class Elements, class F>
  static constexpr decltype(auto) apply(const Elements& elements, F&& f) {
    return unpack_impl<basic_tuple_tag>::apply(elements.all, std::forward<F>(f));
  }
};
