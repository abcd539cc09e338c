// Packs whose lanes lie at the places that a list of indices names.
#pragma once

#include <cstdint>
#include <discretum/numeric/simd.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <class V>
struct Indexed {
  using T = ScalarOf<V>;
  static constexpr int width = width_of<V>;

  // Single loads are as fast as a processor's gather, and several times faster on those that guard against Downfall.
  DISCRETUM_FUSED static V load(const T* values, const std::int32_t* indices) {
    if constexpr (Batch<V>) {
      return [&]<int... I>(std::integer_sequence<int, I...>)
                 DISCRETUM_FUSED { return typename V::register_type{values[indices[I]]...}; }(Indices<width>{});
    } else {
      return values[*indices];
    }
  }

  // Adds the first so many lanes. An index may repeat.
  DISCRETUM_FUSED static void add(T* values, const std::int32_t* indices, const V& x, int count) {
    T lanes[width];
    detail::store_pack(x, lanes);
    if (count == width) [[likely]]
      return repeat<width>([&](int i) DISCRETUM_FUSED { values[indices[i]] += lanes[i]; });
    for (int i = 0; i < count; ++i) values[indices[i]] += lanes[i];
  }

  // Appends the indices of the lanes of a mask, and returns their end. It may write a whole pack.
  template <class Mask>
  DISCRETUM_FUSED static std::int32_t* keep(const Mask& mask, const std::int32_t* indices, std::int32_t* to) {
#ifdef __AVX512VL__
    if constexpr (std::same_as<T, double> && width == 8) {
      _mm256_storeu_epi32(to, _mm256_maskz_compress_epi32(mask.data, _mm256_loadu_epi32(indices)));
      return to + __builtin_popcount(mask.data);
    }
#endif
    T kept[width];
    detail::store_pack<V>(select(mask, V(1), V(0)), kept);
    repeat<width>([&](int i) DISCRETUM_FUSED {
      *to = indices[i];
      to += static_cast<int>(kept[i]);
    });
    return to;
  }
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
