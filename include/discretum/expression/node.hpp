// The node of an expression: a Boost.YAP expression template that owns its operands.
#pragma once

#include <boost/hana/tuple.hpp>
#include <discretum/expression/binding.hpp>
#include <discretum/expression/elements.hpp>
#include <discretum/expression/leaves.hpp>
#include <discretum/expression/token.hpp>

namespace discretum {

// The base of every expression. Through it, argument-dependent lookup finds sin, dot and the rest.
struct Symbolic {};

namespace detail {

using Kind = boost::yap::expr_kind;

template <class T>
using Terminal = Node<Kind::terminal, Elements<T>>;

template <class T>
inline constexpr bool is_node = false;
template <Kind K, class Tuple>
inline constexpr bool is_node<Node<K, Tuple>> = true;

template <class T>
concept Expression = is_node<T>;

template <class T>
concept Operand = Expression<T> || Captured<T> || CompileTimeInteger<T> || LazyNumber<T>;

// Operands of which at least one is an expression. Calls on plain numbers are left to others.
template <class... Ts>
concept Operands = (Operand<Ts> && ...) && (Expression<Ts> || ...);

template <class T>
struct NodeChoice : std::conditional<Expression<T>, T, Terminal<T>> {};
template <class T>
  requires(!Expression<T> && CompileTimeInteger<T>)
struct NodeChoice<T> {
  static_assert(T::value == static_cast<int>(T::value), "discretum: this constant is too large; write it without _c");
  using type = Terminal<
      Whole<static_cast<int>(T::value), std::same_as<typename T::value_type, bool> ? Sort::condition : Sort::number>>;
};

template <class T>
  requires(!Expression<T> && LazyNumber<T>)
struct NodeChoice<T> : std::type_identity<Terminal<typename T::result_type>> {};

template <class T>
using NodeFor = typename NodeChoice<T>::type;

template <Operand T>
constexpr NodeFor<T> as_node(const T& operand) {
  if constexpr (Expression<T>) {
    return operand;
  } else if constexpr (LazyNumber<T>) {
    return detail::as_node(typename T::result_type(operand));
  } else if constexpr (Captured<T>) {
    return NodeFor<T>({hana::basic_tuple<T>(operand)});
  } else {
    return {};
  }
}

// It stops short of overflow, well past any limit.
struct Totals {
  static constexpr int of(std::initializer_list<int> counts) {
    int sum = 0;
    for (const int count : counts) sum = sum + count < (1 << 29) ? sum + count : 1 << 29;
    return sum;
  }
};

// nvcc takes no braced list within a constraint.
template <int... Counts>
inline constexpr int total_of_counts = Totals::of({Counts...});

// A constrained pack would be a fold, which clang cuts off at 256 operands.
template <class... Ts>
concept OperandList = total_of_counts<!Operand<Ts>...> == 0;

// See seal.hpp.
template <class Open>
struct Seal;

inline constexpr int most_open_tokens = 512;

template <class Open>
struct Kept : std::type_identity<Open> {};

// A seal keeps only numbers, so a node with a callable or a label stays open.
template <Kind K, class... Children>
  requires(total_of_counts<Children::Parts::tokens...> > most_open_tokens) &&
          (total_of_counts<(Children::Parts::externals + Children::Parts::labels > 0 ||
                            Children::Parts::token.syntax == Syntax::external)...> == 0)
struct Kept<Node<K, Elements<Children...>>> : Seal<Node<K, Elements<Children...>>> {};

template <Kind K, class... Ts>
using Composite = typename Kept<Node<K, Elements<NodeFor<Ts>...>>>::type;

template <class Callee, class... Ts>
using Call = Composite<Kind::call, Terminal<Callee>, Ts...>;

template <Syntax What, class... Ts>
using Applied = Call<Operation<What>, Ts...>;

template <Kind K, class... Ts>
  requires OperandList<Ts...>
constexpr Composite<K, Ts...> make_node(const Ts&... operands) {
  using Open = Node<K, Elements<NodeFor<Ts>...>>;
  if constexpr (std::same_as<Composite<K, Ts...>, Open>)
    return Open({hana::basic_tuple<NodeFor<Ts>...>(detail::as_node(operands)...)});
  else
    return Seal<Open>::of(detail::as_node(operands)...);
}

template <class Callee, class... Ts>
  requires OperandList<Ts...>
constexpr Call<Callee, Ts...> make_call(const Ts&... operands) {
  return detail::make_node<Kind::call>(Terminal<Callee>{}, operands...);
}

template <Misuse Found>
struct CheckUse : std::true_type {
  static_assert(Found != Misuse::unequal_shapes,
                "discretum: these operands have unequal shapes; give them one length, or pick an element with q[0_c]");
  static_assert(Found != Misuse::needs_number,
                "discretum: a condition is used as a number; write where(condition, 1, 0), or join with && and ||");
  static_assert(Found != Misuse::needs_condition,
                "discretum: a number is used as a condition; compare it, as in x > 0");
  static_assert(
      Found != Misuse::needs_real,
      "discretum: this function, comparison or clause takes real numbers; give it real(z), imag(z) or abs(z)");
  static_assert(Found != Misuse::complex_norm,
                "discretum: norm of a complex expression is ambiguous, since std::norm is its square; write abs(z), "
                "square(abs(z)) or norm(abs(z))");
  static_assert(
      Found != Misuse::nested_equation,
      "discretum: an equation or a force is not a value; pass them to embed one by one, and compare with < or <=");
  static_assert(Found != Misuse::cross_of_other_length,
                "discretum: give cross two vectors of length 3, or of length 2");
  static_assert(Found != Misuse::too_many_axes,
                "discretum: a value has at most two axes; give vec and partial scalars or vectors here");
  static_assert(Found != Misuse::unfit_product,
                "discretum: give matmul a matrix with as many columns as the other has rows, and transpose a matrix");
  static_assert(Found != Misuse::not_a_place,
                "discretum: a place is a scalar or a vector of up to 3 elements, and a cut-off a scalar");
  static_assert(Found != Misuse::not_square, "discretum: give running_product a square matrix or a scalar");
  static_assert(Found != Misuse::needs_equation,
                "discretum: give constraint an equation, as in constraint(dot(q, q) == 1.0)");
  static_assert(Found != Misuse::unfit_hamiltonian,
                "discretum: give hamiltonian a scalar H, then q and p of one shape");
  static_assert(Found != Misuse::index_out_of_range,
                "discretum: this index is out of range; count from 0_c, and index only vectors and matrices");
};

// The token of a node, its operands, and the totals of its subtree.
template <Kind K, class Tuple>
struct Anatomy;

template <class T>
struct Anatomy<Kind::terminal, Elements<T>> {
  static constexpr Token token = Leaf<T>::token;
  static constexpr int tokens = 1;
  static constexpr int numbers = token.syntax == Syntax::number ? token.shape.size() : 0;
  static constexpr int externals = 0;
  static constexpr int labels = is_labelled<T> ? 1 : 0;
  static constexpr bool on_sites = token.is_field();
  static constexpr bool on_links = false;
  static constexpr bool by_site = token.is_field();

