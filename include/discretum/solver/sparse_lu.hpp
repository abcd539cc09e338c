// LU factors of complex matrices, one in each lane, with a pattern that is known at compile time.
//
// It first eliminates along the diagonal, in straight-line code that skips all zeros. If a pivot then shows growth or
// cancellation, it starts again with row pivoting, lane by lane.
#pragma once

#include <discretum/core/containers.hpp>
#include <discretum/numeric/complex.hpp>
#include <discretum/numeric/lanes.hpp>
#include <discretum/numeric/scaling.hpp>
#include <discretum/numeric/storage.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

// Entries are numbered by rows. `target` loses the product of entries a and b. With b < 0 it is multiplied by entry a,
// and with a < 0 too it is inverted.
struct Update {
  int target;
  int a;
  int b;
};

template <int Most>
struct EliminationPlan {
  static constexpr int most_updates = Most;

  List<Update, most_updates> updates;
  List<int, most_updates> entries;   // with the fill, by rows
  List<bool, most_updates> is_bare;  // for each row: only elimination fills its diagonal
  bool fits = true;

  template <class Entries>
  constexpr EliminationPlan(int n, const Entries& pattern) {
    bool* filled = new bool[static_cast<std::size_t>(n * n)]{};
    for (const auto& entry : pattern) filled[entry.row * n + entry.column] = true;
    for (int i = 0; i < n && fits; ++i) {
      is_bare.push(!filled[i * n + i]);
      filled[i * n + i] = true;
      const int first = entries.size;
      for (int k = 0; k < n && fits; ++k) {
        if (!filled[i * n + k]) continue;
        if (k < i) eliminate(filled, n, i, k, first);
        if (k == i) updates.push({i * n + i, -1, -1});
        entries.push(i * n + k);
        fits = fits && updates.size + n + 2 < most_updates && entries.size < most_updates;
      }
    }
    delete[] filled;
    if (!fits) updates.size = entries.size = 0;
  }

 private:
  // Row k is complete, and lies among the entries before `end`.
  constexpr void eliminate(bool* filled, int n, int i, int k, int end) {
    updates.push({i * n + k, k * n + k, -1});
    int e = end;
    while (e > 0 && entries.item[e - 1] > k * n + k) --e;
    for (; e < end && entries.item[e] < (k + 1) * n; ++e) {
      filled[entries.item[e] + (i - k) * n] = true;
      updates.push({entries.item[e] + (i - k) * n, i * n + k, entries.item[e]});
    }
  }
};

// The plan of a source, which is known at compile time. With `Parts` registers to a value, a short one is unrolled.
template <class Source>
struct CompiledOrder {
  static constexpr bool fits() { return Source::plan.fits; }

  DISCRETUM_KERNEL static bool is_bare(int row) { return Readable<bare_rows>::get()[row]; }

  template <int Parts>
  static constexpr bool unrolls = Parts > 0 && Source::plan.updates.size* Parts <= 150;

  template <bool Unrolled, bool Backward, class F>
  DISCRETUM_KERNEL static void each_entry(F f) {
    repeat<entry_count, Unrolled>(
        [&](int e) DISCRETUM_FUSED { f(Readable<entries>::get()[Backward ? entry_count - 1 - e : e]); });
  }

  template <bool Unrolled, class F>
  DISCRETUM_KERNEL static void each_update(F f) {
    repeat<update_count, Unrolled>([&](int u) DISCRETUM_FUSED { f(Readable<updates>::get()[u]); });
  }

 private:
  static constexpr auto bare_rows = exactly<Source::plan.is_bare.size>(Source::plan.is_bare);
  static constexpr int entry_count = Source::plan.entries.size;
  static constexpr int update_count = Source::plan.updates.size;
  static constexpr Row<int, entry_count> entries = exactly<entry_count>(Source::plan.entries);
  static constexpr Row<Update, update_count> updates = exactly<update_count>(Source::plan.updates);
};

template <class V, int Modes, int N, class Order>
class SparseLU {
 public:
  using T = ScalarOf<V>;
  using L = Lanes<V, Modes>;
  using Z = Complex<L>;

  explicit SparseLU(const Order& order = {}) : order_(order) {}

