// S numbers that are worked on at once, in as few registers as will take them: the stages of a step, the members of an
// ensemble, or neighbouring sites. Several registers side by side hide the latency of each other.
//
// Lanes past the last number repeat it. They then compute what it computes, and cannot raise a false alarm.
#pragma once

#include <discretum/core/containers.hpp>
#include <discretum/core/repeat.hpp>
#include <discretum/numeric/operations.hpp>
#include <discretum/numeric/simd.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

// The length of a table with one entry for each lane.
template <Real T, int S>
inline constexpr int padded = (S + width_of<PackFor<T, S>> - 1) / width_of<PackFor<T, S>> * width_of<PackFor<T, S>>;

// A square matrix by columns, and again in the order in which batches take it. In a block of one batch by one, row
// `lane` of `diagonals[k]` meets column lane ^ k. For odd k, its rows are exchanged in pairs.
template <Real T, int S>
struct Mixer {
  using Column = T[static_cast<std::size_t>(padded<T, S>)];
  static constexpr int width = width_of<PackFor<T, S>>;
  static constexpr bool fills_batches = width >= 4 && S % width == 0;

  Column columns[static_cast<std::size_t>(S)];
  Column diagonals[static_cast<std::size_t>(fills_batches ? S : 1)];

  constexpr void set(int row, int column, const T& value) {
    columns[column][row] = value;
    if constexpr (fills_batches) {
      const int k = column ^ (row % width);
      diagonals[k][row ^ (k % 2)] = value;
    }
  }
};

template <class V, int S>
struct Lanes {
  using Base = BaseOf<ScalarOf<V>>;
  using Part = V;
  static constexpr int count = S;
  static constexpr int width = width_of<V>;
  static constexpr int parts = (S + width - 1) / width;
  static constexpr std::size_t most_bytes_in_registers =
      192;  // of members: beyond three stages, unrolling slows the compiler much
  // Whether the values can live in registers, so that unrolling pays.
  static constexpr bool in_registers = Batch<V>     ? parts <= 4
                                       : InLanes<V> ? S * sizeof(V) <= most_bytes_in_registers
                                                    : S == 1 && std::floating_point<V>;

  V part[parts];

  // g++ 12 copies a struct of several batches in pieces of 16 bytes, and the next wide load then waits for the cache.
  static constexpr bool copies_by_part = parts > 1 && (Batch<V> || (InLanes<V> && sizeof(V) > sizeof(double)));

  Lanes() = default;
  DISCRETUM_KERNEL Lanes(const Base& value) {
    repeat<parts, in_registers>([&](int p) DISCRETUM_FUSED { part[p] = V(value); });
  }
  DISCRETUM_KERNEL Lanes(const V& pack)
    requires(Batch<V> && parts == 1)
      : part{pack} {}
  Lanes(const Lanes&) = default;
  Lanes& operator=(const Lanes&) = default;

  DISCRETUM_KERNEL Lanes(const Lanes& other)
    requires copies_by_part
  {
    *this = other;
  }

  // NOLINTNEXTLINE(bugprone-unhandled-self-assignment): a part may be copied onto itself
  DISCRETUM_KERNEL Lanes& operator=(const Lanes& other)
    requires copies_by_part
  {
    repeat<parts, in_registers>([&](int p) DISCRETUM_FUSED { part[p] = bare(other.part[p]); });
    return *this;
  }

  template <class Make>
  DISCRETUM_KERNEL static Lanes from_parts(Make make) {
    Lanes result;
    repeat<parts, in_registers>([&](int p) DISCRETUM_FUSED { result.part[p] = make(p); });
    return result;
  }

  template <class T>
  DISCRETUM_KERNEL static Lanes all(const T& value) {
#if !defined(__clang__) && __GNUC__ < 14
    // g++ vectorises a loop wrongly if it reads a dual number under a condition and copies it several times: its bug
    // 114375. A loop with this statement is left alone.
    if constexpr (S > 1 && requires { T::directions; }) asm volatile("" :::);
#endif
    return from_parts([&](int) DISCRETUM_FUSED { return V(value); });
  }

