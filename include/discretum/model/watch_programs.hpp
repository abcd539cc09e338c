// The programs that a search for zeros asks of a model, and the rates with which a point moves in time.
#pragma once

#include <discretum/model/initialisation.hpp>
#include <discretum/model/readout.hpp>
#include <discretum/numeric/zero_search.hpp>

namespace discretum::detail {

// (t, point) -> for each function its value, its D, and the size of its terms. Then come their paces: the inverse of
// the time in which each sine within them turns by a radian, or another feature as narrow can pass.
class WatchRequest {
 public:
  constexpr WatchRequest(Derivation& model, const int* orders)
      : graph_(model.graph), context_(model, nullptr), orders_(orders) {}

  // The pace is that of the first `paced` functions.
  constexpr Request of(const Ids& functions, int paced, Signature signature) {
    Ids& outputs = signature.outputs;
    outputs.size = 0;
    Dependencies used(graph_);
    for (int j = 0; j < functions.size; ++j) {
      outputs.push(functions[j]);
      outputs.push(context_.rate_of_change(functions[j]));
      outputs.push(j < paced ? terms_of(functions[j]) : zero);
      if (j < paced) used.add(functions[j]);
    }
    Ids paces;
    for (const Id id : used) {
      const Vertex v = graph_.vertex[id];
      const Id width = (v.reads & reads::varying) != 0 && paces.size < most_features ? width_of_feature(v) : zero;
      if (width != zero) paces.push(graph_.divide(size_of(context_.rate_of_change(v.a)), width));
    }
    switching::forgo_missing_derivatives(graph_, outputs, orders_);
    switching::forgo_missing_derivatives(graph_, paces, orders_);
    for (const Id pace : paces) outputs.push(pace);
    signature.as_written = true;
    return {graph_, signature};
  }

 private:
  static constexpr int most_features = 64;

  constexpr Id size_of(Id x) { return graph_.call(function_index<fn::Abs>, x); }

  // How far the argument may move before the function has shown something new, or zero if it has no such scale.
  constexpr Id width_of_feature(const Vertex& v) {
    const auto half = [&] { return graph_.multiply(graph_.ratio({1, 2}), size_of(v.a)); };
    const auto is = [&](auto entry) { return v.op == Op::call && v.c == function_index<decltype(entry)>; };
    if (is(fn::Sin{}) || is(fn::Cos{}) || is(fn::Tan{})) return one;
    if (is(fn::Exp{}) || is(fn::Tanh{}) || is(fn::Atan{}) || is(fn::Cosh{})) return graph_.add(one, half());
    return v.op == Op::power && v.b < 0 ? half() : zero;
  }

  // Times epsilon, this is about the rounding error of the function.
  constexpr Id terms_of(Id function) {
    const Vertex v = graph_.vertex[unsigned_id(function)];
    Id sum = v.op == Op::add ? size_of(v.a) : zero;
    for (const Partial partial : gradient(graph_, function, reads::varying - reads::time))
      sum = graph_.add(sum, size_of(graph_.multiply(partial.derivative, partial.input)));
    return sum;
  }

  Algebra& graph_;
  ReadoutContext context_;
  const int* orders_;
};

// The switches of a SwitchedModel, and then the share of a sliding motion. Those of a lattice read only the time.
template <class M>
struct SwitchSource {
  using Externals = typename M::Externals;
  static constexpr int functions = M::structure.switches + 1;

  static constexpr Request request() {
    Derivation model = M::derivation;
    Ids all;
    for (const Switch& each : model.switches) all.push(each.function);
    all.push(M::plan.share);
    const Ids inputs = M::on_sites ? Ids{{model.time()}, 1} : model.point_inputs();
    const Signature signature{M::structure.constants, inputs, {}};
    return WatchRequest(model, switching::orders_of<Externals>).of(all, functions - 1, signature);
  }

  // The values alone, for tangents.
  struct Values {
    using Externals = SwitchSource::Externals;

    static constexpr Request request() {
      Derivation model = M::derivation;
      Ids all;
      for (const Switch& each : model.switches) all.push(each.function);
      return request_of(model, M::on_sites ? Ids{{model.time()}, 1} : model.point_inputs(), all);
    }
  };
};

// The function of an event, and then the switches within it. It may turn back at any of those without warning.
template <class M, Expression E>
struct EventSource {
  using Externals = typename ReadoutSource<M, E>::Externals;

  using Model = M;

  // All, or else so many. A deferred model has as many as its outline, which sees no switch within `energy`.
  static constexpr Ids functions_in(Request& lowered, int count) {
    constexpr int most_kinks = 64;
    Ids found{{lowered.signature.outputs[0]}, 1};
    SwitchFinder finder(lowered.graph, 0);
    finder.search(Dependencies(lowered.graph, found));
    for (const Switch& each : finder.found()) {
      if (found.size <= most_kinks) found.push(each.function);
    }
    while (found.size < count) found.push(one);
    found.size = count > 0 ? count : found.size;
    return found;
  }

  static constexpr int functions = [] {
    Request lowered = ReadoutSource<M, E>::lowered.request;
    return functions_in(lowered, 0).size;
  }();