  // fill(entries) adds the matrix to entries that are zero. `weights` make the rows comparable for pivoting.
  template <class Fill, class Weights>
  DISCRETUM_KERNEL void factor(Fill fill, bool must_pivot, Weights weights) {
    pivoted_ = must_pivot || !order_.fits() || !(plain(factor_in_order(fill)) * epsilon<T>() < 1);
    if (pivoted_) [[unlikely]]
      factor_with_pivots(fill, weights);
  }

  DISCRETUM_KERNEL void solve(Row<Z, N>& x) const {
    if constexpr (!InLanes<V>) {
      if (pivoted_) [[unlikely]] {
        x = solve_with_pivots(x);
        return;
      }
    }
    const Z* a = entries_.data();
    order_.template each_entry<unrolled, false>([&](int at) DISCRETUM_FUSED {
      if (at % N < at / N) x[at / N].subtract(a[at], x[at % N]);
    });
    order_.template each_entry<unrolled, true>([&](int at) DISCRETUM_FUSED {
      if (at % N > at / N) x[at / N].subtract(a[at], x[at % N]);
      if (at % N == at / N) x[at / N] = x[at / N] * a[at];
    });
  }

  // The same with the transposed matrix.
  [[gnu::noinline]] void solve_transposed(Row<Z, N>& x) const {
    const Z* a = entries_.data();
    const auto upper = [&](int at) DISCRETUM_FUSED {
      if (at % N == at / N) x[at / N] = x[at / N] * a[at];
      if (at % N > at / N) x[at % N].subtract(a[at], x[at / N]);
    };
    const auto lower = [&](int at) DISCRETUM_FUSED {
      if (at % N < at / N) x[at % N].subtract(a[at], x[at / N]);
    };
    if (!pivoted_) {
      order_.template each_entry<unrolled, false>(upper);
      order_.template each_entry<unrolled, true>(lower);
      return;
    }
    for (int at = 0; at < N * N; ++at) upper(at);
    for (int at = N * N - 1; at >= 0; --at) lower(at);
    for (int lane = 0; lane < Modes; ++lane) {
      for (int i = N - 1; i >= 0; --i) {
        const Complex<T> own = get(x[i], lane);
        put(x[i], lane, get(x[pivots_[lane][i]], lane));
        put(x[pivots_[lane][i]], lane, own);
      }
    }
  }

  // Whether the matrix in lane 0, if it is real, has a negative pivot, or with pivoting a negative determinant. It has
  // then been singular on its way from the identity.
  [[nodiscard]] bool has_turned() const {
    int negative = 0;
    for (int k = 0; k < N; ++k) {
      negative += plain(entries_.data()[k * N + k].re[0]) < 0 ? 1 : 0;
      negative += pivoted_ && pivots_[0][k] != k ? 1 : 0;
    }
    return pivoted_ ? negative % 2 == 1 : negative > 0;
  }

  // Returns the square of the factor by which the pivots have grown or shrunk.
  template <class Fill>
  DISCRETUM_KERNEL T factor_in_order(Fill fill) {
    Z* a = entries_.data();
    order_.template each_entry<unrolled, false>([&](int at) DISCRETUM_FUSED { a[at] = {L::all(R(0)), L::all(R(0))}; });
    fill(a);
    Row<Z, N> diagonal;
    repeat<N, unrolled>([&](int k) DISCRETUM_FUSED { diagonal[k] = a[k * N + k]; });
    order_.template each_update<unrolled>([&](const Update update) DISCRETUM_FUSED {
      if (update.b >= 0) {
        a[update.target].subtract(a[update.a], a[update.b]);
        // A pivot that starts from nothing, as that of a multiplier does, is held against the size of its terms.
        if constexpr (requires { Order::is_bare(0); }) {
          if (update.target % (N + 1) == 0 && Order::is_bare(update.target / N)) {
            const Z term = a[update.a] * a[update.b];
            diagonal[update.target / N].re += magnitude(term.re) + magnitude(term.im);
          }
        }
      } else {
        a[update.target] = update.a >= 0 ? a[update.target] * a[update.a] : a[update.target].inverse();
      }
    });
    // A sum, unlike a maximum, keeps a NaN.
    L change = L::all(R(0));
    repeat<N, unrolled>([&](int k) DISCRETUM_FUSED {
      const Z ratio = diagonal[k] * a[k * N + k];
      const L square = ratio.re * ratio.re + ratio.im * ratio.im;
      change = change + (square + scaling::weight(square, tiny<R>()));
    });
    return change.total();
  }

