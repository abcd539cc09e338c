// How numbers, names, functions and operators are written, as text or as LaTeX.
#pragma once

#include <algorithm>
#include <array>
#include <discretum/core/errors.hpp>
#include <discretum/expression/token.hpp>
#include <discretum/io/unicode.hpp>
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
    if (shape.is_complex && element >= 0)
      return part(static_cast<Part>(element % 2), symbol(name, {shape.rows, shape.columns}, element / 2, dots, when));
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
    // As on paper, omega_0, x1 and k_on have an index.
    const std::string spelt = with_plain_digits(name);
    const std::size_t bar = spelt.find('_', 1);
    const bool has_bar = bar != std::string::npos && bar + 1 < spelt.size();
    const std::size_t stem = has_bar ? bar : larger(spelt.find_last_not_of("0123456789") + 1, std::size_t{1});
    if (stem < spelt.size()) indices.insert(indices.begin(), latex_name(spelt.substr(has_bar ? stem + 1 : stem)));
    if (!when.empty()) indices.push_back(when);
    std::string text = latex_name(spelt.substr(0, stem));
    if (dots > 0)
      text = dots <= 2 ? join({dots == 1 ? "\\dot{" : "\\ddot{", text, "}"})
                       : join({"\\overset{(", dots, ")}{", text, "}"});
    return {indices.empty() ? text : join({text, "_{", listed(indices, ","), "}"})};
  }

  [[nodiscard]] Written part(Part which, const Written& z) const {
    if (latex_ && which == Part::conj) return {join({"\\overline{", z.text, "}"})};
    const char* const names[] = {pick("real", "Re"), pick("imag", "Im"), "conj", "arg"};
    return call(names[static_cast<int>(which)], {z});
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
    unicode::each_letter(words, [&](char32_t letter, std::string_view bytes) {
      if (letter < 128 && std::string_view("_#$%&{}").find(bytes) != std::string_view::npos) text += '\\';
      if (const std::string math = command_of(letter); !math.empty()) return append(text, {"\\ensuremath{", math, "}"});
      // LaTeX knows the accented Latin letters. Any other shows as its code, which at least tells names apart.
      const bool is_known = letter < 127 || (letter >= 0xC0 && letter <= 0xFF && letter != 0xD0 && letter != 0xDE &&
                                             letter != 0xF0 && letter != 0xFE);
      if (letter < ' ' || !is_known) return append(text, {"\\#", static_cast<unsigned>(letter), ";"});
      text += bytes;
    });
    return text;
  }

  static std::string listed(const std::vector<std::string>& items, const char* separator) {
    std::string text;
    for (std::size_t i = 0; i < items.size(); ++i) append(text, {i == 0 ? "" : separator, items[i]});
    return text;
  }

 private:
  // In the order of Unicode, from U+03B1 on. A capital is 32 places before, and many are Latin letters.
  static constexpr std::array<std::array<const char*, 2>, 25> greek{
      {{"\\alpha", "A"},       {"\\beta", "B"},          {"\\gamma", "\\Gamma"},
       {"\\delta", "\\Delta"}, {"\\epsilon", "E"},       {"\\zeta", "Z"},
       {"\\eta", "H"},         {"\\theta", "\\Theta"},   {"\\iota", "I"},
       {"\\kappa", "K"},       {"\\lambda", "\\Lambda"}, {"\\mu", "M"},
       {"\\nu", "N"},          {"\\xi", "\\Xi"},         {"o", "O"},
       {"\\pi", "\\Pi"},       {"\\rho", "P"},           {"\\varsigma", ""},
       {"\\sigma", "\\Sigma"}, {"\\tau", "T"},           {"\\upsilon", "\\Upsilon"},
       {"\\phi", "\\Phi"},     {"\\chi", "X"},           {"\\psi", "\\Psi"},
       {"\\omega", "\\Omega"}}};

  static constexpr std::pair<char32_t, const char*> other_letters[] = {{0x3D1, "\\vartheta"},
                                                                       {0x3D5, "\\varphi"},
                                                                       {0x3F5, "\\varepsilon"},
                                                                       {0x3F1, "\\varrho"},
                                                                       {0x3D6, "\\varpi"},
                                                                       {0xB5, "\\mu"},
                                                                       {0x2126, "\\Omega"},
                                                                       {0x210F, "\\hbar"},
                                                                       {0x127, "\\hbar"},
                                                                       {0x2113, "\\ell"},
                                                                       {0x221E, "\\infty"},
                                                                       {0x2032, "\\prime"},
                                                                       {'<', "<"},
                                                                       {'>', ">"},
                                                                       {'\\', "\\backslash"},
                                                                       {'~', "\\sim"},
                                                                       {'^', "\\wedge"}};

  // What stands for a letter in math mode, or nothing.
  static std::string command_of(char32_t letter) {
    if (letter >= 0x3B1 && letter < 0x3B1 + greek.size()) return greek[letter - 0x3B1][0];
    if (letter >= 0x391 && letter < 0x391 + greek.size()) return greek[letter - 0x391][1];
    for (const auto& [code, command] : other_letters) {
      if (code == letter) return command;
    }
    return {};
  }

  static std::string with_plain_digits(const std::string& name) {
    std::string text;
    unicode::each_letter(name, [&](char32_t letter, std::string_view bytes) {
      const bool is_subscript = letter >= 0x2080 && letter <= 0x2089;
      text += is_subscript ? std::string_view("0123456789").substr(letter - 0x2080, 1) : bytes;
    });
    return text;
  }

  // A Greek letter may be spelt either way.
  static std::string latex_name(const std::string& name) {
    std::u32string letters;
    unicode::each_letter(name, [&](char32_t letter, std::string_view /*bytes*/) { letters += letter; });
    if (letters.size() == 1 && !command_of(letters[0]).empty()) return join({"{", command_of(letters[0]), "}"});
    const auto is_spelt = [&](const char* command) { return command[0] == '\\' && name == command + 1; };
    const bool is_greek =
        std::ranges::any_of(greek, [&](const auto& cases) { return is_spelt(cases[0]) || is_spelt(cases[1]); });
    if (is_greek || std::ranges::any_of(other_letters,
                                        [&](const auto& other) { return other.first > 127 && is_spelt(other.second); }))
      return join({"{\\", name, "}"});
    const bool is_letter = name.size() == 1 && (name[0] | 0x20) >= 'a' && (name[0] | 0x20) <= 'z';
    const bool is_number = !name.empty() && name.find_first_not_of("0123456789") == std::string::npos;
    return is_letter || is_number ? name : join({"\\textit{", escaped(name), "}"});
  }

  bool latex_;
};

}  // namespace discretum::detail
