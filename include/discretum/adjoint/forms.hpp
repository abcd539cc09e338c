// A result gives each symbol in the shape in which the call gave it. This works out that type, and fills it.
#pragma once

#include <discretum/adjoint/inputs.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET::adjoint {

struct ValueForm {
  int depth = -1;  // of one value, if the call gave one
  bool is_held = false;
};

struct Formless {
  static constexpr void inherit(const Target& /*target*/, ValueForm& /*form*/) {}
  static constexpr void assign(const Target& /*target*/, ValueForm& /*form*/) {}
};

template <Expression Symbol, int Depth, bool IsHeld>
struct Given : Formless {
  static constexpr void assign(const Target& target, ValueForm& form) {
    constexpr Target own = target_in<Symbol>;
    if (own.is_whole() && own.level() == target.level() && std::string_view(own.symbol.name) == target.symbol.name)
      form = {target.is_whole() ? Depth : -1, IsHeld};
  }
};

template <class... Each>
struct Forms : Formless {
  static constexpr ValueForm of(const Target& target) {
    ValueForm form;
    inherit(target, form);
    return form;
  }

  static constexpr void inherit([[maybe_unused]] const Target& target, [[maybe_unused]] ValueForm& form) {
    (Each::inherit(target, form), ...);
    (Each::assign(target, form), ...);
  }
};

template <class Argument>
struct FormIn : std::type_identity<Formless> {};

template <class Symbol, class Value>
struct FormIn<Binding<Symbol, Value>>
    : std::type_identity<Given<Symbol, depth_of<std::remove_cvref_t<Value>>, is_scheduled<Binding<Symbol, Value>>>> {};

template <class Argument>
  requires is_warm_start<Argument>
struct FormIn<Argument> : std::type_identity<typename Argument::Forms> {};

template <class... Arguments>
using FormsOf = Forms<typename FormIn<Arguments>::type...>;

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
    fill(value, lengths + (form.is_held ? 0 : 1), [&] { return get(places, next++); });
    return value;
  }

 private:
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