  // Of the real parts in lane 0, without pivoting. It is the inverses that are kept.
  [[nodiscard]] DISCRETUM_KERNEL T least_pivot() const {
    T most = -entries_.data()[0].re[0];
    for (int k = 1; k < N; ++k) most = larger(T(-entries_.data()[k * N + k].re[0]), most);
    return -most;
  }

 private:
  using R = BaseOf<T>;
  static constexpr bool unrolled = Order::template unrolls<(L::in_registers ? L::parts : 0)>;

  static Complex<T> get(const Z& z, int lane) { return {z.re[lane], z.im[lane]}; }

  static void put(Z& z, int lane, const Complex<T>& value) {
    z.re.set(lane, value.re);
    z.im.set(lane, value.im);
  }

  static R size_of(const Complex<T>& z) { return magnitude(plain(z.re)) + magnitude(plain(z.im)); }

  template <class Fill, class Weights>
  [[gnu::noinline]] void factor_with_pivots(Fill fill, Weights weights) {
    Z* a = entries_.data();
    for (int e = 0; e < N * N; ++e) a[e] = {L::all(R(0)), L::all(R(0))};
    fill(a);
    for (int lane = 0; lane < Modes; ++lane) {
      Row<R, N> scale;
      for (int i = 0; i < N; ++i) {
        scale[i] = tiny<T>();
        for (int j = 0; j < N; ++j) scale[i] += size_of(get(a[i * N + j], lane)) * weights(j);
      }
      for (int k = 0; k < N; ++k) pivot_and_eliminate(lane, k, scale);
    }
  }

  void pivot_and_eliminate(int lane, int k, Row<R, N>& scale) {
    const auto at = [&](int i, int j) { return get(entries_.data()[i * N + j], lane); };
    const auto set = [&](int i, int j, const Complex<T>& value) { put(entries_.data()[i * N + j], lane, value); };
    int best = k;
    for (int i = k + 1; i < N; ++i) best = size_of(at(i, k)) / scale[i] > size_of(at(best, k)) / scale[best] ? i : best;
    pivots_[lane][k] = best;
    std::swap(scale[k], scale[best]);
    for (int j = 0; j < N; ++j) {
      const Complex<T> upper = at(k, j);
      set(k, j, at(best, j));
      set(best, j, upper);
    }
    const Complex<T> shrink{T(1 / size_of(at(k, k))), T(0)};
    set(k, k, (at(k, k) * shrink).inverse() * shrink);
    for (int i = k + 1; i < N; ++i) {
      const Complex<T> factor = at(i, k) * at(k, k);
      set(i, k, factor);
      for (int j = k + 1; j < N && size_of(factor) != 0; ++j) set(i, j, at(i, j) - factor * at(k, j));
    }
  }

  [[nodiscard, gnu::noinline]] Row<Z, N> solve_with_pivots(Row<Z, N> all) const {
    const Z* a = entries_.data();
    for (int lane = 0; lane < Modes; ++lane) {
      // g++ 12 may swap these by aligned moves, and forget to align the frame.
      alignas(64) Row<Complex<T>, N> x;
      for (int i = 0; i < N; ++i) x[i] = get(all[i], lane);
      for (int i = 0; i < N; ++i) std::swap(x[i], x[pivots_[lane][i]]);
      for (int i = 0; i < N; ++i) {
        for (int j = 0; j < i; ++j) x[i].subtract(get(a[i * N + j], lane), x[j]);
      }
      for (int i = N - 1; i >= 0; --i) {
        for (int j = i + 1; j < N; ++j) x[i].subtract(get(a[i * N + j], lane), x[j]);
        x[i] = x[i] * get(a[i * N + i], lane);
        put(all[i], lane, x[i]);
      }
    }
    return all;
  }

  Order order_;
  Storage<Z, std::size_t{N} * N> entries_;
  Row<Row<int, N>, Modes> pivots_{};
  bool pivoted_ = false;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
