// All that the library knows of xsimd and of vector registers.
#pragma once

// The AVX-512 intrinsics of g++ 12 start from a deliberately undefined register, and g++ then warns about it.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wuninitialized"
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif
// Unoptimised, g++ makes macros of two intrinsics, and those refuse the batches that the logarithm of xsimd 8 gives
// them.
#if defined(__AVX512BW__) && !defined(__OPTIMIZE__) && !defined(__clang__)
#include <immintrin.h>
#undef _mm512_mask_blend_epi8
#undef _mm512_mask_blend_epi16
#define _mm512_mask_blend_epi8(mask, no, yes) _mm512_mask_mov_epi8(no, mask, yes)
#define _mm512_mask_blend_epi16(mask, no, yes) _mm512_mask_mov_epi16(no, mask, yes)
#endif
#include <xsimd/xsimd.hpp>
#pragma GCC diagnostic pop

#include <cstdint>
#include <discretum/core/config.hpp>
#include <discretum/core/repeat.hpp>
#include <discretum/core/scalar.hpp>
#include <type_traits>

// nvcc garbles the built-in, and has no batches to shuffle.
#ifdef __NVCC__
#define DISCRETUM_SHUFFLE(first, ...) (first)
#else
#define DISCRETUM_SHUFFLE __builtin_shufflevector
#endif