  template <Real T>
  DISCRETUM_KERNEL static Lanes load(const T* table) {
    return from_parts([&](int p) DISCRETUM_FUSED { return detail::load_pack<V>(table + p * width); });
  }

  DISCRETUM_KERNEL void store(ScalarOf<V>* table) const {
    repeat<parts, in_registers>([&](int p) DISCRETUM_FUSED { detail::store_pack(part[p], table + p * width); });
  }

  DISCRETUM_KERNEL ScalarOf<V> operator[](int i) const { return detail::lane_of(part[i / width], i % width); }

  void set(int i, const ScalarOf<V>& value) {
    if constexpr (Batch<V>) {
      const int end = i == S - 1 ? parts * width : i + 1;
      for (int lane = i; lane < end; ++lane) part[lane / width].data[lane % width] = value;
    } else {
      part[i] = value;
    }
  }

#define DISCRETUM_OPERATOR(symbol)                                                \
  DISCRETUM_KERNEL friend Lanes operator symbol(const Lanes& x, const Lanes& y) { \
    return from_parts([&](int p) DISCRETUM_FUSED -> V {                           \
      DISCRETUM_CONTRACT                                                          \
      return bare(x.part[p]) symbol bare(y.part[p]);                              \
    });                                                                           \
  }
  DISCRETUM_OPERATOR(+)
  DISCRETUM_OPERATOR(-)
  DISCRETUM_OPERATOR(*)
  DISCRETUM_OPERATOR(/)
#undef DISCRETUM_OPERATOR

  DISCRETUM_KERNEL friend Lanes operator-(const Lanes& x) {
    return from_parts([&](int p) DISCRETUM_FUSED -> V { return -bare(x.part[p]); });
  }
  DISCRETUM_KERNEL Lanes& operator+=(const Lanes& y) { return *this = *this + y; }

  // The other operations of a program.
  template <class Function, class... Rest>
  DISCRETUM_KERNEL static Lanes call(const Lanes& x, const Rest&... rest) {
    if constexpr (HasQuickSeries<V> && std::same_as<Function, fn::Sin>) {
      Lanes sine;
      detail::quick_sines<parts>(x.part, sine.part);
      return sine;
    } else {
      return from_parts([&](int p) DISCRETUM_FUSED { return detail::compute<Function>(x.part[p], rest.part[p]...); });
    }
  }

  template <int Picks, int... Lane>
  DISCRETUM_KERNEL static Lanes shuffled(const Lanes& x, const Lanes& y,
                                         std::integer_sequence<int, Lane...> /*lanes*/) {
    return from_parts([&](int p) DISCRETUM_FUSED -> V {
      return DISCRETUM_SHUFFLE(x.part[p].data, y.part[p].data, ((Picks >> 4 * Lane) & 15)...);
    });
  }

  // Unlike abs, it gives the size of each component of a dual number.
  DISCRETUM_KERNEL friend Lanes magnitude(const Lanes& x) {
    return from_parts([&](int p) DISCRETUM_FUSED { return magnitude(x.part[p]); });
  }
  DISCRETUM_KERNEL friend Lanes larger(const Lanes& x, const Lanes& y) {
    return from_parts([&](int p) DISCRETUM_FUSED { return larger(x.part[p], y.part[p]); });
  }
  template <class Mask>
    requires(!std::same_as<Mask, bool>)
  DISCRETUM_KERNEL friend Lanes select(const Mask& mask, const Lanes& yes, const Lanes& no) {
    return from_parts([&](int p) DISCRETUM_FUSED { return select(mask, yes.part[p], no.part[p]); });
  }
  DISCRETUM_KERNEL friend Lanes is_less(const Lanes& x, const Lanes& y) {
    return from_parts([&](int p) DISCRETUM_FUSED { return is_less(x.part[p], y.part[p]); });
  }
  DISCRETUM_KERNEL friend Lanes choose(const Lanes& condition, const Lanes& yes, const Lanes& no) {
    return from_parts([&](int p) DISCRETUM_FUSED { return choose(condition.part[p], yes.part[p], no.part[p]); });
  }
  DISCRETUM_KERNEL friend void sine_and_cosine(const Lanes& x, Lanes& sine, Lanes& cosine) {
    repeat<parts>([&](int p) DISCRETUM_FUSED { sine_and_cosine(x.part[p], sine.part[p], cosine.part[p]); });
  }

