// Puts a scheme behind the interface of model.hpp. Only the public interface of the library is used.
//
// A model is written in natural units, as in D(x) == ux / ut * f(x / ux, t / ut). Its units and its stiffness are
// parameters, so it is compiled once for all of them.
#pragma once

#include <array>
#include <cmath>
#include <complex>
#include <discretum/discretum.hpp>
#include <discretum/gradient.hpp>
#include <tuple>
#include "model.hpp"

namespace zoo {
using namespace discretum;

inline constexpr auto drive = param<"drive">;
inline constexpr auto knobs = param<"knobs", 7>;
inline constexpr auto ux = knobs[0_c];
inline constexpr auto uy = knobs[1_c];
inline constexpr auto ut = knobs[2_c];
inline constexpr auto weight = knobs[3_c];
inline constexpr auto K = knobs[4_c] / (1_c + exp(knobs[5_c] * (t / ut - knobs[6_c])));

inline std::array<double, 7> knobs_of(const Trial& trial) {
  const auto [first, second, time, factor] = trial.units;
  return {first, second, time, factor, trial.stiffness.size, trial.stiffness.fall, trial.stiffness.time};
}

// Far more steps than any trial needs, so that a run which crawls ends as a failure.
inline constexpr int step_limit = 20'000;

enum class Unit { none, first, second };
enum class Source { start, idle, zero };

// An unknown or its derivative, with a value of its shape. The parts that come from the start make up the state.
template <class Symbol, class Value>
struct Part {
  Symbol symbol;
  Value shape;
  Unit unit = Unit::first;
  int order = 0;  // how often the unit of time divides it
  Source source = Source::start;
};

template <class Symbol, class Value>
Part<Symbol, Value> part(Symbol symbol, Value shape, Unit unit = Unit::first, int order = 0) {
  return {symbol, shape, unit, order};
}

template <class Symbol, class Value>
auto velocity(Symbol symbol, Value shape, Unit unit = Unit::first) {
  return part(D(symbol), shape, unit, 1);
}

template <class Symbol, class Value = double>
Part<Symbol, Value> idle(Symbol symbol, Value shape = {}) {
  return {symbol, shape, Unit::none, 0, Source::idle};
}

template <class Symbol>
auto idle_velocity(Symbol symbol) {
  return Part<decltype(D(symbol)), double>{D(symbol), 0, Unit::none, 1, Source::zero};
}

inline double scale_of(Unit unit, int order, const Units& units) {
  const double own = unit == Unit::first ? units.first : unit == Unit::second ? units.second : 1;
  return own / std::pow(units.time, order);
}

// Deals out the numbers of a trial, one after the other.
struct Dealer {
  const Trial& trial;
  std::size_t next = 0;

  template <class Value>
  void fill(Value& value, Source source, double scale) {
    if constexpr (std::same_as<Value, double>) {
      value = scale * (source == Source::start ? trial.start.at(next++) : source == Source::idle ? trial.idle : 0);
    } else if constexpr (std::same_as<Value, std::complex<double>>) {
      std::array<double, 2> parts{};
      fill(parts, source, scale);
      value = {parts[0], parts[1]};
    } else {
      for (auto& element : value) fill(element, source, scale);
    }
  }

  template <class Symbol, class Value>
  auto binding(const Part<Symbol, Value>& part) {
    Value value = part.shape;
    fill(value, part.source, scale_of(part.unit, part.order, trial.units));
    return part.symbol = std::move(value);
  }
};

template <class Value>
void append(Values& all, const Value& value, double scale) {
  if constexpr (std::is_arithmetic_v<Value>)
    all.push_back(value * scale);
  else if constexpr (std::same_as<Value, std::complex<double>>)
    append(all, std::array{value.real(), value.imag()}, scale);
  else
    for (const auto& element : value) append(all, element, scale);
}

// The arguments of a model that has no sites.
struct NoSites {
  std::tuple<> operator()(const Trial& /*trial*/) const { return {}; }
};

// Those of a model whose sites are the same in every trial.
template <class... Arguments>
auto always(Arguments... arguments) {
  return [=](const Trial& /*trial*/) { return std::tuple(arguments...); };
}

// A scheme, its parts, and a function that gives the other arguments of a trial.
template <class Scheme, class Others, class... Parts>
class Specimen {
 public:
  Specimen(Scheme scheme, Others others, Parts... parts) : scheme_(scheme), others_(others), parts_(parts...) {}

