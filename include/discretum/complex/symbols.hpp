// Complex symbols, the parts of a complex expression, and std::complex as what goes in and comes out.
#pragma once

#include <complex>
#include <discretum/discretum.hpp>

namespace discretum {
namespace detail {

template <class T>
inline constexpr bool is_complex_number<std::complex<T>> = true;

template <class T>
struct NumberIn<std::complex<T>> : NumberIn<T> {};

template <Real T>
struct PairChoice<T> : std::type_identity<std::complex<T>> {};

template <Number T>
struct Leaf<std::complex<T>> {
  static constexpr Token token{Syntax::number, 0, 0, 0, {0, 0, Sort::number, true}, ""};
};

template <Number T, std::size_t N>
  requires(N > 0)
struct Leaf<std::array<std::complex<T>, N>> {
  static constexpr Token token{Syntax::number, 0, 0, 0, {static_cast<int>(N), 0, Sort::number, true}, ""};
};

template <Number T, std::size_t N, std::size_t M>
  requires(N > 0 && M > 0)
struct Leaf<std::array<std::array<std::complex<T>, M>, N>> {
  static constexpr Token token{
      Syntax::number, 0, 0, 0, {static_cast<int>(N), static_cast<int>(M), Sort::number, true}, ""};
};

// The complex twin of a real symbol.
template <class Twin>
struct ComplexSymbol {};

template <class Twin>
struct Leaf<ComplexSymbol<Terminal<Twin>>> {
  static constexpr Token token = [] {
    Token twin = Leaf<Twin>::token;
    twin.shape.is_complex = true;
    return twin;
  }();
};

template <Part Which>
using PartOf = Operation<Syntax::part, static_cast<int>(Which)>;

}  // namespace detail

template <detail::Name Text, int... Extents>
inline constexpr detail::Terminal<
    detail::ComplexSymbol<typename detail::Declared<Text, detail::Syntax::unknown, Extents...>::type>>
    complex_var{};

template <detail::Name Text, int... Extents>
inline constexpr detail::Terminal<
    detail::ComplexSymbol<typename detail::Declared<Text, detail::Syntax::parameter, Extents...>::type>>
    complex_param{};

template <detail::Name Text, int... Extents>
inline constexpr detail::Terminal<
    detail::ComplexSymbol<typename detail::Declared<Text, detail::Syntax::unknown, Extents...>::on_sites>>
    complex_field{};

template <detail::Name Text, int... Extents>
inline constexpr detail::Terminal<
    detail::ComplexSymbol<typename detail::Declared<Text, detail::Syntax::parameter, Extents...>::on_sites>>
    complex_field_param{};

#define DISCRETUM_PART(name)                                                       \
  template <detail::Expression E>                                                  \
  constexpr detail::Call<detail::PartOf<detail::Part::name>, E> name(const E& e) { \
    return detail::make_call<detail::PartOf<detail::Part::name>>(e);               \
  }

DISCRETUM_PART(real)
DISCRETUM_PART(imag)
DISCRETUM_PART(conj)
DISCRETUM_PART(arg)

#undef DISCRETUM_PART

}  // namespace discretum