namespace discretum::detail {

// A pack is what one instruction works on: an xsimd batch, or a single number of any kind.
template <class V>
struct PackTraits {
  using Scalar = V;
  static constexpr int width = 1;
};

template <class T, class Arch>
struct PackTraits<xsimd::batch<T, Arch>> {
  using Scalar = T;
  static constexpr int width = static_cast<int>(xsimd::batch<T, Arch>::size);
};

template <class V>
inline constexpr int width_of = PackTraits<V>::width;

template <class V>
using ScalarOf = typename PackTraits<V>::Scalar;

template <class V>
concept Batch = (width_of<V> > 1);

// See lanes.hpp.
template <class V>
concept InLanes = requires { typename V::Part; };

// C is a number, or a batch with one for each member of an ensemble. Its comparisons give a mask.
template <class C>
using MaskOf = std::conditional_t<Batch<C>, decltype(std::declval<C>() < std::declval<C>()), bool>;

// The narrowest batch that holds N numbers, or else the widest. xsimd lists the instruction sets best first.
template <class T, int N, class Best, class Arch, class... Rest>
constexpr auto narrowest_batch(xsimd::arch_list<Arch, Rest...> /*sets*/) {
  constexpr int width = static_cast<int>(Arch::alignment() / sizeof(T));
  constexpr bool better =
      xsimd::types::has_simd_register<T, Arch>::value && (!Batch<Best> || (width >= N && width < width_of<Best>));
  using Choice = std::conditional_t<better, xsimd::batch<T, Arch>, Best>;
  if constexpr (sizeof...(Rest) == 0) {
    return std::type_identity<Choice>{};
  } else {
    return detail::narrowest_batch<T, N, Choice>(xsimd::arch_list<Rest...>{});
  }
}

template <class T, int N>
struct PackChoice : std::type_identity<T> {};

// nvcc allows no vector in a function that a GPU may run.
#ifndef __CUDACC__
template <class T, int N>
  requires(N > 1 && (std::same_as<T, double> || std::same_as<T, float>))
struct PackChoice<T, N> : decltype(detail::narrowest_batch<T, N, T>(xsimd::supported_architectures{})) {};
#endif

template <class T, int N>
using PackFor = typename PackChoice<T, N>::type;

// The bare register, on which the compiler's own operators work. It sees through them sooner than through intrinsics,
// and may fuse them.
template <class V>
DISCRETUM_KERNEL inline const V& bare(const V& x) {
  return x;  // NOLINT(bugprone-return-const-ref-from-parameter): used within one expression
}

template <class T, class Arch>
DISCRETUM_KERNEL inline typename xsimd::batch<T, Arch>::register_type bare(const xsimd::batch<T, Arch>& x) {
  return x.data;
}

// a b + c, in one rounding where the processor can.
template <class V>
DISCRETUM_KERNEL inline V fused(const V& a, const V& b, const V& c) {
  // xsimd 8 leaves it to the optimiser on some instruction sets.
#ifdef __FMA__
  if constexpr (Batch<V> && std::same_as<ScalarOf<V>, double>) {
    if constexpr (width_of<V> == 2) return _mm_fmadd_pd(a.data, b.data, c.data);
    if constexpr (width_of<V> == 4) return _mm256_fmadd_pd(a.data, b.data, c.data);
    if constexpr (width_of<V> == 8) return _mm512_fmadd_pd(a.data, b.data, c.data);
  }
#endif
  if constexpr (Batch<V>) {
    return xsimd::fma(a, b, c);
  } else {
    return a * b + c;
  }
}

template <class V, Real T>
DISCRETUM_KERNEL inline V load_pack(const T* from) {
  if constexpr (Batch<V>) {
    return V::load_unaligned(from);
  } else {
    return V(*from);
  }
}

template <class V>
DISCRETUM_KERNEL inline void store_pack(const V& x, ScalarOf<V>* to) {
  if constexpr (Batch<V>) {
    x.store_unaligned(to);
  } else {
    *to = x;
  }
}

template <class V>
DISCRETUM_KERNEL inline ScalarOf<V> lane_of(const V& x, [[maybe_unused]] int lane) {
  if constexpr (Batch<V>) {
    return x.data[lane];
  } else {
    return x;
  }
}

template <Batch V, int Stride, int... I>
DISCRETUM_KERNEL inline V exchange_lanes(const V& x, std::integer_sequence<int, I...> /*lanes*/) {
  return DISCRETUM_SHUFFLE(x.data, x.data, (I ^ Stride)...);
}

template <int Lane, Batch V, int... I>
DISCRETUM_KERNEL inline V spread_lane(const V& x, std::integer_sequence<int, I...> /*lanes*/) {
  return DISCRETUM_SHUFFLE(x.data, x.data, (0 * I + Lane)...);
}

// The batch that begins `Lag` lanes before x.
template <int Lag, Batch V, int... I>
DISCRETUM_KERNEL inline V slid(const V& before, const V& x, std::integer_sequence<int, I...> /*lanes*/) {
  // g++ 12 would take a general permutation, which is slower.
#ifdef __AVX512F__
  if constexpr (std::same_as<ScalarOf<V>, double> && width_of<V> == 8) {
    return _mm512_castsi512_pd(
        _mm512_maskz_alignr_epi64(0xFF, _mm512_castpd_si512(x.data), _mm512_castpd_si512(before.data), 8 - Lag));
  }
#endif
  return DISCRETUM_SHUFFLE(before.data, x.data, (I + width_of<V> - Lag)...);
}

// Whether a load can repeat two numbers over a batch.
template <class V>
concept HasPairs = std::same_as<ScalarOf<V>, double> && width_of<V> >= 4;

struct LanePairs {
  // Numbers 2 k and 2 k + 1 of some batches in memory, in each pair of lanes.
  template <HasPairs V>
  DISCRETUM_FUSED static V spread([[maybe_unused]] const V* batches, [[maybe_unused]] int k) {
#ifdef __AVX__
    const __m128d* const pair = reinterpret_cast<const __m128d*>(batches) + k;
    if constexpr (width_of<V> == 4)
      return _mm256_broadcast_pd(pair);
    else
      return _mm512_castps_pd(_mm512_maskz_broadcast_f32x4(0xFFFF, _mm_castpd_ps(*pair)));
#endif
  }