  // Each span and each gradient is compiled only if it is asked for.
  template <Span... Spans>
  [[nodiscard]] Runner runner() const {
    const auto run = [*this](const Trial& trial) {
      Result result;
      ((trial.span == Spans ? void(result = run_on<Spans>(trial)) : void()), ...);
      return result;
    };
    return {run, {Spans...}};
  }

  template <Span... Spans, class Cost>
  [[nodiscard]] Runner with_gradient(Runner runner, Cost cost) const {
    runner.gradient = [*this, cost](const Trial& trial) {
      Slopes slopes;
      ((trial.span == Spans ? void(slopes = slopes_on<Spans>(trial, cost)) : void()), ...);
      return slopes;
    };
    runner.gradient_spans = {Spans...};
    return runner;
  }

 private:
  template <Span S, class Call>
  auto call_on(const Trial& trial, Call call) const {
    const double from = trial.from * trial.units.time;
    const double to = trial.to * trial.units.time;
    const auto with_parts = [&](const Parts&... parts) {
      Dealer dealer{trial};
      const std::tuple values{dealer.binding(parts)..., knobs = knobs_of(trial), drive = double{trial.drive}};
      if constexpr (S == Span::grid) {
        return std::apply(call, std::tuple_cat(std::tuple(Grid{from, to, trial.steps}), others_(trial), values));
      } else {
        const std::tuple span{
            Adaptive{from, to, Tolerance{trial.relative, trial.absolute}}, max_steps(step_limit),
            tolerance(parts.symbol, trial.absolute * scale_of(parts.unit, parts.order, trial.units))...};
        return std::apply(call, std::tuple_cat(span, others_(trial), values));
      }
    };
    return std::apply(with_parts, parts_);
  }

  template <Span S>
  [[nodiscard]] Result run_on(const Trial& trial) const {
    const auto path = call_on<S>(trial, [&](const auto&... arguments) { return solve(scheme_, arguments...); });
    const auto end = path.back();
    Result result{{}, static_cast<long>(path.statistics().steps)};
    const auto read = [&](const auto& part) {
      if (part.source == Source::start)
        append(result.end, end[part.symbol], 1 / scale_of(part.unit, part.order, trial.units));
    };
    std::apply([&](const Parts&... parts) { (read(parts), ...); }, parts_);
    return result;
  }

  template <Span S, class Cost>
  [[nodiscard]] Slopes slopes_on(const Trial& trial, const Cost& cost) const {
    const auto& first = std::get<0>(parts_);
    const auto found = call_on<S>(trial, [&](const auto& span, const auto&... arguments) {
      return gradient(scheme_, span, of(cost), with_respect_to(drive, first.symbol), arguments...);
    });
    Slopes slopes{found.value(), found[drive], {}};
    append(slopes.by_start, found[first.symbol], scale_of(first.unit, first.order, trial.units));
    return slopes;
  }

  Scheme scheme_;
  Others others_;
  std::tuple<Parts...> parts_;
};

template <class S>
Runner on_grid(const S& specimen) {
  return specimen.template runner<Span::grid>();
}

template <class S>
Runner on_both_spans(const S& specimen) {
  return specimen.template runner<Span::grid, Span::adaptive>();
}

// With the gradient of this cost on a grid.
template <class S, class Cost>
Runner on_both_spans(const S& specimen, const Cost& cost) {
  return specimen.template with_gradient<Span::grid>(on_both_spans(specimen), cost);
}

}  // namespace zoo
