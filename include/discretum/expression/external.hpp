// A user's callable inside an expression, such as a table look-up.
#pragma once

#include <boost/hana/append.hpp>
#include <boost/hana/at.hpp>
#include <boost/hana/concat.hpp>
#include <boost/hana/flatten.hpp>
#include <boost/hana/unpack.hpp>
#include <boost/yap/algorithm.hpp>
#include <discretum/core/containers.hpp>
#include <discretum/core/errors.hpp>
#include <discretum/expression/node.hpp>
#include <memory>
#include <optional>
#include <tuple>

namespace discretum {
namespace detail {

// A callable that can be copied and assigned without touching the heap. One that owns memory is shared by its copies.
template <class F>
class Callable {
 public:
  constexpr Callable() = default;
  constexpr Callable(const Callable&) = default;
  constexpr ~Callable() = default;

  constexpr explicit Callable(F f) : held_(hold(std::move(f))) {}

  constexpr Callable& operator=(const Callable& other) {
    if (this != &other) {
      std::destroy_at(&held_);
      std::construct_at(&held_, other.held_);
    }
    return *this;
  }

  // Only a default-made state holds none, and it is never read.
  constexpr const F& get() const { return *held_; }

 private:
  static constexpr bool in_place = std::is_trivially_copy_constructible_v<F> && sizeof(F) <= 64;

  // std::optional would ask whether a lambda can be assigned, after which g++ 12 denies that it is trivially copyable.
  // A checkpoint could then not read its data.
  union InPlace {
    char none;
    F f;

    constexpr InPlace() : none() {}
    constexpr explicit InPlace(const F& given) : f(given) {}
    constexpr const F& operator*() const { return f; }
  };

  using Held = std::conditional_t<in_place, InPlace, std::shared_ptr<const F>>;

  static constexpr Held hold(F f) {
    if constexpr (in_place)
      return InPlace(f);
    else
      return std::make_shared<const F>(std::move(f));
  }

  Held held_;
};

// Copies the numbers of a result in order, and returns how many there were.
template <class T, class Result>
int flatten(const Result& result, T* out, int room) {
  int count = 0;
  const auto take = [&](const auto& part) { count += detail::flatten(part, out + smaller(count, room), room - count); };
  if constexpr (SizedRange<Result>) {
    for (const auto& part : result) take(part);
  } else if constexpr (requires { std::tuple_size<Result>::value; }) {
    std::apply([&](const auto&... parts) { (take(parts), ...); }, result);
  } else if (++count <= room) {
    *out = static_cast<T>(result);
  }
  return count;
}

inline constexpr int most_given_orders = 3;

// A function, then as many of its gradient and its Hessian as were given.
template <class... Fs>
struct External {
  static constexpr int orders = sizeof...(Fs);
  // Without data, all values of the type are one function, and their calls can be shared.
  static constexpr bool stateless = (std::is_empty_v<Fs> && ...);

  hana::tuple<Callable<Fs>...> functions;

  template <class... Arguments>
    requires(sizeof...(Arguments) > 0 && (Operand<Arguments> && ...))
  constexpr Call<External, Arguments...> operator()(const Arguments&... arguments) const {
    return detail::make_node<Kind::call>(Terminal<External>({hana::basic_tuple<External>(*this)}), arguments...);
  }

  template <int Order, int Count, class T, int... I>
  void call(const T* x, T* out, std::integer_sequence<int, I...> /*arguments*/) const {
    const int given = detail::flatten(hana::at_c<Order>(functions).get()(x[I]...), out, Count);
    if (given != Count)
      reject({"derivative ", Order, " of an external function gave ", given, " numbers; return ", Count});
  }
};

template <class... Fs>
struct Leaf<External<Fs...>> {
  static constexpr Token token{Syntax::external, sizeof...(Fs), 0, 0, {}, ""};
};

template <class F, int Arity>
struct Called : F {
  static constexpr int arity = Arity;
};

// A YAP transform that gives the callables of an expression, in the order of its tape.
struct CollectExternals {
  template <Expression... Es>
  static constexpr auto of(const Es&... expressions) {
    if constexpr (Totals::of({Es::Parts::externals...}) == 0)
      return hana::tuple<>{};
    else
      return hana::flatten(hana::make_tuple(CollectExternals::within(expressions)...));
  }

  template <Kind K, class Tuple>
  constexpr auto operator()(const Node<K, Tuple>& node) const {
    const auto inner = hana::unpack(node.elements, [](const auto&... operands) { return of(operands...); });
    if constexpr (Node<K, Tuple>::Parts::token.syntax == Syntax::external)
      return hana::append(inner,
                          called<Node<K, Tuple>::Parts::token.arity>(boost::yap::value(boost::yap::callable(node))));
    else
      return inner;
  }

 private:
  template <int Arity, class F>
  static constexpr Called<F, Arity> called(const F& f) {
    return {f};
  }

  template <Expression E>
  static constexpr auto within(const E& e) {
    if constexpr (E::Parts::externals == 0)
      return hana::tuple<>{};
    else
      return boost::yap::transform_strict(e, CollectExternals{});
  }
};

template <Expression... Es>
constexpr auto externals_in(const Es&... expressions) {
  return CollectExternals::of(expressions...);
}

template <Expression... Es>
using ExternalsOf = std::remove_const_t<decltype(detail::externals_in(std::declval<const Es&>()...))>;

template <class List>
inline constexpr bool is_stateless = false;
template <class... Fs>
inline constexpr bool is_stateless<hana::tuple<Fs...>> = (Fs::stateless && ...);

// Whether a list has a callable that may jump, or mind what it is called on. A `Primitive` does neither.
template <class List>
inline constexpr bool has_foreign = false;
template <class... Fs>
inline constexpr bool has_foreign<hana::tuple<Fs...>> = ((Fs::orders <= most_given_orders) || ...);

// For each callable of a list, the first that is known to be the same function.
template <class List>
inline constexpr Row<int, 0> external_slots{};

template <class... Fs>
inline constexpr Row<int, sizeof...(Fs)> external_slots<hana::tuple<Fs...>> = [] {
  Row<int, sizeof...(Fs)> slots{};
  [[maybe_unused]] int next = 0;
  [[maybe_unused]] const auto place = [&]<class F>(std::type_identity<F>) {
    constexpr bool is_same[] = {std::same_as<F, Fs>..., true};
    int first = 0;
    while (!is_same[first]) ++first;
    slots[next] = F::stateless ? first : next;
    ++next;
  };
  (place(std::type_identity<Fs>{}), ...);
  return slots;
}();

}  // namespace detail

// external(f)(t), external(f, gradient)(x) or external(f, gradient, hessian)(r, z). The callables are copied.
template <std::copy_constructible... Fs>
  requires(sizeof...(Fs) >= 1 && sizeof...(Fs) <= detail::most_given_orders)
constexpr detail::External<Fs...> external(Fs... functions) {
  return {boost::hana::tuple<detail::Callable<Fs>...>(detail::Callable<Fs>(std::move(functions))...)};
}

}  // namespace discretum