  static constexpr void write(Token*& tape) { *tape++ = token; }
};

template <class Head, class... Children>
struct Branch {
  static constexpr Token head = Leaf<Head>::token;
  static constexpr Shape shapes[sizeof...(Children)] = {Children::Parts::token.shape...};
  static constexpr Inference inferred = infer(head.syntax, head.a, shapes, sizeof...(Children));
  static_assert(CheckUse<inferred.misuse>::value);

  static constexpr Token token{head.syntax, head.a, head.b, sizeof...(Children), inferred.shape, head.name};
  static constexpr int tokens = Totals::of({1, Children::Parts::tokens...});
  static constexpr int numbers = Totals::of({Children::Parts::numbers...});
  static constexpr bool on_links = Totals::of({head.reads_links(), Children::Parts::on_links...}) > 0;
  static constexpr bool on_sites = Totals::of({on_links, Children::Parts::on_sites...}) > 0;
  // Whether it has a value for each site, and not one for all.
  static constexpr bool by_site =
      head.syntax != Syntax::site_sum && head.syntax != Syntax::pair_sum &&
      Totals::of({head.reads_links(), head.syntax == Syntax::neighbour_sum, Children::Parts::by_site...}) > 0;
  static constexpr int externals = Totals::of({head.syntax == Syntax::external ? 1 : 0, Children::Parts::externals...});
  static constexpr int labels = Totals::of({Children::Parts::labels...});

