// One number for each of several members of an ensemble. A few packs side by side hide the latency of each other.
//
// A kernel that runs on these never sees a failure. A value that is not finite stays so, and is found at the end.
#pragma once

#include <discretum/numeric/operations.hpp>
#include <discretum/numeric/outcome.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <Real T, int Packs>
struct Members {
  using Base = T;
  using Pack = PackFor<T, 64>;
  static constexpr int packs = Packs;
  static constexpr int count = Packs * width_of<Pack>;

  Pack pack[static_cast<std::size_t>(Packs)];

  Members() = default;
  DISCRETUM_FUSED Members(T value) {
    repeat<Packs>([&](int p) DISCRETUM_FUSED { pack[p] = Pack(value); });
  }

  [[nodiscard]] T get(int member) const { return pack[member / width_of<Pack>].data[member % width_of<Pack>]; }
  void set(int member, T value) { pack[member / width_of<Pack>].data[member % width_of<Pack>] = value; }

  template <class Make>
  DISCRETUM_FUSED static Members from(Make make) {
    Members result;
    repeat<Packs>([&](int p) DISCRETUM_FUSED { result.pack[p] = make(p); });
    return result;
  }

  template <class Function, class... Rest>
  DISCRETUM_FUSED static Members call(const Members& x, const Rest&... rest) {
    if constexpr (HasQuickTrigonometry<Pack> && std::same_as<Function, fn::Sin>) {
      Members sine;
      detail::quick_sines<Packs>(x.pack, sine.pack);
      return sine;
    } else {
      return from([&](int p) DISCRETUM_FUSED { return detail::compute<Function>(x.pack[p], rest.pack[p]...); });
    }
  }

  template <int Mask, int... Lane>
  DISCRETUM_FUSED static Members shuffled(const Members& x, const Members& y,
                                          std::integer_sequence<int, Lane...> /*lanes*/) {
    return from([&](int p) DISCRETUM_FUSED -> Pack {
      return __builtin_shufflevector(x.pack[p].data, y.pack[p].data, ((Mask >> 4 * Lane) & 15)...);
    });
  }

#define DISCRETUM_OPERATOR(symbol)                                                     \
  DISCRETUM_FUSED friend Members operator symbol(const Members& x, const Members& y) { \
    return from([&](int p) DISCRETUM_FUSED -> Pack {                                   \
      DISCRETUM_CONTRACT                                                               \
      return bare(x.pack[p]) symbol bare(y.pack[p]);                                   \
    });                                                                                \
  }

  DISCRETUM_OPERATOR(+)
  DISCRETUM_OPERATOR(-)
  DISCRETUM_OPERATOR(*)
  DISCRETUM_OPERATOR(/)

#undef DISCRETUM_OPERATOR

  DISCRETUM_FUSED friend Members operator-(const Members& x) {
    return from([&](int p) DISCRETUM_FUSED -> Pack { return -bare(x.pack[p]); });
  }
  DISCRETUM_FUSED Members& operator+=(const Members& y) { return *this = *this + y; }

  DISCRETUM_FUSED friend Members magnitude(const Members& x) { return call<fn::Abs>(x); }
  DISCRETUM_FUSED friend Members larger(const Members& x, const Members& y) {
    return from([&](int p) DISCRETUM_FUSED { return larger(x.pack[p], y.pack[p]); });
  }
  DISCRETUM_FUSED friend Members is_less(const Members& x, const Members& y) {
    return from([&](int p) DISCRETUM_FUSED { return is_less(x.pack[p], y.pack[p]); });
  }
  DISCRETUM_FUSED friend Members choose(const Members& condition, const Members& yes, const Members& no) {
    return from([&](int p) DISCRETUM_FUSED { return choose(condition.pack[p], yes.pack[p], no.pack[p]); });
  }
  DISCRETUM_FUSED friend void sine_and_cosine(const Members& x, Members& sine, Members& cosine) {
    repeat<Packs>([&](int p) DISCRETUM_FUSED { sine_and_cosine(x.pack[p], sine.pack[p], cosine.pack[p]); });
  }

  friend bool is_finite(const Members& /*x*/) { return true; }
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET

namespace discretum::detail {

template <Real T, int Packs, int N>
DISCRETUM_INLINE bool all_finite(const Row<Members<T, Packs>, N>& /*values*/) {
  return true;
}

}  // namespace discretum::detail
