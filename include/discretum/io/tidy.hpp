// Sums of products, in which a derived formula is tidied for print: numbers are multiplied out, like terms are
// collected, and terms with the same parameters share them. Long parts get names.
#pragma once

#include <algorithm>
#include <discretum/graph/algebra.hpp>
#include <discretum/io/notation.hpp>

namespace discretum::detail {

struct Factor {
  Written base;
  Fraction exponent{1, 1};
  bool fixed = false;  // a parameter, or the step

  friend bool operator==(const Factor& a, const Factor& b) {
    return a.base.text == b.base.text && a.exponent.p == b.exponent.p && a.exponent.q == b.exponent.q;
  }
};

struct Monomial {
  double coefficient = 1;
  std::vector<Factor> factors;  // the fixed ones first, each kind in the order of the alphabet
};

using Polynomial = std::vector<Monomial>;

class Tidier {
 public:
  Tidier(const Notation& notation, std::string stem) : n_(notation), stem_(std::move(stem)) {}

  static Polynomial number(double value) { return value == 0 ? Polynomial{} : Polynomial{{value, {}}}; }
  static Polynomial atom(const Written& base, bool fixed) { return {{1, {{base, {1, 1}, fixed}}}}; }

  static bool is_fixed(const Polynomial& x) {
    return std::ranges::all_of(x,
                               [](const Monomial& term) { return term.factors.empty() || term.factors.back().fixed; });
  }

  // x + scale y.
  static Polynomial add(Polynomial x, const Polynomial& y, double scale = 1) {
    for (const Monomial& term : y) {
      const auto like = std::ranges::find(x, term.factors, &Monomial::factors);
      const double added = scale * term.coefficient;
      if (like == x.end()) {
        if (added != 0) x.push_back({added, term.factors});
      } else if (magnitude(like->coefficient + added) <= 1e-15 * magnitude(added)) {
        x.erase(like);
      } else {
        like->coefficient += added;
      }
    }
    return x;
  }

  // Only what is fixed is multiplied into a sum.
  Polynomial multiply(const Polynomial& x, const Polynomial& y) {
    if (x.empty() || y.empty()) return {};
    if (y.size() == 1 && is_fixed(y) && !(x.size() == 1 && is_fixed(x))) return multiply(y, x);
    Polynomial result = x.size() == 1 && is_fixed(x) ? y : Polynomial{as_one(y)};
    const Monomial by = as_one(x);
    for (Monomial& term : result) {
      term.coefficient *= by.coefficient;
      for (const Factor& factor : by.factors) include(term, factor);
    }
    return result;
  }

  Polynomial power(const Polynomial& x, Fraction exponent) {
    Monomial term = as_one(x);
    if (exponent.q > 1 && !(term.factors.empty() && term.coefficient > 0))
      return {{1, {{shortened(write(x)), exponent, is_fixed(x)}}}};
    term.coefficient = std::pow(term.coefficient, static_cast<double>(exponent.p) / static_cast<double>(exponent.q));
    for (Factor& factor : term.factors) factor.exponent = factor.exponent * exponent;
    return {term};
  }

  Polynomial call(const std::string& name, const std::vector<Polynomial>& arguments) {
    std::vector<Written> parts;
    parts.reserve(arguments.size());
    for (const Polynomial& argument : arguments) parts.push_back(shortened(write(argument)));
    return atom(n_.call(name, parts), std::ranges::all_of(arguments, is_fixed));
  }

  // The terms, each with its sign. Those with the same fixed factors are one term.
  [[nodiscard]] std::vector<std::string> terms(const Polynomial& x) const {
    std::vector<std::string> texts;
    for (const auto& [negative, term] : grouped(x)) {
      texts.push_back(join({negative        ? (texts.empty() ? "-" : "- ")
                            : texts.empty() ? ""
                                            : "+ ",
                            n_.within(term, Binds::product)}));
    }
    if (texts.empty()) texts.emplace_back("0");
    return texts;
  }

  [[nodiscard]] Written write(const Polynomial& x) const {
    const auto groups = grouped(x);
    if (groups.size() == 1 && !groups[0].first) return groups[0].second;
    return {Notation::listed(terms(x), " "), x.empty() ? Binds::atom : Binds::sum};
  }

