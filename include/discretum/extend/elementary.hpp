// A user's own function. Its entry has a `name`, and
//   value(x...)        its formula, in expressions; or
//   evaluate(x...)     its value for plain numbers of any scalar type, where no formula gives it.
// It may also have
//   derivative(x...)   a formula, or with several arguments a vec of the partials, which may use the function itself.
//                      Without it, `value` is differentiated;
//   switches(x...)     an expression, or a vec of them, at whose zeros Adaptive ends its steps;
//   whole = true       if `value` takes vectors and matrices whole, and not element by element.
//
// The formulas are called on placeholders, so the arguments stand only once in the expression, however often they are
// used.
#pragma once

#include <algorithm>
#include <discretum/expression/external.hpp>
#include <discretum/expression/functions.hpp>
#include <discretum/expression/operators.hpp>
#include <discretum/expression/seal.hpp>

namespace discretum {

namespace detail {

template <int K, int Rows, int Columns, int Depth>
struct Placeholder {};

template <int K, int Rows, int Columns, int Depth>
struct Leaf<Placeholder<K, Rows, Columns, Depth>> {
  static constexpr Token token{Syntax::placeholder, K, Depth, 0, {Rows, Columns}, ""};
};

template <class Entry, int Parts>
struct Defined {};

template <class Entry, int Parts>
struct Leaf<Defined<Entry, Parts>> {
  static constexpr Token token{Syntax::defined, Parts, 0, 0, {}, Entry::name};
};

// The `evaluate` of an entry, as a callable of a program. Its derivatives come from the entry's own, so those here
// count only beyond the last that there is.
template <class Entry>
struct Primitive {
  static constexpr int orders = most_given_orders + 2;
  static constexpr bool stateless = std::is_empty_v<Entry>;
  Callable<Entry> entry;

  template <int Order, int Count, class T, int... I>
  void call(const T* x, T* out, std::integer_sequence<int, I...> /*arguments*/) const {
    std::fill_n(out, Count, std::numeric_limits<T>::quiet_NaN());
    if constexpr (Order == 0) *out = static_cast<T>(entry.get().evaluate(x[I]...));
  }
};

template <class Entry>
struct Leaf<Primitive<Entry>> {
  static constexpr Token token{Syntax::external, 1, 0, 0, {}, Entry::name};
};

// Within how many derivatives of definitions an expression stands.
template <class E>
inline constexpr int depth_in = 0;
template <Kind K, class... Children>
inline constexpr int depth_in<Node<K, Elements<Children...>>> = std::max({0, depth_in<Children>...});
template <int K, int Rows, int Columns, int Depth>
inline constexpr int depth_in<Placeholder<K, Rows, Columns, Depth>> = Depth;
template <std::uint64_t Hash, class T, int N>
inline constexpr int depth_in<Sealed<Hash, T, N>> = depth_in<typename Sealed<Hash, T, N>::Open>;
template <class Entry, int Parts, class Arguments, class... Rest>
inline constexpr int depth_in<Node<Kind::call, Elements<Terminal<Defined<Entry, Parts>>, Arguments, Rest...>>> =
    depth_in<Arguments>;

template <class Entry>
class UserFunction {
 public:
  constexpr UserFunction() = default;
  constexpr explicit UserFunction(Entry entry) : entry_(std::move(entry)) {}

  template <Operand... Arguments>
    requires(sizeof...(Arguments) > 0)
  constexpr Expression auto operator()(const Arguments&... arguments) const {
    return define(std::index_sequence_for<Arguments...>{}, detail::as_node(arguments)...);
  }

 private:
  // A derivative that uses its own function would never end, so it is left out this deep.
  static constexpr int deepest = 5;

  template <std::size_t... K, Expression... Es>
  constexpr Expression auto define(std::index_sequence<K...> /*places*/, const Es&... arguments) const {
    constexpr int depth = std::max({depth_in<Es>...});
    const auto on_placeholders = [&]<int Depth>(Index<Depth>, auto f) {
      if constexpr (requires { requires Entry::whole; }) {
        return f(Terminal<Placeholder<K, shape_of<Es>.rows, shape_of<Es>.columns, Depth>>{}...);
      } else {
        constexpr Shape common = shape_of<Applied<Syntax::sum, Es...>>;
        return f(Terminal<Placeholder<K, common.rows, common.columns, Depth>>{}...);
      }
    };
    const auto value = on_placeholders(Index<depth>{}, [&](auto... x) { return value_at(x...); });
    const auto slopes =
        on_placeholders(Index<depth + 1>{}, [&](auto... x) { return slopes_at<(depth < deepest)>(x...); });
    const auto switches = on_placeholders(Index<depth>{}, [&](auto... x) { return switches_at(x...); });
    constexpr int parts = decltype(hana::length(slopes))::value + 2 * decltype(hana::length(switches))::value;
    return hana::unpack(hana::concat(slopes, switches), [&](const auto&... more) {
      return detail::make_call<Defined<Entry, parts>>(detail::make_call<Operation<Syntax::arguments>>(arguments...),
                                                      value, more...);
    });
  }

  constexpr Operand auto value_at(auto... x) const {
    if constexpr (requires { entry_.value(x...); }) {
      return entry_.value(x...);
    } else {
      static_assert(
          requires { entry_.evaluate((static_cast<void>(x), 0.0)...); },
          "discretum: give this function's entry value(x), or evaluate(x), for as many arguments as it is called with");
      return detail::make_node<Kind::call>(
          Terminal<Primitive<Entry>>({hana::make_basic_tuple(Primitive<Entry>{Callable<Entry>(entry_)})}), x...);
    }
  }

  template <bool Wanted>
  constexpr auto slopes_at([[maybe_unused]] auto... x) const {
    if constexpr (!Wanted) {
      return hana::tuple<>{};
    } else if constexpr (requires { entry_.derivative(x...); }) {
      using Slopes = NodeFor<decltype(entry_.derivative(x...))>;
      static_assert(sizeof...(x) == 1 || shape_of<Slopes>.rows == sizeof...(x),
                    "discretum: the derivative of a function of several arguments is a vec with one partial for each");
      return hana::make_tuple(detail::as_node(entry_.derivative(x...)));
    } else {
      return hana::tuple<>{};
    }
  }

  constexpr auto switches_at([[maybe_unused]] auto... x) const {
    if constexpr (requires { entry_.switches(x...); }) {
      return hana::make_tuple(detail::as_node(entry_.switches(x...)));
    } else {
      return hana::tuple<>{};
    }
  }

  Entry entry_{};
};

}  // namespace detail

// elementary<Entry>(x) applies an entry that holds no data. elementary_of(entry)(x) applies a copy of one that does.
template <std::default_initializable Entry>
inline constexpr detail::UserFunction<Entry> elementary{};

template <std::copy_constructible Entry>
constexpr detail::UserFunction<Entry> elementary_of(Entry entry) {
  return detail::UserFunction<Entry>(std::move(entry));
}

}  // namespace discretum
