// Explicit steps on a patch. Each sweep fuses the stencil with the update that follows it. A method has
//   arrays, sweeps                    how many arrays it needs, and how many sweeps one step takes at most;
//   arrays_of_line                    how many of those arrays it works in on a line;
//   run(patch, count, interval_of)    takes steps from array 0, and returns the array with the result.
#pragma once

#include <discretum/lattice/patch.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

// A sweep ends one step with a kick, and begins the next with a kick and a drift. The two kicks stay apart, so it does
// not matter where a run pauses. It stores each pack after it has read for the next, so a line needs only one array.
template <class M, Real T, Embedding E>
struct PatchSplitting {
  using V = typename Patch<M, T>::V;
  static constexpr int n = M::structure.unknowns;
  static constexpr int arrays = 2;
  static constexpr int arrays_of_line = M::ghosts.i <= width_of<V> ? 1 : 2;
  static constexpr int sweeps = substeps_of<E>;

  template <class IntervalOf>
  static T* run(Patch<M, T>& patch, std::int64_t count, IntervalOf interval_of) {
    const auto& w = tableau_in<InnerOf<E>, T>();
    const T first = w.c[0] == 0 ? w.b[0] : T(0);
    const Row<T, sweeps> fractions = fractions_of<E, T>();
    T* y = patch.array(0);
    T* next = patch.array(patch.reads_one_pack_back() ? 0 : 1);
    T owed = 0;
    T time = interval_of(0).from;
    for (std::int64_t k = 0; k < count; ++k) {
      const Interval<T> interval = interval_of(k);
      T covered = 0;
      for (int i = 0; i < sweeps; ++i) {
        const T length = fractions[i] * interval.length;
        kick_and_drift(patch, time, y, next, {owed, first * length, length});
        std::swap(y, next);
        owed = (1 - first) * length;
        covered += fractions[i];
        time = i + 1 == sweeps ? interval.to : interval.from + covered * interval.length;
      }
    }
    if (first == 1) return y;
    kick_and_drift(patch, time, y, next, {owed, 0, 0});
    return next;
  }

 private:
  [[gnu::noinline]] static void kick_and_drift(Patch<M, T>& patch, T time, T* y, T* next, const Row<T, 3> lengths) {
    const std::ptrdiff_t stride = patch.stride();
    const V ending(lengths[0]);
    const V beginning(lengths[1]);
    const V drift(lengths[2]);
    T* place = patch.idle_pack(next);
    Row<V, 2 * n> moved{};
    const auto store = [&]() DISCRETUM_FUSED {
      repeat<2 * n>([&](int c) DISCRETUM_FUSED { detail::store_pack(moved[c], place + c * stride); });
    };
    patch.sweep(time, y, y, [&](std::ptrdiff_t i, const Row<V, 2 * n>& rates) DISCRETUM_FUSED {
      Row<V, 2 * n> own;
      repeat<n>([&](int k) DISCRETUM_FUSED {
        own[n + k] = fused(beginning, rates[n + k], fused(ending, rates[n + k], rates[k]));
        own[k] = fused(drift, own[n + k], load_pack<V>(y + k * stride + i));
      });
      store();
      moved = own;
      place = next + i;
    });
    store();
  }
};

// Arrays 0 to 2 hold the start and two stages in turn, and those after them the rates.
template <class M, Real T, Embedding E>
struct PatchTableau {
  using V = typename Patch<M, T>::V;
  static constexpr int stages = stages_of<E>;
  static constexpr int channels = M::channels;
  static constexpr int arrays = stages + 4;
  static constexpr int arrays_of_line = arrays;
  static constexpr int sweeps = stages;

  template <class IntervalOf>
  static T* run(Patch<M, T>& patch, std::int64_t count, IntervalOf interval_of) {
    Row<T*, 3> y{patch.array(0), patch.array(1), patch.array(2)};
    for (std::int64_t k = 0; k < count; ++k) {
      const Interval<T> interval = interval_of(k);
      repeat<stages>([&](auto i) { stage<i>(patch, interval, y[0], i == 0 ? y[0] : y[2 - i % 2], y[1 + i % 2]); });
      std::swap(y[0], y[2 - stages % 2]);
    }
    return y[0];
  }

  // After a run of one step: its error on a part of the patch, relative to the tolerance.
  static T error(Patch<M, T>& patch, Slab part, const Interval<T>& interval, T* result,
                 const Tolerances<T>& tolerances) {
    const std::ptrdiff_t stride = patch.stride();
    if constexpr (Definition<E>::error[stages] != 0) {
      T* const last = patch.array(3 + stages);
      patch.sweep(interval.to, result, result, [=](std::ptrdiff_t i, const Row<V, channels>& rates) DISCRETUM_FUSED {
        for (int c = 0; c < channels; ++c) detail::store_pack(rates[c], last + c * stride + i);
      });
    }
    T fine = 0;
    T coarse = 0;
    T poison = 0;
    for (int c = 0; c < channels; ++c) {
      patch.each_run(part, [&](std::ptrdiff_t here, std::ptrdiff_t /*there*/, std::ptrdiff_t count) {
        for (std::ptrdiff_t i = c * stride + here; i < c * stride + here + count; ++i) {
          Row<T, 2> sums{};
          repeat<stages + 1>([&](auto j) DISCRETUM_FUSED {
            if constexpr (constexpr Precise w = Definition<E>::error[j]; w != 0)
              sums[0] += static_cast<T>(w) * patch.array(3 + j)[i];
            if constexpr (constexpr Precise w = coarse_error_weight<E>(j); w != 0)
              sums[1] += static_cast<T>(w) * patch.array(3 + j)[i];
          });
          const T gauge =
              gauge_of((magnitude(patch.array(0)[i]) + magnitude(result[i])) / 2, tolerances.floor(c) + tiny<T>());
          fine = larger(gauged(sums[0], gauge), fine);
          coarse = larger(gauged(sums[1], gauge), coarse);
          poison += sums[0] - sums[0];
        }
      });
    }
    return combined_error<E>(fine, coarse) * magnitude(interval.length) / tolerances.relative + poison;
  }

 private:
  template <int I>
  [[gnu::noinline]] static void stage(Patch<M, T>& patch, const Interval<T> interval, const T* start, T* at, T* next) {
    const std::ptrdiff_t stride = patch.stride();
    T* const all = patch.array(3);
    patch.sweep(interval.at(tableau_in<E, T>().c[I]), at, at,
                [=](std::ptrdiff_t i, const Row<V, channels>& rates) DISCRETUM_FUSED {
                  repeat<channels>([&](int c) DISCRETUM_FUSED {
                    V y = load_pack<V>(start + c * stride + i);
                    repeat<I + 1>([&](auto j) DISCRETUM_FUSED {
                      if constexpr (stage_weight(tableau_of<E>, I + 1, j) != 0) {
                        const V weight(interval.length * stage_weight(tableau_in<E, T>(), I + 1, j));
                        y = fused(weight, j == I ? rates[c] : load_pack<V>(all + (j * channels + c) * stride + i), y);
                      }
                    });
                    if constexpr (I + 1 < stages || controls_error<E>)
                      detail::store_pack(rates[c], all + (I * channels + c) * stride + i);
                    detail::store_pack(y, next + c * stride + i);
                  });
                });
  }
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