  // Every lane set to the value of stage j.
  template <class Index>
  DISCRETUM_KERNEL V spread(Index j) const {
    if constexpr (Batch<V> && !std::same_as<Index, int>) {
      return detail::spread_lane<Index::value % width>(part[Index::value / width], Indices<width>{});
    } else {
      return V((*this)[j]);
    }
  }

  // W x, for this x and a matrix W of `Rows` rows, given by columns, plus any offset. Several running sums cut the
  // latency.
  template <int Rows = S, class Columns, class... Offset>
  DISCRETUM_KERNEL Lanes<V, Rows> mixed(const Columns& columns, const Offset&... offset) const {
    using Result = Lanes<V, Rows>;
    constexpr int chains = S >= 8 && parts == 1 ? 4 : S >= 2 ? 2 : 1;
    Result sums[chains];
    repeat<S, in_registers>([&](auto j) DISCRETUM_FUSED {
      const V value = spread(j);
      const Result term = Result::load(columns[j]) * Result::from_parts([&](int) DISCRETUM_FUSED { return value; });
      sums[j % chains] = j < chains ? term : sums[j % chains] + term;
    });
    if constexpr (chains == 4) return (((sums[0] + sums[1]) + (sums[2] + sums[3])) + ... + offset);
    if constexpr (chains == 2) return ((sums[0] + sums[1]) + ... + offset);
    return (sums[0] + ... + offset);
  }

  // The same. Along the diagonals it takes half as many shuffles: x is exchanged by the even strides, and the sum of
  // the odd diagonals by 1.
  template <Real T, class... Offset>
  DISCRETUM_KERNEL Lanes mixed(const Mixer<T, S>& matrix, const Offset&... offset) const {
    if constexpr (Batch<V> && Mixer<T, S>::fills_batches) {
      Lanes sums[2];
      repeat<S / 2>([&](auto half) DISCRETUM_FUSED {
        constexpr int k = 2 * half;
        const V value = detail::exchange_lanes<V, k % width>(part[k / width], Indices<width>{});
        repeat<2>([&](int odd) DISCRETUM_FUSED {
          const Lanes weights = load(matrix.diagonals[k + odd]);
          sums[odd] = from_parts([&](int p) DISCRETUM_FUSED -> V {
            return k == 0 ? V(bare(weights.part[p]) * bare(value)) : fused(weights.part[p], value, sums[odd].part[p]);
          });
        });
      });
      const Lanes odd = from_parts(
          [&](int p) DISCRETUM_FUSED { return detail::exchange_lanes<V, 1>(sums[1].part[p], Indices<width>{}); });
      return ((sums[0] + odd) + ... + offset);
    } else {
      return mixed(matrix.columns, offset...);
    }
  }

  DISCRETUM_KERNEL V sum_of_parts() const {
    V sum = part[0];
    repeat<parts - 1, in_registers>([&](int p) DISCRETUM_FUSED { sum = sum + part[p + 1]; });
    return sum;
  }

  // The sum over all lanes, those past the last stage too.
  DISCRETUM_KERNEL ScalarOf<V> total() const {
    return detail::fold_lanes(sum_of_parts(), [](const V& x, const V& y) DISCRETUM_FUSED { return x + y; });
  }
};

// A plain number for each member of an ensemble whose scalar is T, or the one of a single run.
template <class T>
struct MemberChoice : BaseChoice<T> {};
template <InLanes T>
struct MemberChoice<T> : std::type_identity<typename T::Part> {};

// Gives the lanes of a mask their values in another row.
struct Adoption {
  template <class Mask, class T, int N>
  DISCRETUM_KERNEL static void of(const Mask& mask, Row<T, N>& values, const Row<T, N>& fresh) {
    for (int i = 0; i < N; ++i) values[i] = select(mask, fresh[i], values[i]);
  }
};

// As many numbers as fill so many of the widest registers.
template <Real T, int Registers = 1>
using FullLanes = Lanes<PackFor<T, 64>, Registers * width_of<PackFor<T, 64>>>;

}  // namespace discretum::detail::inline DISCRETUM_TARGET