  static constexpr void write(Token*& tape) {
    [[maybe_unused]] const bool done[] = {(Children::Parts::write(tape), true)...};
    *tape++ = token;
  }
};

constexpr Syntax syntax_of(Kind kind) {
  switch (kind) {
    case Kind::plus: return Syntax::add;
    case Kind::minus: return Syntax::subtract;
    case Kind::multiplies: return Syntax::multiply;
    case Kind::divides: return Syntax::divide;
    case Kind::negate: return Syntax::negate;
    case Kind::less: return Syntax::less;
    case Kind::less_equal: return Syntax::less_equal;
    case Kind::greater: return Syntax::greater;
    case Kind::greater_equal: return Syntax::greater_equal;
    case Kind::logical_and: return Syntax::both;
    case Kind::logical_or: return Syntax::either;
    case Kind::logical_not: return Syntax::opposite;
    case Kind::if_else: return Syntax::where;
    default: return Syntax::equation;
  }
}

template <Kind K, class... Children>
  requires(K != Kind::terminal && K != Kind::call)
struct Anatomy<K, Elements<Children...>> : Branch<Operation<syntax_of(K)>, Children...> {};

template <class Callee, class... Children>
struct Anatomy<Kind::call, Elements<Terminal<Callee>, Children...>> : Branch<Callee, Children...> {};

// The assignment operators do not assign: as on paper, `x = 1` names a value.
// NOLINTBEGIN(misc-unconventional-assign-operator)
template <Kind K, class Tuple>
struct Node : Symbolic {
  using Parts = Anatomy<K, Tuple>;
  static_assert(Parts::tokens > 0);  // checks the operands where the node is written

  static constexpr Kind kind = K;
  Tuple elements;

  constexpr Node() = default;
  constexpr explicit Node(const Tuple& operands) : elements(operands) {}

  template <CompileTimeInteger Index>
  constexpr Call<Operation<Syntax::index, static_cast<int>(Index::value)>, Node> operator[](Index /*index*/) const {
    return detail::make_call<Operation<Syntax::index, static_cast<int>(Index::value)>>(*this);
  }

  template <std::integral Index>
  constexpr auto operator[](Index /*index*/) const {
    static_assert(never<Index>, "discretum: an index must be known at compile time; write q[0_c] or q[i + 1_c]");
    return Terminal<Mistake>{};
  }

  template <class Given>
    requires(!std::same_as<std::remove_cvref_t<Given>, Node> && !std::is_array_v<std::remove_reference_t<Given>>)
  constexpr Binding<Node, Held<Given>> operator=(Given&& value) const {
    return {std::forward<Given>(value)};
  }

  template <class T, std::size_t N>
    requires(!std::is_array_v<T>)
  constexpr Binding<Node, std::array<T, N>> operator=(const T (&list)[N]) const {
    return {std::to_array(list)};
  }

  template <Number T, std::size_t N, std::size_t M>
  constexpr Binding<Node, std::array<std::array<T, M>, N>> operator=(const T (&rows)[N][M]) const {
    return {detail::to_nested_array(rows)};
  }

  template <std::size_t N>
  constexpr Binding<Node, std::array<AnyNumber, N>> operator=(const AnyNumber (&list)[N]) const {
    return {std::to_array(list)};
  }

  template <std::size_t N, std::size_t M>
  constexpr Binding<Node, std::array<std::array<AnyNumber, M>, N>> operator=(const AnyNumber (&rows)[N][M]) const {
    return {detail::to_nested_array(rows)};
  }
};
// NOLINTEND(misc-unconventional-assign-operator)

template <Expression E>
inline constexpr Shape shape_of = E::Parts::token.shape;

}  // namespace detail
}  // namespace discretum