  // Lane i ^ Stride of x for even i, and of y for odd i.
  template <int Stride, Batch V, int... I>
  DISCRETUM_FUSED static V alternate(const V& x, const V& y, std::integer_sequence<int, I...> /*lanes*/) {
    return DISCRETUM_SHUFFLE(x.data, y.data, ((I ^ Stride) + I % 2 * width_of<V>)...);
  }
};

// Combines all lanes of x pairwise.
template <class V, class Combine, int Stride = width_of<V> / 2>
DISCRETUM_KERNEL inline ScalarOf<V> fold_lanes(const V& x, Combine combine) {
  if constexpr (Stride == 0) {
    return detail::lane_of(x, 0);
  } else {
    const V halved = combine(x, detail::exchange_lanes<V, Stride>(x, Indices<width_of<V>>{}));
    return detail::fold_lanes<V, Combine, Stride / 2>(halved, combine);
  }
}

// Lane i of the result is the sum of all lanes of x[i], in the order of fold_lanes. There are 2 * Stride batches.
template <Batch V, int Stride = width_of<V> / 2, int... I>
DISCRETUM_KERNEL inline V lane_totals(V* x, std::integer_sequence<int, I...> lanes) {
  if constexpr (Stride == 0) {
    return x[0];
  } else {
    repeat<Stride>([&](int k) DISCRETUM_FUSED {
      const auto a = x[k].data;
      const auto b = x[k + Stride].data;
      x[k] = DISCRETUM_SHUFFLE(a, b, ((I & Stride) == 0 ? I : width_of<V> + I - Stride)...) +
             DISCRETUM_SHUFFLE(a, b, ((I & Stride) == 0 ? I + Stride : width_of<V> + I)...);
    });
    return detail::lane_totals<V, Stride / 2>(x, lanes);
  }
}

template <class Mask>
DISCRETUM_KERNEL inline bool in_all_lanes(const Mask& holds) {
  if constexpr (std::same_as<Mask, bool>) {
    return holds;
  } else {
    return xsimd::all(holds);
  }
}

// Either argument may come back if one is NaN.
template <Batch V>
DISCRETUM_KERNEL inline V larger(const V& x, const V& y) {
  return xsimd::max(x, y);
}

template <Batch V>
DISCRETUM_KERNEL inline V smaller(const V& x, const V& y) {
  return xsimd::min(x, y);
}

template <Batch V>
DISCRETUM_KERNEL inline V magnitude(const V& x) {
  return xsimd::abs(x);
}

template <class V>
DISCRETUM_KERNEL inline ScalarOf<V> largest_lane(const V& x) {
  return detail::fold_lanes(x, [](const V& a, const V& b) DISCRETUM_FUSED { return larger(a, b); });
}

#ifdef __FMA__
inline constexpr bool has_fused_products = true;
#else
inline constexpr bool has_fused_products = false;
#endif

// Whether the processor can estimate a reciprocal and an inverse root to 14 bits, over the whole range of a double.
#ifdef __AVX512DQ__
template <class V>
concept HasEstimates = std::same_as<ScalarOf<V>, double> && width_of<V> == 8;
#else
template <class V>
concept HasEstimates = false;
#endif

template <HasEstimates V>
DISCRETUM_KERNEL inline V estimated_inverse(const V& x) {
  return _mm512_maskz_rcp14_pd(0xFF, x.data);
}

template <HasEstimates V>
DISCRETUM_KERNEL inline V estimated_inverse_root(const V& x) {
  return _mm512_maskz_rsqrt14_pd(0xFF, x.data);
}

struct Estimates {
  // 1 - x y, but 1 where x is not a normal number. The test does not wait for y.
  template <HasEstimates V>
  DISCRETUM_KERNEL static V shortfall([[maybe_unused]] const V& x, [[maybe_unused]] const V& y) {
#ifdef __AVX512DQ__
    constexpr int zero_infinite_or_subnormal = 0b0011'1110;
    const __mmask8 is_normal = _knot_mask8(_mm512_fpclass_pd_mask(x.data, zero_infinite_or_subnormal));
    return _mm512_mask3_fnmadd_pd(x.data, y.data, V(1).data, is_normal);
#endif
  }
};

// The nearest value from -1 to 1. A NaN may be lost.
template <Batch V>
DISCRETUM_KERNEL inline V within_one(const V& x) {
  if constexpr (HasEstimates<V>) {
    return _mm512_range_pd(x.data, V(1).data, 0b0010);
  } else {
    return xsimd::min(xsimd::max(x, V(-1)), V(1));
  }
}

// Unsigned integers for the bits of a float or a double, or of a batch of them.
template <class C>
struct Words : std::conditional<sizeof(C) == 8, std::uint64_t, std::uint32_t> {};

template <Batch V>
struct Words<V> {
  // NOLINTNEXTLINE(modernize-use-using): g++ drops the attribute from an alias
  typedef typename Words<ScalarOf<V>>::type type __attribute__((vector_size(sizeof(V))));
};

// The bits of each number, moved up.
template <int Bits, Batch V>
DISCRETUM_KERNEL inline V shifted_left(const V& x) {
  return __builtin_bit_cast(typename V::register_type, __builtin_bit_cast(typename Words<V>::type, x.data) << Bits);
}

// A scalar function of two arguments, lane by lane.
template <class Function, Batch V>
[[gnu::noinline]] V each_lane(V x, V y) {
  for (int i = 0; i < width_of<V>; ++i) x.data[i] = Function::value(x.data[i], y.data[i]);
  return x;
}

}  // namespace discretum::detail
