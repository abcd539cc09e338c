// What the terminals of an expression hold.
#pragma once

#include <array>
#include <cstddef>
#include <discretum/core/scalar.hpp>
#include <discretum/expression/token.hpp>

namespace discretum::detail {

// A string literal as a template argument.
template <std::size_t N>
struct Name {
  char text[N]{};

  constexpr Name(const char (&literal)[N]) {
    for (std::size_t i = 0; i < N; ++i) text[i] = literal[i];
  }
};

// The form in which a symbol holds its name. nvcc cannot write an array among the arguments of a GPU's kernel.
#ifdef __NVCC__
template <char... Each>
struct Letters {
  static constexpr char text[] = {Each...};
};

template <auto Text, class Places = std::make_index_sequence<sizeof Text.text>>
struct Spelt;

template <auto Text, std::size_t... I>
struct Spelt<Text, std::index_sequence<I...>> : std::type_identity<Letters<Text.text[I]...>> {};

template <Name Text>
inline constexpr typename Spelt<Text>::type spelt{};
#else
template <Name Text>
inline constexpr auto spelt = Text;
#endif

// A special unknown is an orientation, and a special parameter lies on the edges of a network.
template <auto Text, Syntax Role, int Rows = 0, int Columns = 0, bool OnSites = false, bool IsSpecial = false>
struct Symbol {};

// A number known at compile time, such as the index of a sum.
template <int Value, Sort ValueSort>
struct Whole {};

// The callee of a YAP call node.
template <Syntax What, int A = 0, int B = 0>
struct Operation {};

// Stands in for an expression whose mistake has been reported.
struct Mistake {};

// The token of each kind of leaf.
template <class T>
struct Leaf;

template <auto Text, Syntax Role, int Rows, int Columns, bool OnSites, bool IsSpecial>
struct Leaf<Symbol<Text, Role, Rows, Columns, OnSites, IsSpecial>> {
  static constexpr Token token{Role, (OnSites ? 1 : 0) + (IsSpecial ? 2 : 0), 0, 0, {Rows, Columns}, Text.text};
};

template <int Value, Sort ValueSort>
struct Leaf<Whole<Value, ValueSort>> {
  static constexpr Token token{Syntax::whole, Value, 0, 0, {0, 0, ValueSort}, ""};
};

template <Syntax What, int A, int B>
struct Leaf<Operation<What, A, B>> {
  static constexpr Token token{What, A, B, 0, {}, ""};
};

template <>
struct Leaf<Mistake> {
  static constexpr Token token{Syntax::whole, 0, 0, 0, {0, 0, Sort::invalid}, ""};
};

template <>
struct Leaf<bool> {
  static constexpr Token token{Syntax::number, 0, 0, 0, {0, 0, Sort::condition}, ""};
};

template <Number T>
struct Leaf<T> {
  static constexpr Token token{Syntax::number, 0, 0, 0, {}, ""};
};

template <Number T, std::size_t N>
  requires(N > 0)
struct Leaf<std::array<T, N>> {
  static constexpr Token token{Syntax::number, 0, 0, 0, {static_cast<int>(N)}, ""};
};

template <Number T, std::size_t N, std::size_t M>
  requires(N > 0 && M > 0)
struct Leaf<std::array<std::array<T, M>, N>> {
  static constexpr Token token{Syntax::number, 0, 0, 0, {static_cast<int>(N), static_cast<int>(M)}, ""};
};

// A vector or a matrix that holds for some runs only. On the tape it is the bare numbers. See call/labels.hpp.
template <class Value, class Label>
struct Labelled {
  Value value;
  Label label;
};

template <class Value, class Label>
struct Leaf<Labelled<Value, Label>> : Leaf<Value> {};

template <class T>
inline constexpr bool is_labelled = false;
template <class Value, class Label>
inline constexpr bool is_labelled<Labelled<Value, Label>> = true;

// A number, or an array of numbers, that an expression captures by value.
template <class T>
concept Captured = Leaf<T>::token.syntax == Syntax::number;

// Hana's integral constants and those of the standard library.
template <class T>
concept CompileTimeInteger = std::integral<typename T::value_type> && std::is_empty_v<T> && requires { T::value; };

}  // namespace discretum::detail
