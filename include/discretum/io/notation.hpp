// How numbers, names, functions and operators are written, as text or as LaTeX.
#pragma once

#include <array>
#include <discretum/core/errors.hpp>
#include <discretum/expression/token.hpp>
#include <numeric>
#include <vector>

namespace discretum::detail {

// How tightly a piece of writing holds together.
enum class Binds : std::uint8_t { choice, relation, sum, product, power, atom };

struct Written {
  std::string text;
  Binds binds = Binds::atom;
};

class Notation {
 public:
  explicit Notation(bool latex) : latex_(latex) {}

  [[nodiscard]] bool is_latex() const { return latex_; }
  [[nodiscard]] const char* pick(const char* text, const char* latex) const { return latex_ ? latex : text; }

  // In brackets, unless it binds at least so tightly.
  [[nodiscard]] std::string within(const Written& part, Binds least) const {
    return part.binds >= least ? part.text : join({pick("(", "\\left("), part.text, pick(")", "\\right)")});
  }

  [[nodiscard]] Written number(double value) const {
    std::string text = join({value});
    const std::size_t exponent = text.find('e');
    if (!latex_ || exponent == std::string::npos) return {text, value < 0 ? Binds::sum : Binds::atom};
    return {join({text.substr(0, exponent), " \\cdot 10^{", std::stoi(text.substr(exponent + 1)), "}"}),
            value < 0 ? Binds::sum : Binds::product};
  }

  // A symbol, with a dot for each derivative, the indices of an element, and an index in time.
  [[nodiscard]] Written symbol(const std::string& name, Shape shape = {}, int element = -1, int dots = 0,
                               const std::string& when = "") const {
    std::vector<std::string> indices;
    if (element >= 0 && shape.columns > 0) indices.push_back(join({element / shape.columns}));
    if (element >= 0 && shape.rows > 0)
      indices.push_back(join({shape.columns > 0 ? element % shape.columns : element}));
    if (!latex_) {
      std::string text = name;
      for (const std::string& index : indices) append(text, {"_", index});
      text.append(static_cast<std::size_t>(dots), '\'');
      return {when.empty() ? text : join({text, "[", when, "]"})};
    }
    const std::size_t stem = larger(name.find_last_not_of("0123456789") + 1, std::size_t{1});
    if (stem < name.size()) indices.insert(indices.begin(), name.substr(stem));
    if (!when.empty()) indices.push_back(when);
    std::string text = latex_name(name.substr(0, stem));
    if (dots > 0)
      text = dots <= 2 ? join({dots == 1 ? "\\dot{" : "\\ddot{", text, "}"})
                       : join({"\\overset{(", dots, ")}{", text, "}"});
    return {indices.empty() ? text : join({text, "_{", listed(indices, ","), "}"})};
  }

  [[nodiscard]] Written call(const std::string& name, const std::vector<Written>& arguments) const {
    std::vector<std::string> texts;
    texts.reserve(arguments.size());
    for (const Written& argument : arguments) texts.push_back(argument.text);
    const std::string inside = listed(texts, ", ");
    if (!latex_) return {join({name, "(", inside, ")"})};
    if (name == "sqrt" || name == "cbrt") return {join({name == "sqrt" ? "\\sqrt{" : "\\sqrt[3]{", inside, "}"})};
    if (name == "abs" || name == "norm")
      return {join({name == "abs" ? "\\left|" : "\\left\\|", inside, name == "abs" ? "\\right|" : "\\right\\|"})};
    const std::string head = name.starts_with('\\') ? name : join({"\\operatorname{", escaped(name), "}"});
    return {join({head, "\\left(", inside, "\\right)"})};
  }

  [[nodiscard]] Written power(const Written& base, const Written& exponent) const {
    const std::string raised = within(base, Binds::atom);
    return {
        latex_ ? join({"{", raised, "}^{", exponent.text, "}"}) : join({raised, "^", within(exponent, Binds::atom)}),
        Binds::power};
  }

  [[nodiscard]] Written power(const Written& base, long long p, long long q) const {
    if (p == 1 && q <= 2) return q == 1 ? base : call("sqrt", {base});
    return power(base, q == 1 ? number(static_cast<double>(p)) : Written{join({p, "/", q}), Binds::product});
  }

  [[nodiscard]] Written product(const Written& a, const Written& b) const {
    const std::string right = within(b, Binds::product);
    const bool before_digit = right.find_first_of("0123456789") == right.find_first_not_of('{');
    return {join({within(a, Binds::product), pick("*", before_digit ? " \\cdot " : "\\, "), right}), Binds::product};
  }

  [[nodiscard]] Written quotient(const Written& a, const Written& b) const {
    if (latex_) return {join({"\\frac{", a.text, "}{", b.text, "}"}), Binds::power};
    return {join({within(a, Binds::product), "/", within(b, Binds::power)}), Binds::product};
  }

  // The right side must bind more tightly, as in a - (b + c).
  [[nodiscard]] Written infix(const Written& a, const char* sign, const Written& b, Binds binds) const {
    return {join({within(a, binds), " ", sign, " ", within(b, static_cast<Binds>(static_cast<int>(binds) + 1))}),
            binds};
  }

  // Words, safe in LaTeX's text mode.
  static std::string escaped(const std::string& words) {
    std::string text;
    for (const char letter : words) {
      if (std::string_view("_#$%&{}").find(letter) != std::string_view::npos) text += '\\';
      const bool unsafe = letter < ' ' || letter == '\\' || letter == '^' || letter == '~';
      append(text, {letter == '<' ? "$<$" : letter == '>' ? "$>$" : unsafe ? "?" : std::string(1, letter)});
    }
    return text;
  }

  static std::string listed(const std::vector<std::string>& items, const char* separator) {
    std::string text;
    for (std::size_t i = 0; i < items.size(); ++i) append(text, {i == 0 ? "" : separator, items[i]});
    return text;
  }

 private:
  // The Greek letters are in the order of Unicode, from U+03B1 on, so a name may be spelt either way.
  static std::string latex_name(const std::string& name) {
    static constexpr std::array greek{"alpha", "beta", "gamma", "delta",    "epsilon", "zeta", "eta",
                                      "theta", "iota", "kappa", "lambda",   "mu",      "nu",   "xi",
                                      "",      "pi",   "rho",   "varsigma", "sigma",   "tau",  "upsilon",
                                      "phi",   "chi",  "psi",   "omega"};
    static constexpr std::array capitals{"Gamma", "Delta", "Theta", "Lambda", "Xi",
                                         "Pi",    "Sigma", "Phi",   "Psi",    "Omega"};
    const auto code = name.size() == 2 && (name[0] & 0xE0) == 0xC0
                          ? static_cast<std::size_t>((name[0] & 0x1F) * 64 + (name[1] & 0x3F))
                          : 0;
    for (std::size_t i = 0; i < greek.size(); ++i) {
      if (*greek[i] != '\0' && (name == greek[i] || code == 0x3B1 + i)) return join({"{\\", greek[i], "}"});
    }
    for (const char* capital : capitals) {
      if (name == capital) return join({"{\\", capital, "}"});
    }
    const bool is_letter = name.size() == 1 && (name[0] | 0x20) >= 'a' && (name[0] | 0x20) <= 'z';
    return is_letter ? name : join({"\\textit{", escaped(name), "}"});
  }

  bool latex_;
};

}  // namespace discretum::detail
