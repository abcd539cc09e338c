// An expression taken apart: its type as a list of tokens, and the numbers that it captured.
#pragma once

#include <boost/hana/unpack.hpp>
#include <boost/yap/algorithm.hpp>
#include <discretum/core/containers.hpp>
#include <discretum/expression/node.hpp>
#include <span>

namespace discretum::detail {

// Tokens in postfix order: each follows its operands.
using Tape = std::span<const Token>;

template <Expression... Es>
inline constexpr auto tokens_of = [] {
  std::array<Token, static_cast<std::size_t>((0 + ... + Es::Parts::tokens))> tokens{};
  [[maybe_unused]] Token* next = tokens.data();
  (Es::Parts::write(next), ...);
  return tokens;
}();

template <class... Es>
inline constexpr int number_count = Totals::of({Es::Parts::numbers...});

// Writes the captured numbers in the order of the tape. As a YAP transform it would take a third longer to compile.
template <Real T>
struct CollectNumbers {
  T*& next;

  template <class Value>
  constexpr void write(const Value& value) const {
    if constexpr (SizedRange<Value>) {
      for (const auto& element : value) write(element);
    } else if constexpr (is_complex_number<Value>) {
      write(value.real());
      write(value.imag());
    } else if constexpr (is_labelled<Value>) {
      write(value.value);
    } else if constexpr (requires { value.numbers; }) {
      write(value.numbers.item);
    } else {
      *next++ = T(static_cast<BaseOf<T>>(value));
    }
  }

  template <Expression E>
  constexpr bool descend(const E& e) const {
    if constexpr (E::Parts::numbers > 0) (*this)(e);
    return true;
  }

  template <Kind K, class Tuple>
  constexpr void operator()(const Node<K, Tuple>& node) const {
    if constexpr (K == Kind::terminal) {
      write(hana::at_c<0>(node.elements.all));
    } else {
      hana::unpack(node.elements, [this](const auto&... operands) {
        [[maybe_unused]] const bool done[] = {this->descend(operands)...};
      });
    }
  }
};

template <Real T, class... Es>
constexpr Row<T, number_count<Es...>> numbers_in(const Es&... expressions) {
  Row<T, number_count<Es...>> numbers{};
  T* next = numbers.item;
  [[maybe_unused]] const CollectNumbers<T> collect{next};
  [[maybe_unused]] const bool done[] = {true, collect.descend(expressions)...};
  return numbers;
}

}  // namespace discretum::detail
