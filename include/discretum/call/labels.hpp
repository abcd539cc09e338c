// Numbers that belong to one robot carry a label, which says whether they fit a run. This finds the labels in whatever
// a call is given.
#pragma once

#include <boost/hana/unpack.hpp>
#include <discretum/expression/node.hpp>
#include <tuple>

namespace discretum::detail {

template <class M, class Fixed, class Given>
void check_labels([[maybe_unused]] const Fixed& constants, [[maybe_unused]] const Given& given) {
  [[maybe_unused]] const auto check = [&](const auto&... parts) { (detail::check_labels<M>(constants, parts), ...); };
  if constexpr (Expression<Given>) {
    if constexpr (Given::Parts::labels > 0 && Given::kind == Kind::terminal)
      hana::at_c<0>(given.elements.all).label.template check<M>(constants);
    else if constexpr (Given::Parts::labels > 0)
      hana::unpack(given.elements, check);
  } else if constexpr (is_binding<Given>) {
    if constexpr (Expression<typename Given::Given>) check(given.value);
  } else if constexpr (requires { given.crossing; }) {  // an event
    check(given.crossing.function);
    std::apply(check, given.actions);
  } else if constexpr (requires { given.condition; }) {  // its `when`
    check(given.condition);
  } else if constexpr (requires { given.cost; }) {
    check(given.cost.expression);
    std::apply(check, given.cost.misfits);
  } else if constexpr (requires { given.expression; }) {  // a misfit, or a condition of `minimise`
    check(given.expression);
  } else if constexpr (requires { std::tuple_size<decltype(given.all)>::value; }) {  // `ending` or `throughout`
    std::apply(check, given.all);
  }
}

}  // namespace discretum::detail