  static constexpr Request watching(Derivation model, Request lowered) {
    const Ids found = functions_in(lowered, functions);
    model.graph = lowered.graph;
    return WatchRequest(model, switching::orders_of<Externals>).of(found, functions, lowered.signature);
  }

  static constexpr Request request_from(const Derivation& model) {
    return watching(model, ReadoutSource<M, E>::request_from(model));
  }
  static constexpr Request request() { return watching(M::derivation, ReadoutSource<M, E>::lowered.request); }
};

// (t, point) -> the D of each value of the point.
template <class M>
struct PointRateSource {
  using Externals = typename M::Externals;

  using Model = M;

  static constexpr Request request() { return request_from(M::derivation); }

  static constexpr Request request_from(Derivation model) {
    const Ids inputs = model.point_inputs();
    ReadoutContext context(model, nullptr);
    Ids rates;
    for (int i = 1; i < inputs.size; ++i) {
      const Vertex v = model.graph.vertex[inputs[i]];
      const bool is_held = v.a == input::momentum || v.c == 0 || v.c < model.order[v.b] ||
                           (v.c == model.order[v.b] && M::structure.form == Form::implicit);
      rates.push(is_held ? context.rate_of_change(inputs[i]) : zero);
    }
    switching::forgo_missing_derivatives(model.graph, rates, switching::orders_of<Externals>);
    return request_of(model, inputs, rates);
  }
};

namespace watching {

template <Real T, int N>
Row<BaseOf<T>, N> plain_row(const Row<T, N>& row) {
  Row<BaseOf<T>, N> values{};
  for (int i = 0; i < N; ++i) values[i] = plain(row[i]);
  return values;
}

// The number, or its plain value.
template <Real U, Real T>
U as_number(const T& x) {
  if constexpr (std::same_as<U, T>)
    return x;
  else
    return plain(x);
}

// All that a program of a model's switches reads of a point.
template <class Point>
auto inputs_of(const Point& point) {
  if constexpr (requires { point.values.item; }) {
    return point.values;
  } else {
    return Row<decltype(point.moving_time()), 0>{};
  }
}

// The first Count outputs of a program at a point, without derivatives.
template <class Source, int Count, Real T, int N, class Externals, class Point>
[[gnu::noinline]] Row<BaseOf<T>, Count> run_plainly(const Constants<T, N, Externals>& constants, const Point& point) {
  using R = BaseOf<T>;
  const Evaluator<Source, R> program(Constants<R, N, Externals>{plain_row(constants.values), constants.externals});
  return program.template outputs<Count>(point.time, plain_row(inputs_of(point)));
}

// Puts the functions of a source into a sample, from index `first` on.
template <class Source, class Fixed, class Point, Real R, int N>
void read(const Fixed& constants, const Point& point, R direction, int first, Reading<R, N>& sample) {
  constexpr int count = Compiled<Source>::wanted.signature.outputs.size;
  const Row<R, count> outputs = watching::run_plainly<Source, count>(constants, point);
  for (int j = 0; j < Source::functions; ++j) {
    sample.value[first + j] = outputs[3 * j];
    sample.slope[first + j] = direction * outputs[3 * j + 1];
    sample.noise[first + j] = is_finite(outputs[3 * j + 2]) ? R(epsilon<R>() * outputs[3 * j + 2]) : R(0);
  }
  for (int i = 3 * Source::functions; i < count; ++i)
    sample.pace = is_finite(outputs[i]) ? larger(outputs[i], sample.pace) : sample.pace;
}

// How the time of a zero moves, for a function with these derivatives and this D. It is not finite at a grazing zero.
template <Real T>
T delay_of(const T& function, const BaseOf<T>& rate) {
  T delay(0);
  delay.add_slopes(-1 / rate, function);
  return delay;
}

}  // namespace watching

// How a point moves in time.
template <class M, Real T>
struct Motion {
  // The D of each of its values. With U = T they have their derivatives.
  template <Real U = BaseOf<T>>
  static auto rates(const ConstantsOf<M, T>& constants, const PointOf<M, T>& point) {
    constexpr int size = M::structure.state_size;
    if constexpr (std::same_as<U, BaseOf<T>>)
      return std::to_array(watching::run_plainly<PointRateSource<M>, size>(constants, point).item);
    else
      return std::to_array(
          Evaluator<PointRateSource<M>, T>(constants).template outputs<size>(point.time, point.values).item);
  }

  // Calls f with the index of each value that a step hands to the next.
  template <class F>
  static void each_carried(const PointOf<M, T>& /*point*/, F f) {
    for (const int slot : carried_slots<M>.item) f(static_cast<std::size_t>(slot));
  }
};

namespace watching {

// Gives each value the derivatives of a motion at its rate, for as long as `delay`. Returns whether the state stays
// finite.
template <class M, Real T, class Rate>
bool add_motion(PointOf<M, T>& point, const T& delay, Rate rate) {
  const std::span<T> values = point.writable();
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (rate(i) != 0) values[i].add_slopes(rate(i), delay);
  }
  bool finite = true;
  Motion<M, T>::each_carried(point, [&](std::size_t i) { finite = finite && is_finite(values[i]); });
  return finite;
}

}  // namespace watching
}  // namespace discretum::detail
