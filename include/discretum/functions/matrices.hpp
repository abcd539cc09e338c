// Small matrices.
#pragma once

#include <bit>
#include <discretum/expression/sums.hpp>
#include <discretum/expression/symbols.hpp>
#include <discretum/extend/elementary.hpp>

namespace discretum {

namespace detail::entry {

// vec(term(0_c), .., term(N - 1)).
template <int N, class Term>
constexpr auto vector_of(Term term) {
  return [&]<int... I>(std::integer_sequence<int, I...>) { return vec(term(IndexConstant<I>{})...); }(Indices<N>{});
}

template <int Rows, int Columns, class Term>
constexpr auto matrix_of(Term term) {
  return vector_of<Rows>([&](auto i) { return vector_of<Columns>([&](auto j) { return term(i, j); }); });
}

template <class E>
inline constexpr int rows_of = shape_of<NodeFor<E>>.rows;

template <class E>
inline constexpr bool is_square = rows_of<E> > 0 && rows_of<E> == shape_of<NodeFor<E>>.columns;

template <class E>
inline constexpr bool is_vector = shape_of<NodeFor<E>>.axes() == 1;

// The work doubles with each row.
inline constexpr int most_rows = 6;

struct Whole {
  static constexpr bool whole = true;
};

struct Outer : Whole {
  static constexpr const char* name = "outer";

  template <class A, class B>
  static constexpr auto value(A a, B b) {
    return vector_of<rows_of<A>>([&](auto i) { return a[i] * b; });
  }
};

struct Trace : Whole {
  static constexpr const char* name = "trace";

  template <class A>
  static constexpr auto value(A a) {
    return sum<rows_of<A>>([&](auto i) { return a[i][i]; });
  }
};

// A set of columns is a number with a bit for each. This counts those of its size that come before it.
constexpr int rank_of(unsigned set) {
  int rank = 0;
  for (unsigned other = 0; other < set; ++other) rank += std::popcount(other) == std::popcount(set) ? 1 : 0;
  return rank;
}

constexpr unsigned set_at(int size, int rank) {
  unsigned set = 0;
  while (std::popcount(set) != size || rank-- > 0) ++set;
  return set;
}

// Laplace's expansion, which needs no pivot and no division. It finds the minors of the first K rows from those of one
// row less.
template <int K>
struct Determinant : Whole {
  static constexpr const char* name = "determinant";

  template <class A>
  static constexpr auto value(A a) {
    return value(a, vec(1_c));
  }

  template <class A, class Lesser>
  static constexpr auto value(A a, Lesser lesser) {
    constexpr int count = 1 + rank_of(((1U << K) - 1) << (rows_of<A> - K));
    const auto minors = vector_of<count>([&]<class Rank>(Rank) {
      return sum<rows_of<A>>([&]<class Column>(Column j) {
        constexpr unsigned set = set_at(K, Rank::value);
        constexpr unsigned bit = 1U << Column::value;
        if constexpr ((set & bit) == 0)
          return 0_c;
        else
          return IndexConstant<1 - std::popcount(set / bit / 2) % 2 * 2>{} * a[IndexConstant<K - 1>{}][j] *
                 lesser[IndexConstant<rank_of(set - bit)>{}];
      });
    });
    if constexpr (K == rows_of<A>)
      return minors[0_c];
    else
      return elementary<Determinant<K + 1>>(a, minors);
  }
};

// The adjugate over the determinant.
struct Inverse : Whole {
  static constexpr const char* name = "inverse";

  template <class A>
  static constexpr auto value(A a) {
    constexpr int n = rows_of<A>;
    const auto cofactor = [&]<class I, class J>(I, J) {
      if constexpr (n == 1) {
        return 1_c;
      } else {
        const auto rest = matrix_of<n - 1, n - 1>([&]<class K, class L>(K, L) {
          return a[IndexConstant<K::value + (K::value >= J::value ? 1 : 0)>{}]
                  [IndexConstant<L::value + (L::value >= I::value ? 1 : 0)>{}];
        });
        return IndexConstant<1 - (I::value + J::value) % 2 * 2>{} * elementary<Determinant<1>>(rest);
      }
    };
    return matrix_of<n, n>(cofactor) / elementary<Determinant<1>>(a);
  }
};

// Rodrigues's formula, in the form that is exact about an axis of the coordinates.
struct Rotation : Whole {
  static constexpr const char* name = "rotation";

  static constexpr auto value(auto k, auto angle) {
    const auto along = elementary<Outer>(k, k);
    const auto across = vec(vec(0_c, -k[2_c], k[1_c]), vec(k[2_c], 0_c, -k[0_c]), vec(-k[1_c], k[0_c], 0_c));
    return along + cos(angle) * (vec(vec(1_c, 0_c, 0_c), vec(0_c, 1_c, 0_c), vec(0_c, 0_c, 1_c)) - along) +
           sin(angle) * across;
  }
};

// The function, or after a mistake its stand-in.
template <class Entry, bool Fits>
constexpr auto applied(const auto&... arguments) {
  if constexpr (Fits)
    return elementary<Entry>(arguments...);
  else
    return Terminal<Mistake>{};
}

}  // namespace detail::entry

template <int N>
  requires(N > 0)
inline constexpr auto identity_matrix = detail::entry::matrix_of<N, N>(
    []<class I, class J>(I, J) { return detail::IndexConstant<I::value == J::value ? 1 : 0>{}; });

template <detail::Operand A, detail::Operand B>
constexpr detail::Expression auto outer(const A& a, const B& b) {
  constexpr bool fits = detail::entry::is_vector<A> && detail::entry::is_vector<B>;
  static_assert(fits, "discretum: give outer two vectors");
  return detail::entry::applied<detail::entry::Outer, fits>(a, b);
}

template <detail::Operand A>
constexpr detail::Expression auto trace(const A& matrix) {
  static_assert(detail::entry::is_square<A>, "discretum: give trace a square matrix");
  return detail::entry::applied<detail::entry::Trace, detail::entry::is_square<A>>(matrix);
}

template <detail::Operand A>
constexpr detail::Expression auto determinant(const A& matrix) {
  constexpr bool fits = detail::entry::is_square<A> && detail::entry::rows_of<A> <= detail::entry::most_rows;
  static_assert(fits, "discretum: give determinant a square matrix of at most 6 rows");
  return detail::entry::applied<detail::entry::Determinant<1>, fits>(matrix);
}

template <detail::Operand A>
constexpr detail::Expression auto inverse(const A& matrix) {
  constexpr bool fits = detail::entry::is_square<A> && detail::entry::rows_of<A> <= detail::entry::most_rows;
  static_assert(
      fits, "discretum: give inverse a square matrix of at most 6 rows; for a larger one write matmul(A, D(x)) == f");
  return detail::entry::applied<detail::entry::Inverse, fits>(matrix);
}

// The matrix of a turn about a unit axis, counterclockwise as seen from its tip.
template <detail::Operand Axis, detail::Operand Angle>
constexpr detail::Expression auto rotation(const Axis& axis, const Angle& angle) {
  constexpr bool fits =
      detail::entry::is_vector<Axis> && detail::entry::rows_of<Axis> == 3 && detail::entry::rows_of<Angle> == 0;
  static_assert(fits, "discretum: give rotation an axis of length 3, and then one angle");
  return detail::entry::applied<detail::entry::Rotation, fits>(axis, angle);
}

}  // namespace discretum
