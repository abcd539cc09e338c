// The samples and parameters that a call gives to a formula.
#pragma once

#include <discretum/calculus/stencil.hpp>
#include <discretum/core/grid.hpp>
#include <discretum/model/values.hpp>
#include <tuple>

namespace discretum::detail {

// A range of N + 1 values, or samples that know which points they cover.
template <SizedRange Range>
class SampleInput {
 public:
  SampleInput(const Target& target, const Range& range, std::size_t points)
      : target_(&target), first_(std::ranges::begin(range)) {
    const std::size_t count = detail::length_of(range);
    std::size_t start = 0;
    if constexpr (requires { range.first_index(); }) {
      start = range.first_index();
      require_length(target, " samples", range.grid_size(), points);
    } else {
      require_length(target, " samples", count, points);
    }
    covers = {static_cast<std::int64_t>(start), static_cast<std::int64_t>(start + count) - 1};
    for (std::size_t k = 0; depth_of<Range> > 1 && k < count; ++k)
      check_lengths(first_[static_cast<std::ptrdiff_t>(k)], true);
  }

  template <Real T>
  [[nodiscard]] DISCRETUM_FUSED T get(std::int64_t k, int element) const {
    return element_of<T>(first_[static_cast<std::ptrdiff_t>(k - covers.first)], element);
  }

  template <Real T>
  void require_finite() const {
    for (std::int64_t k = covers.first; k <= covers.last; ++k) {
      for (int i = 0; i < target_->shape.size(); ++i) {
        if (!is_finite(get<T>(k, i)))
          reject({target_->name(i), " is ", get<T>(k, i), " at point ", k, "; give it finite samples"});
      }
    }
  }

  Stretch covers{};

 private:
  template <class Value>
  void check_lengths(const Value& value, bool outermost) const {
    if constexpr (SizedRange<Value>) {
      const Shape shape = target_->shape;
      const auto needed = static_cast<std::size_t>(!outermost             ? shape.columns
                                                   : depth_of<Value> == 1 ? shape.size()
                                                                          : shape.rows);
      if (detail::length_of(value) != needed)
        require_length(*target_, " values at a point", detail::length_of(value), needed);
      for (const auto& part : value) check_lengths(part, false);
    }
  }

  template <Real T, class Value>
  DISCRETUM_FUSED static T element_of(const Value& value, int element) {
    if constexpr (depth_of<Value> == 0) {
      return detail::to_real<T>(value);
    } else {
      const auto i = static_cast<std::size_t>(element);
      std::size_t inner = 1;
      if constexpr (depth_of<Value> > 1) inner = detail::length_of(detail::element_at(value, 0));
      return element_of<T>(detail::element_at(value, i / inner), static_cast<int>(i % inner));
    }
  }

  const Target* target_;
  decltype(std::ranges::begin(std::declval<const Range&>())) first_;
};

// Whether this argument gives the whole of a variable.
template <class Argument>
constexpr bool binds(const SymbolTable& table, int variable) {
  const Target& target = target_in<typename Argument::Symbol>;
  return target.valid && target.is_whole() && target.level() == 0 &&
         table.find(target.symbol.name, target.symbol.syntax, target.symbol.shape) == variable;
}

// Each symbol needs one value: a range for an unknown, numbers for a parameter. Values for other symbols do no harm.
template <class... Arguments>
constexpr Diagnosis check_samples(const SymbolTable& table) {
  Diagnosis diagnosis;
  if constexpr (!(is_binding<Arguments> && ...)) {
    diagnosis.report(Fault::not_an_argument);
  } else {
    for (int v = 0; v < table.size(); ++v) {
      const Variable& variable = table[v];
      [[maybe_unused]] const auto fits = [&](int depth) {
        return variable.is_unknown()
                   ? depth >= 1 + smaller(variable.shape.axes(), 1) && depth <= 1 + variable.shape.axes()
                   : depth >= 0 && depth <= variable.shape.axes();
      };
      const int count = (0 + ... + (detail::binds<Arguments>(table, v) ? 1 : 0));
      if (variable.shape.is_complex) diagnosis.report(Fault::complex_samples, variable.name);
      if (count != 1 && variable.role != Syntax::integral)
        diagnosis.report(count == 0 ? Fault::no_value : Fault::two_values, variable.name);
      if (((detail::binds<Arguments>(table, v) && !fits(depth_of<typename Arguments::Given>)) || ...)) {
        diagnosis.report(variable.is_unknown() ? Fault::not_samples : Fault::not_a_value, variable.name);
      }
    }
  }
  return diagnosis;
}

template <class Argument>
struct SampleScalar : std::type_identity<int> {};
template <class Symbol, class Value>
struct SampleScalar<Binding<Symbol, Value>> : NumberIn<std::remove_cvref_t<Value>> {};

template <Number G, class... Arguments>
using SampleScalarFor = RealFor<G, typename SampleScalar<Arguments>::type...>;

// The argument that gives a variable of M.
template <class M, int Index, class First, class... Rest>
constexpr const auto& binding_of(const First& first, const Rest&... rest) {
  if constexpr (detail::binds<First>(M::table, Index)) {
    return first;
  } else {
    return detail::binding_of<M, Index>(rest...);
  }
}

// Puts a parameter among the constants, and makes an input of an unknown.
template <class M, int Index, Real T, class... Arguments>
auto take_variable([[maybe_unused]] T* constants, [[maybe_unused]] std::size_t points, const Arguments&... arguments) {
  if constexpr (M::table[Index].role == Syntax::integral) {
    return nullptr;
  } else {
    const auto& binding = detail::binding_of<M, Index>(arguments...);
    const Target& target = target_in<typename std::remove_cvref_t<decltype(binding)>::Symbol>;
    if constexpr (M::table[Index].is_unknown()) {
      return SampleInput<std::remove_cvref_t<decltype(binding.value)>>(target, binding.value, points);
    } else {
      detail::copy_value(target, binding.value, constants + M::table[Index].first);
      return nullptr;
    }
  }
}

template <class M, Real T, class... Arguments, int... Index>
auto take_variables([[maybe_unused]] T* constants, [[maybe_unused]] std::size_t points,
                    std::integer_sequence<int, Index...> /*variables*/, const Arguments&... arguments) {
  return std::tuple<decltype(detail::take_variable<M, Index>(constants, points, arguments...))...>{
      detail::take_variable<M, Index>(constants, points, arguments...)...};
}

}  // namespace discretum::detail
