// The embeddings. Each is a list of nodes in [0, 1] and a block of grid intervals.
#pragma once

#include <algorithm>
#include <discretum/embedding/legendre.hpp>
#include <ratio>

namespace discretum {

// The grid points themselves, in blocks of P intervals: all but the last of a block, or all but the first.
template <int P>
struct Forward {};
template <int P>
struct Backward {};

template <int S>
struct Gauss {};
template <int S>
struct Radau {};
template <int S>
struct Lobatto {};

// The user's own nodes, each a std::ratio.
template <class... Ratios>
struct Nodes {};

// Lobatto<2> for an action, and the same step for D(D(q)) == f(t, q).
struct Verlet {};

using Euler = Forward<1>;
using BackwardEuler = Backward<1>;
using Midpoint = Gauss<1>;
using Trapezoid = Lobatto<2>;

namespace detail {

// Stage i reads the solution at time c_i, from the rates j weighted by a_ij. The step weights them by b_j.
template <Real T, int S>
struct Tableau {
  Row<T, S> c;
  Row<Row<T, S>, S> a;
  Row<T, S> b;

  [[nodiscard]] constexpr bool has_distinct_nodes() const {
    for (int i = 0; i < S * S; ++i) {
      if (i / S < i % S && c[i / S] == c[i % S]) return false;
    }
    return true;
  }
};

template <Real T, Real From, int S>
constexpr Tableau<T, S> converted(const Tableau<From, S>& w) {
  Tableau<T, S> out{};
  for (int i = 0; i < S; ++i) {
    out.c[i] = static_cast<T>(w.c[i]);
    out.b[i] = static_cast<T>(w.b[i]);
    for (int j = 0; j < S; ++j) out.a[i][j] = static_cast<T>(w.a[i][j]);
  }
  return out;
}

// a_ij, where row S is b.
template <Real T, int S>
constexpr T stage_weight(const Tableau<T, S>& w, int i, int j) {
  return i < S ? w.a[i][j] : w.b[j];
}

// What a tag stands for: `name`, `stages`, `block`, and either nodes<T>() or tableau<T>() with its `order`.
template <class Tag>
struct Definition {};

// A count that is out of range is reported, and then replaced so that nothing else is.
template <int Count, int Least, int Most>
struct Family {
  static constexpr bool in_range = Count >= Least && Count <= Most;
  static constexpr int stages = in_range ? Count : Least;
  static constexpr int block = 1;
  static constexpr int number = Count;
};

template <int P, int First>
struct GridFamily : Family<P, 1, 8> {
  DISCRETUM_REQUIRE(check_range, GridFamily::in_range, "discretum: give Forward<p> and Backward<p> a p from 1 to 8");
  static constexpr int block = GridFamily::stages;
  static constexpr int first_node = First;  // as a point of the block

  template <Real T>
  static constexpr Row<T, block> nodes() {
    Row<T, block> c{};
    for (int i = 0; i < block; ++i) c[i] = static_cast<T>(First + i) / block;
    return c;
  }
};

template <int S, int Ends, int Most>
struct LegendreFamily : Family<S, (Ends == 2 ? 2 : 1), Most> {
  template <Real T>
  static constexpr Row<T, LegendreFamily::stages> nodes() {
    return legendre_nodes<T, LegendreFamily::stages, Ends>();
  }
};

template <int P>
struct Definition<Forward<P>> : GridFamily<P, 0> {
  static constexpr const char* name = "Forward";
};

template <int P>
struct Definition<Backward<P>> : GridFamily<P, 1> {
  static constexpr const char* name = "Backward";
};

template <int S>
struct Definition<Gauss<S>> : LegendreFamily<S, 0, 16> {
  DISCRETUM_REQUIRE(check_range, Definition::in_range, "discretum: give Gauss<s> an s from 1 to 16");
  static constexpr const char* name = "Gauss";
};

template <int S>
struct Definition<Radau<S>> : LegendreFamily<S, 1, 7> {
  DISCRETUM_REQUIRE(check_range, Definition::in_range, "discretum: give Radau<s> an s from 1 to 7");
  static constexpr const char* name = "Radau";
};

template <int S>
struct Definition<Lobatto<S>> : LegendreFamily<S, 2, 8> {
  DISCRETUM_REQUIRE(check_range, Definition::in_range, "discretum: give Lobatto<s> an s from 2 to 8");
  static constexpr const char* name = "Lobatto";
};

template <>
struct Definition<Verlet> : LegendreFamily<2, 2, 2> {
  static constexpr const char* name = "Verlet";
  static constexpr int number = 0;
};

template <class... Ratios>
  requires(requires { Ratios::num + Ratios::den; } && ...)
struct Definition<Nodes<Ratios...>> {
  template <Real T>
  static constexpr Row<T, sizeof...(Ratios)> sorted() {
    Row<T, sizeof...(Ratios)> c{{(static_cast<T>(Ratios::num) / static_cast<T>(Ratios::den))...}};
    std::sort(c.item, c.item + sizeof...(Ratios));
    return c;
  }

  static constexpr bool in_range = [](int count) {
    const auto c = sorted<long double>();
    return count >= 1 && count <= 16 && c[0] >= 0 && c[count - 1] <= 1 &&
           std::adjacent_find(c.item, c.item + count) == c.item + count;
  }(sizeof...(Ratios));
  DISCRETUM_REQUIRE(check_range, in_range, "discretum: give Nodes from 1 to 16 different ratios, each from 0 to 1");

  static constexpr const char* name = "Nodes";
  static constexpr int number = 0;
  static constexpr int stages = in_range ? static_cast<int>(sizeof...(Ratios)) : 1;
  static constexpr int block = 1;

  template <Real T>
  static constexpr Row<T, stages> nodes() {
    if constexpr (in_range) {
      return sorted<T>();
    } else {
      return {};
    }
  }
};

// The nodes at which the error of a step is probed. They lie between its own: Gauss's for Radau, and else Lobatto's.
template <class E>
struct Probe {};

template <class E>
struct Definition<Probe<E>> : LegendreFamily<Definition<E>::stages, (Definition<E>::stages > 1 ? 2 : 1), 16> {};

template <int S>
struct Definition<Probe<Radau<S>>> : LegendreFamily<S, 0, 16> {};

template <class Tag>
concept Embedding = requires { Definition<Tag>::stages; };

template <class Tag>
concept Collocation = Embedding<Tag> && requires { Definition<Tag>::template nodes<double>(); };

}  // namespace detail
}  // namespace discretum
