// The absolute tolerance of each slot of a point: that of the span, or one that the call gives an unknown.
#pragma once

#include <discretum/call/adaptive.hpp>
#include <discretum/model/target.hpp>

namespace discretum::detail::own_tolerances {

template <class M, Real R, class... Arguments>
Row<R, M::structure.state_size> absolute(const Adaptive<R>& span, const Arguments&... arguments) {
  Row<R, M::structure.state_size> found;
  for (R& each : found.item) each = static_cast<R>(span.tolerance().absolute);
  const auto take = [&]<class Own>(const Own& own) {
    for (Target target = target_in<typename Own::Symbol>; target.slot_in(M::table) >= 0; ++target.derivative) {
      if (target.symbol.is_orientation()) target = {target.symbol, {4}, 0, target.derivative, false, true};
      for (int i = 0; i < target.shape.size(); ++i) found[target.slot_in(M::table) + i] = static_cast<R>(own.absolute);
    }
  };
  for_each_option<Option::tolerance>(take, arguments...);
  return found;
}

}  // namespace discretum::detail::own_tolerances
