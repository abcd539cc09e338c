// The value of any expression at a point of a solution.
#pragma once

#include <boost/hana/length.hpp>
#include <discretum/model/consistency.hpp>
#include <discretum/model/switched_model.hpp>
#include <discretum/model/target.hpp>

namespace discretum::detail {

struct Readout {
  Request request;
  Diagnosis diagnosis;
  bool needs_regular_mass = false;
};

constexpr Readout lower_readout(Derivation model, Tape tape, int numbers, const int* external_slots) {
  const Sort sort = tape.back().shape.sort;
  if (sort >= Sort::equation) model.report(sort == Sort::invalid ? Fault::reported : Fault::not_readable);
  Signature signature{model.structure.constants + numbers, model.point_inputs(), {}, true};
  bool has_solved = false;
  if (model.ok()) {
    ReadoutContext context(model, external_slots, ReadoutContext::has_partial(tape));
    for (const Id id : lower(model.graph, context, tape)) signature.outputs.push(id);
    has_solved = context.has_solved();
  }
  return {{model.graph, signature}, model.structure.diagnosis, has_solved && model.structure.has_mass_matrix};
}

// (t, point) -> the elements of E. The numbers and callables that E captured follow the model's.
template <class M, Expression E>
struct ReadoutSource {
  using Externals = decltype(hana::concat(std::declval<typename M::Externals>(), std::declval<ExternalsOf<E>>()));
  static constexpr int own_externals = decltype(hana::length(std::declval<typename M::Externals>()))::value;
  using Model = M;

  static constexpr Readout from(const Derivation& model) {
    return lower_readout(model, tokens_of<E>, number_count<E>, external_slots<Externals>.item + own_externals);
  }

  static constexpr Readout lowered = from(M::derivation);
  static constexpr Request request_from(const Derivation& model) { return from(model).request; }
  static constexpr Request request() { return lowered.request; }
};

// A real and an imaginary part. For numbers, <discretum/complex.hpp> makes it std::complex.
template <class T>
struct PairChoice : std::type_identity<std::array<T, 2>> {};

template <class T, bool IsComplex>
using Entry = typename std::conditional_t<IsComplex, PairChoice<Usual<T>>, std::type_identity<Usual<T>>>::type;

// An entry, or std::array of entries, or std::array of those.
template <class T, int Rows, int Columns, bool IsComplex>
using Shaped = std::conditional_t<
    Rows == 0, Entry<T, IsComplex>,
    std::array<std::conditional_t<Columns == 0, Entry<T, IsComplex>,
                                  std::array<Entry<T, IsComplex>, static_cast<std::size_t>(Columns)>>,
               static_cast<std::size_t>(Rows)>>;

template <class T, int Rows, int Columns, bool IsComplex>
Shaped<T, Rows, Columns, IsComplex> shaped(const T* elements) {
  if constexpr (Rows > 0) {
    Shaped<T, Rows, Columns, IsComplex> value;
    for (auto& row : value) {
      row = detail::shaped<T, Columns, 0, IsComplex>(elements);
      elements += Shape{Columns, 0, Sort::number, IsComplex}.size();
    }
    return value;
  } else if constexpr (IsComplex) {
    return {elements[0], elements[1]};
  } else {
    return *elements;
  }
}

template <Real T>
[[noreturn]] DISCRETUM_COLD void reject_reading(T value, T time) {
  reject({"the expression that was read is ", value, " at t = ", time,
          "; keep its functions and divisions within their domains, with `where` if need be"});
}

template <Real T, int N, class A, int K, class B>
DISCRETUM_INLINE auto joined(const Constants<T, N, A>& first, const Constants<T, K, B>& second) {
  auto externals = hana::concat(first.externals, second.externals);
  Constants<T, N + K, decltype(externals)> all{{}, std::move(externals)};
  for (int i = 0; i < N; ++i) all.values[i] = first.values[i];
  for (int i = 0; i < K; ++i) all.values[N + i] = second.values[i];
  return all;
}

// Reads E at the points of one run.
template <class M, Expression E, Real T>
class Reader {
  using Source = ReadoutSource<M, E>;
  static constexpr int slot = [] {
    constexpr Target target = target_in<E>;
    const int found = target.is_parameter() || target.symbol.is_orientation() ? -1 : target.slot_in(M::table);
    return found >= 0 && target.level() < M::table[M::table.find(target.symbol.name)].whole_levels ? found : -1;
  }();

 public:
  static constexpr int size = shape_of<E>.size();
  using Value = Shaped<T, shape_of<E>.rows, shape_of<E>.columns, shape_of<E>.is_complex>;

  Reader() = default;
  explicit Reader(const E& expression) : own_{detail::numbers_in<T>(expression), detail::externals_in(expression)} {}

  // The elements, finite or not.
  DISCRETUM_FUSED Row<T, size> elements(const ConstantsOf<M, T>& constants, const PointOf<M, T>& point) const {
    Row<T, size> values{};
    if constexpr (slot >= 0) {
      for (int i = 0; i < size; ++i) values[i] = point.values[slot + i];
    } else if constexpr (constexpr Diagnosis found = Source::lowered.diagnosis; Check<found>::ok) {
      values = compute(constants, point);
    }
    return values;
  }

  template <class F>
  auto map(const ConstantsOf<M, T>& constants, const PointOf<M, T>& point, F f) const {
    return f(elements(constants, point));
  }

  Value operator()(const ConstantsOf<M, T>& constants, const PointOf<M, T>& point) const {
    const Row<T, size> values = elements(constants, point);
    for (int i = 0; slot < 0 && i < size; ++i) {
      if (!is_finite(values[i])) detail::reject_reading(plain(values[i]), point.time);
    }
    return detail::shaped<T, shape_of<E>.rows, shape_of<E>.columns, shape_of<E>.is_complex>(values.item);
  }

 private:
  [[gnu::noinline]] Row<T, size> compute(const ConstantsOf<M, T>& constants, const PointOf<M, T>& point) const {
    if constexpr (Source::lowered.needs_regular_mass) {
      if (Consistency<M, T>(constants).has_singular_mass(point))
        reject(
            {"with a singular mass matrix, a result has only the derivatives that the equations read; to read another, "
             "make it an unknown, as in z == D(x)"});
    }
    if constexpr (may_slide) {
      if (plain(constants.values[RegimeSlots(M::structure).sliding]) != 0)
        return compute_in<SwitchedModel<M>>(constants, point);
    }
    return compute_in<M>(constants, point);
  }

  template <class Model>
  DISCRETUM_FUSED Row<T, size> compute_in(const ConstantsOf<M, T>& constants, const PointOf<M, T>& point) const {
    return Evaluator<ReadoutSource<Model, E>, T>(detail::joined(constants, own_))
        .template outputs<size>(point.moving_time(), point.values);
  }

  // While a run slides along a switch, its derivatives are those of the sliding motion.
  static constexpr bool may_slide = [] {
    bool differentiates = false;
    for (const Token& token : tokens_of<E>) differentiates = differentiates || token.syntax == Syntax::derivative;
    return M::structure.may_stick && differentiates && std::same_as<M, typename NaturalChoice<M>::type>;
  }();

  Constants<T, number_count<E>, ExternalsOf<E>> own_;
};

}  // namespace discretum::detail
