// An expression holds a copy of a part wherever that is used, and its type spells all of them out. For a robot arm that
// is megabytes of text in each message and debug record, and more than an optimiser can take. So a large node is
// sealed: it becomes a terminal that holds its numbers in one row, and whose type has only a hash of the node's.
//
// The way back from the hash to the node is a friend function, which sealing defines.
#pragma once

#include <discretum/expression/summary.hpp>

namespace discretum::detail {

// The most that a model has, with each use of a part counted again.
inline constexpr int most_tokens = 500'000;
inline constexpr int most_numbers = 20'000;

template <bool Fits>
struct CheckSize : std::bool_constant<Fits> {
  static_assert(
      Fits,
      "discretum: an expression has at most 500000 operations and 20000 numbers, counting each use of a part; "
      "write a larger model with field, or on a Chain or a Tree");
};

namespace sealing {

#pragma GCC diagnostic push
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wnon-template-friend"
#endif
template <std::uint64_t Hash>
struct Key {
  friend constexpr auto opened(Key);
};
#pragma GCC diagnostic pop

template <std::uint64_t Hash, class Open>
struct Record {
  friend constexpr auto opened(Key<Hash> /*key*/) { return std::type_identity<Open>{}; }
};

// An optimising compiler tries to work out every constexpr call, which here would take gigabytes.
inline void forbid_folding() {}

constexpr std::uint64_t mixed(std::initializer_list<std::uint64_t> parts) {
  std::uint64_t hash = 0;
  for (const std::uint64_t part : parts) hash = (hash ^ hash >> 29) * 0x9E3779B97F4A7C15ULL + part + 1;
  return (hash ^ hash >> 32) * 0xD6E8FEB86659FD93ULL;
}

template <class Value>
constexpr std::uint64_t hash_of_leaf() {
  std::uint64_t hash = 0;
  for (const char* text : {static_cast<const char*>(__PRETTY_FUNCTION__), Terminal<Value>::Parts::token.name}) {
    for (; *text != '\0'; ++text) hash = (hash ^ static_cast<unsigned char>(*text)) * 1099511628211ULL;
  }
  return hash;
}

}  // namespace sealing

template <std::uint64_t Hash, class T, int N>
struct Sealed {
  using Open = typename decltype(opened(sealing::Key<Hash>{}))::type;
  Row<T, N> numbers;
};

template <std::uint64_t Hash, class T, int N>
struct Anatomy<Kind::terminal, Elements<Sealed<Hash, T, N>>> : Sealed<Hash, T, N>::Open::Parts {};

template <std::uint64_t Hash, class T, int N>
inline constexpr Summary summary_of<Terminal<Sealed<Hash, T, N>>> = summary_of<typename Sealed<Hash, T, N>::Open>;

// The hash of a node, and a type that holds all its numbers.
template <class E>
struct Contents;

template <class Value>
struct Contents<Terminal<Value>> {
  static constexpr std::uint64_t hash = sealing::hash_of_leaf<Value>();
  using Number = CommonOf<double, typename NumberIn<Value>::type>;
};

template <std::uint64_t Hash, class T, int N>
struct Contents<Terminal<Sealed<Hash, T, N>>> {
  static constexpr std::uint64_t hash = Hash;
  using Number = T;
};

template <Kind K, class... Children>
  requires(K != Kind::terminal)
struct Contents<Node<K, Elements<Children...>>> {
  static constexpr std::uint64_t hash = sealing::mixed({static_cast<std::uint64_t>(K), Contents<Children>::hash...});
  using Number =
      std::conditional_t<total_of_counts<!std::same_as<typename Contents<Children>::Number, double>...> == 0,
                         std::type_identity<double>, std::common_type<typename Contents<Children>::Number...>>::type;
};

// Past the limits, or after any other mistake.
template <class Open>
struct Seal : std::type_identity<Terminal<Mistake>> {
  static constexpr bool is_reported = Open::Parts::token.shape.sort == Sort::invalid;
  static_assert(std::is_empty_v<CheckSize<is_reported>>);

  static constexpr Terminal<Mistake> of(const auto&... /*operands*/) { return {}; }
};

template <class Open>
  requires(Open::Parts::tokens <= most_tokens && Open::Parts::numbers <= most_numbers &&
           Open::Parts::token.shape.sort != Sort::invalid)
struct Seal<Open> : sealing::Record<Contents<Open>::hash, Open> {
  using Number = typename Contents<Open>::Number;
  using Value = Sealed<Contents<Open>::hash, Number, Open::Parts::numbers>;
  using type = Terminal<Value>;

  // Asked for here, these never nest deeper than one seal.
  static_assert(summary_of<Open>.scalars > 0);
  static constexpr void (*write)(Token*&) = &Open::Parts::write;

  [[gnu::noinline]] static constexpr type of(const auto&... operands) {
    if (!std::is_constant_evaluated()) sealing::forbid_folding();
    return type({hana::basic_tuple<Value>(Value{detail::numbers_in<Number>(operands...)})});
  }
};

}  // namespace discretum::detail
