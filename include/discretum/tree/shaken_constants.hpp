// The constants of a tree, a few roundings off. What that moves is not known better, whatever its units.
#pragma once

#include <discretum/solver/evidence.hpp>
#include <discretum/tree/tree_model.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

// Each constant moves by some roundings. An entry of a link that is as small as the rounding of the largest beside
// it, such as the cosine of a right angle, is doubled. A whole number stays, since it may be an index or a flag.
template <OnTree M, Real T>
DISCRETUM_COLD ConstantsOf<M, T> shaken_constants(ConstantsOf<M, T> constants, int sample) {
  using R = BaseOf<T>;
  std::size_t drawn = 0;
  const auto shake = [&](T* first, int count, std::size_t stride, bool is_of_link) {
    const auto entry = [&](int e) -> T& { return first[static_cast<std::size_t>(e) * stride]; };
    R largest = 0;
    for (int e = 0; e < count; ++e) largest = larger(magnitude(plain(entry(e))), largest);
    for (int e = 0; e < count; ++e) {
      constexpr int leeway = 16;
      const R size = magnitude(plain(entry(e)));
      const R rounding = epsilon<R>() * largest;
      if (size < 1 / epsilon<float>() && size == static_cast<R>(static_cast<int>(size))) continue;
      entry(e) = entry(e) * (is_of_link && size < leeway * rounding && leeway * leeway * size > rounding
                                 ? R(2)
                                 : evidence::Shake::factor<R>(drawn++, 0, sample));
    }
  };
  const std::size_t links = constants.sites.count();
  const auto fields = std::make_shared<std::remove_cvref_t<decltype(*constants.fields)>>(*constants.fields);
  T* field = fields->data();
  for (int i = 0; i < M::structure.numbers; ++i) shake(&constants.values[i], 1, 1, false);
  for (const Variable& variable : M::table) {
    if (variable.is_unknown()) continue;
    const int count = variable.shape.size();
    if (!variable.on_sites) shake(&constants.values[variable.first], count, 1, false);
    for (std::size_t link = 0; variable.on_sites && link < links; ++link) shake(field + link, count, links, true);
    field += variable.on_sites ? static_cast<std::size_t>(count) * links : 0;
  }
  constants.fields = fields;
  return constants;
}

}  // namespace discretum::detail::inline DISCRETUM_TARGET
