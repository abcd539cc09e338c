// The stages of a collocation step on a whole lattice, and the passes over them.
#pragma once

#include <discretum/lattice/patch.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

// It carries positions and velocities, or momenta if the mass varies.
template <class M, Real T, Collocation E>
class SiteStages {
 public:
  using V = typename Patch<M, T>::V;
  static constexpr int S = stages_of<E>;
  static constexpr int channels = M::channels;
  static constexpr int n = M::structure.unknowns;
  static constexpr bool carries_momenta = M::structure.form == Form::action;
  using Sizes = Row<T, channels>;

  // The arrays. All but the first three are one for each stage.
  enum : std::uint8_t {
    start,
    result,
    scratch,
    values,
    rates = values + S,
    earlier = rates + S,
    changes = earlier + S,
    arrays = changes + S
  };

  Patch<M, T> patch;

  SiteStages(const ConstantsOf<M, T>& constants, const PointOf<M, T>& point)
      : patch(constants, arrays, Patch<M, T>::length_of(constants.sites)) {
    patch.load(whole(), point.values->data(), patch.array(start));
    if constexpr (carries_momenta) {
      const SiteMomenta<M, T> transform(constants, point.time, point.values->data());
      each_site([&](std::ptrdiff_t here, std::size_t site) {
        const Row<T, 2 * n> p = transform.at(site, {});
        for (int k = 0; k < n; ++k) {
          for (int i = 0; i < S; ++i) channel(earlier + i, k)[here] = channel(start, n + k)[here];
          channel(start, n + k)[here] = p[k];
        }
      });
    }
  }

  [[nodiscard]] T* channel(int array, int c) { return patch.array(array) + c * patch.stride(); }
  [[nodiscard]] const T* channel(int array, int c) const { return patch.array(array) + c * patch.stride(); }

  template <class F>
  void each_site(F f) const {
    patch.each_run(whole(), [&](std::ptrdiff_t here, std::ptrdiff_t there, std::ptrdiff_t count) {
      for (std::ptrdiff_t i = 0; i < count; ++i) f(here + i, static_cast<std::size_t>(there + i));
    });
  }

  // The largest of f(index) over the sites, a pack at a time. NaN wins.
  template <class F>
  T largest(F f) const {
    V worst(T(0));
    V poison(T(0));
    patch.each_run(whole(), [&](std::ptrdiff_t here, std::ptrdiff_t /*there*/, std::ptrdiff_t count) {
      for (std::ptrdiff_t i = 0; i < count; i += patch.width) {
        V value = f(here + i);
        if constexpr (Batch<V>) {
          for (std::ptrdiff_t lane = count - i; lane < patch.width; ++lane) value.data[lane] = 0;
        }
        worst = larger(value, worst);
        poison = poison + (value - value);
      }
    });
    return largest_lane(worst) + detail::fold_lanes(poison, [](const V& a, const V& b) { return a + b; });
  }

  [[nodiscard]] T size_of(int array, int c) const {
    return largest([&](std::ptrdiff_t i) { return magnitude(load_pack<V>(channel(array, c) + i)); });
  }

  // One channel of `target` becomes that of `base`, unless that is -1, plus a weighted sum over the stages.
  template <class Weight>
  void combine(int target, int base, int c, const T* first, Weight weight) {
    Row<T, S> w;
    for (int j = 0; j < S; ++j) w[j] = weight(j);
    const std::ptrdiff_t apart = patch.stride() * channels;
    T* const out = channel(target, c);
    const T* const from = channel(larger(base, 0), c);
    patch.each_run(whole(), [&](std::ptrdiff_t here, std::ptrdiff_t /*there*/, std::ptrdiff_t count) {
      for (std::ptrdiff_t i = here; i < here + count; i += patch.width) {
        V sum(T(0));
        repeat<S>([&](int j) DISCRETUM_FUSED { sum = fused(V(w[j]), load_pack<V>(first + j * apart + i), sum); });
        detail::store_pack<V>(base < 0 ? sum : load_pack<V>(from + i) + sum, out + i);
      }
    });
  }

  // The values at the nodes of `w`, from the rates there. In second order, the velocities are placed first and used at
  // once.
  void place(const Tableau<T, S>& w, bool conjugates, int from, T length) {
    for (int c = channels - 1; c >= 0; --c) {
      const bool second_half = conjugates && c >= n;
      if (M::structure.second_order && c < n) {
        for (int i = 0; i < S; ++i)
          combine(from + i, -1, c, channel(values, n + c), [&](int j) { return T(i == j ? 1 : 0); });
      }
      for (int i = 0; i < S; ++i)
        combine(values + i, start, c, channel(from, c),
                [&](int j) { return length * (second_half ? conjugate(w, i, j) : w.a[i][j]); });
    }
  }

  // `to` becomes the model's rates at the array `at`, less those in `from`.
  [[gnu::noinline]] void defect(T time, int at, int from, int to) {
    const std::ptrdiff_t stride = patch.stride();
    if constexpr (carries_momenta) {
      std::copy_n(channel(at, 0), stride * n - 1, channel(scratch, 0));
      std::copy_n(channel(from, 0), stride * n - 1, channel(scratch, n));
    }
    const T* const old = patch.array(from);
    T* const out = patch.array(to);
    patch.sweep(time, patch.array(carries_momenta ? scratch : at), channel(at, carries_momenta ? n : 0),
                [=](std::ptrdiff_t i, const Row<V, channels>& now) DISCRETUM_FUSED {
                  for (int c = 0; c < channels; ++c)
                    detail::store_pack<V>(now[c] - load_pack<V>(old + c * stride + i), out + c * stride + i);
                });
  }

  void copy(int from, int to, int count = 1) {
    std::copy_n(patch.array(from), patch.stride() * channels * count - 1, patch.array(to));
  }

  // With momenta, a stage's rates give the guess for the velocities. They are NaN where none is found.
  void unload(int array, int stage, PointOf<M, T>& point) const {
    const Sites& sites = patch.constants().sites;
    const auto copy = allocate_sites<T>(sites.count(), channels);
    patch.store(whole(), patch.array(array), copy->data());
    if constexpr (carries_momenta) {
      const SiteMomenta<M, T> transform(patch.constants(), point.time, copy->data());
      each_site([&](std::ptrdiff_t here, std::size_t site) {
        Row<T, n> p;
        for (int k = 0; k < n; ++k)
          p[k] = std::exchange((*copy)[static_cast<std::size_t>(n + k) * sites.count() + site],
                               channel(earlier + stage, k)[here]);
        if (!transform.find_velocities(site, copy->data(), p, nullptr))
          (*copy)[n * sites.count() + site] = std::numeric_limits<T>::quiet_NaN();
      });
    }
    point.values = copy;
  }

 private:
  [[nodiscard]] Slab whole() const { return {0, patch.length_of(patch.constants().sites)}; }
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