  Written shortened(const Written& part) {
    if (part.text.size() <= (n_.is_latex() ? 140U : 70U)) return part;
    const auto index = std::ranges::find(named_, part.text) - named_.begin();
    if (index == std::ssize(named_)) named_.push_back(part.text);
    return name(static_cast<std::size_t>(index));
  }

  [[nodiscard]] Written name(std::size_t index) const { return n_.symbol(join({stem_, index + 1})); }
  [[nodiscard]] const std::vector<std::string>& named() const { return named_; }

 private:
  Monomial as_one(const Polynomial& x) { return x.size() == 1 ? x[0] : atom(shortened(write(x)), is_fixed(x))[0]; }

  static void include(Monomial& term, const Factor& factor) {
    const auto place = std::ranges::find_if(term.factors, [&](const Factor& other) {
      return factor.fixed != other.fixed ? factor.fixed
                                         : std::pair(factor.base.text.size() > 12, factor.base.text) <=
                                               std::pair(other.base.text.size() > 12, other.base.text);
    });
    if (place == term.factors.end() || place->base.text != factor.base.text) {
      term.factors.insert(place, factor);
    } else {
      place->exponent = place->exponent + factor.exponent;
      if (place->exponent.p == 0) term.factors.erase(place);
    }
  }

  // A number that is long in decimals, as a fraction if it is one.
  static std::pair<double, double> as_fraction(double value) {
    if (join({value}).size() <= 7) return {value, 1};
    for (int below = 1; below <= 5040; ++below) {
      const double above = std::round(value * below);
      if (magnitude(above - value * below) <= 8 * epsilon<double>() * above) return {above, below};
    }
    return {value, 1};
  }

  // Without its sign.
  [[nodiscard]] Written write(const Monomial& term) const {
    const auto [above, below] = as_fraction(magnitude(term.coefficient));
    Written sides[2];
    if (above != 1) sides[0] = n_.number(above);
    if (below != 1) sides[1] = n_.number(below);
    for (const Factor& factor : term.factors) {
      Written& side = sides[factor.exponent.p < 0 ? 1 : 0];
      const Written part =
          n_.power(factor.base, factor.exponent.p < 0 ? -factor.exponent.p : factor.exponent.p, factor.exponent.q);
      side = side.text.empty() ? part : n_.product(side, part);
    }
    if (sides[0].text.empty()) sides[0] = n_.number(1);
    return sides[1].text.empty() ? sides[0] : n_.quotient(sides[0], sides[1]);
  }

  // Whether each group is negative, and what it is otherwise.
  [[nodiscard]] std::vector<std::pair<bool, Written>> grouped(const Polynomial& x) const {
    std::vector<std::pair<Monomial, Polynomial>> groups;
    for (const Monomial& term : x) {
      const auto split = std::ranges::find(term.factors, false, &Factor::fixed);
      const std::vector<Factor> common(term.factors.begin(), split);
      auto group = std::ranges::find_if(
          groups, [&](const auto& other) { return !common.empty() && other.first.factors == common; });
      if (group == groups.end()) group = groups.insert(group, {{term.coefficient < 0 ? -1.0 : 1.0, common}, {}});
      group->second.push_back({term.coefficient * group->first.coefficient, {split, term.factors.end()}});
    }
    std::vector<std::pair<bool, Written>> result;
    for (auto& [common, rest] : groups) {
      if (rest.size() == 1) {
        common.coefficient *= rest[0].coefficient;
        common.factors.insert(common.factors.end(), rest[0].factors.begin(), rest[0].factors.end());
      } else {
        const double first = rest[0].coefficient;
        const bool alike = std::ranges::all_of(rest, [&](const Monomial& term) {
          return magnitude(term.coefficient) >= first && std::fmod(term.coefficient, first) == 0;
        });
        common.coefficient *= alike ? first : 1;
        common.factors.push_back({write(add({}, rest, alike ? 1 / first : 1))});
      }
      result.emplace_back(common.coefficient < 0, write(common));
    }
    return result;
  }

  Notation n_;
  std::string stem_;
  std::vector<std::string> named_;
};

}  // namespace discretum::detail
