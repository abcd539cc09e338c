// A result gives each symbol in the shape in which the call gave it. This works out that type, and fills it.
#pragma once

#include <discretum/adjoint/inputs.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET::adjoint {

struct ValueForm {
  int depth = -1;  // of one value, if the call gave one
  bool is_held = false;
};

template <Expression Symbol, int Depth, bool IsHeld>
struct Given {
  static constexpr void assign(const Target& target, ValueForm& form) {
    constexpr Target own = target_in<Symbol>;
    if (own.is_whole() && own.level() == target.level() && std::string_view(own.symbol.name) == target.symbol.name)
      form = {target.is_whole() ? Depth : -1, IsHeld};
  }
};

// Each symbol stands once, in the place where it was first given. So a warm start that gives values again, in the same
// shapes, has the same type.
template <class... Each>
struct Forms {
  static constexpr ValueForm of([[maybe_unused]] const Target& target) {
    ValueForm form;
    (Each::assign(target, form), ...);
    return form;
  }
};

template <class Symbol, class Entry>
inline constexpr bool is_given = false;

template <Expression Symbol, int Depth, bool IsHeld>
inline constexpr bool is_given<Symbol, Given<Symbol, Depth, IsHeld>> = true;

// The forms after those arguments that give a value.
template <class Before, class... Arguments>
struct Amended : std::type_identity<Before> {};

template <class Before, class First, class... Rest>
struct Amended<Before, First, Rest...> : Amended<Before, Rest...> {};

template <class... Each, class Symbol, class Value, class... Rest>
struct Amended<Forms<Each...>, Binding<Symbol, Value>, Rest...> {
  using Own = Given<Symbol, depth_of<std::remove_cvref_t<Value>>, is_scheduled<Binding<Symbol, Value>>>;
  using After =
      std::conditional_t<(is_given<Symbol, Each> || ...),
                         Forms<std::conditional_t<is_given<Symbol, Each>, Own, Each>...>, Forms<Each..., Own>>;
  using type = typename Amended<After, Rest...>::type;
};

template <class... Arguments>
struct Inherited : std::type_identity<Forms<>> {};

template <class First, class... Rest>
struct Inherited<First, Rest...> : Inherited<Rest...> {};

template <class First, class... Rest>
  requires is_warm_start<First>
struct Inherited<First, Rest...> : std::type_identity<typename First::Forms> {};

template <class... Arguments>
using FormsOf = typename Amended<typename Inherited<Arguments...>::type, Arguments...>::type;

template <class Inner, int Depth>
struct Nested : std::type_identity<std::vector<typename Nested<Inner, Depth - 1>::type>> {};

template <class Inner>
struct Nested<Inner, 0> : std::type_identity<Inner> {};

// The extents of a symbol are arrays, and those of sites and of held values are vectors.
template <Real R, Expression Symbol, class F>
class FormOfSymbol {
  static constexpr Target target = target_in<Symbol>;
  static constexpr ValueForm form = F::of(target);
  static constexpr Shape shape = target.shape;
  static constexpr bool is_field = target.symbol.is_field();
  static constexpr int depth = form.depth >= 0 ? form.depth : shape.axes() + (is_field ? 1 : 0);
  static constexpr bool is_flat = depth < shape.axes() || (is_field && depth == shape.axes());
  static constexpr int vectors = !is_field ? 0 : is_flat ? depth : depth - shape.axes();

  using Inner = std::conditional_t<!is_flat, Shaped<R, shape.rows, shape.columns, shape.is_complex>,
                                   Shaped<R, (depth == 0 || is_field ? 0 : shape.elements()), 0, shape.is_complex>>;

 public:
  using Value = typename Nested<Inner, vectors + (form.is_held ? 1 : 0)>::type;

  // get(places, i) is number i of the symbol.
  template <class M, class Get>
  static Value from(const Inputs<M, R>& inputs, Get get) {
    const Places places = inputs.places(target);
    std::size_t lengths[7] = {places.parts()};
    std::ranges::copy(places.spelling.lengths, lengths + 1);
    Value value;
    std::size_t next = 0;
    fill(value, lengths + (form.is_held ? 0 : 1), [&] {
      if (next == places.size()) reject_shape();
      return get(places, next++);
    });
    if (next != places.size()) reject_shape();
    return value;
  }

 private:
  // A result can be assigned to one of another type.
  [[noreturn]] static void reject_shape() {
    reject({target.name(), " has another shape in this result than in the one that it was assigned to; give it in the ",
            "same shape in both calls"});
  }

  template <class Part, class Next>
  static void fill(Part& part, [[maybe_unused]] const std::size_t* lengths, const Next& next) {
    if constexpr (SizedRange<Part>) {
      if constexpr (requires { part.resize(0); }) part.resize(*lengths);
      for (auto& each : part) fill(each, lengths + 1, next);
    } else if constexpr (is_complex_number<Part>) {
      part = Part{next(), next()};
    } else {
      part = next();
    }
  }
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET::adjoint
