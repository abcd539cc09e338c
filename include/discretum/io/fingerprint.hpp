// A number that tells one model from another in a checkpoint. Files keep it, so what goes into it must never change:
// each operator has a fixed word here, whatever its place among the others.
#pragma once

#include <discretum/core/elementary.hpp>
#include <discretum/core/errors.hpp>
#include <discretum/expression/tape.hpp>

namespace discretum::detail {

// clang-format off
inline constexpr std::pair<Syntax, const char*> stored_words[] = {
    {Syntax::number, "number"}, {Syntax::whole, "whole"}, {Syntax::time, "time"}, {Syntax::unknown, "unknown"},
    {Syntax::parameter, "parameter"}, {Syntax::add, "+"}, {Syntax::subtract, "-"}, {Syntax::multiply, "*"},
    {Syntax::divide, "/"}, {Syntax::negate, "negate"}, {Syntax::external, "external"}, {Syntax::power, "^"},
    {Syntax::min, "min"}, {Syntax::max, "max"}, {Syntax::sum, "sum"}, {Syntax::less, "<"}, {Syntax::less_equal, "<="},
    {Syntax::greater, ">"}, {Syntax::greater_equal, ">="}, {Syntax::both, "&&"}, {Syntax::either, "||"},
    {Syntax::opposite, "!"}, {Syntax::where, "where"}, {Syntax::equation, "=="}, {Syntax::derivative, "D"},
    {Syntax::integral, "integral"}, {Syntax::shift, "shift"}, {Syntax::other, "other"}, {Syntax::site_sum, "sites"},
    {Syntax::pair_sum, "pairs"}, {Syntax::dot, "dot"}, {Syntax::cross, "cross"}, {Syntax::norm, "norm"},
    {Syntax::vec, "vec"}, {Syntax::index, "[]"}, {Syntax::matmul, "matmul"}, {Syntax::transpose, "transpose"},
    {Syntax::partial, "partial"}, {Syntax::force, "force"}, {Syntax::constraint, "constraint"},
    {Syntax::hamiltonian, "hamiltonian"}, {Syntax::euler_lagrange, "euler_lagrange"},
    {Syntax::placeholder, "placeholder"}, {Syntax::arguments, "arguments"}, {Syntax::defined, "defined"},
    {Syntax::parent, "parent"}, {Syntax::running_sum, "running_sum"}, {Syntax::running_product, "running_product"},
    {Syntax::running_spin, "running_spin"}, {Syntax::rotation, "rotation"}, {Syntax::spin, "spin"},
    {Syntax::part, "part"}, {Syntax::neighbour_sum, "neighbours"}, {Syntax::separation, "separation"},
    {Syntax::within, "within"}};
// clang-format on

// The 64-bit FNV-1a hash.
class Hash {
 public:
  void add(char letter) { value_ = (value_ ^ static_cast<unsigned char>(letter)) * 1099511628211ULL; }
  void add(std::string_view letters) {
    for (const char letter : letters) add(letter);
  }
  [[nodiscard]] std::string text() const { return join({value_}); }

 private:
  std::uint64_t value_ = 14695981039346656037ULL;
};

// The hash of the tokens, spelt out.
inline std::string fingerprint(Tape tape) {
  Hash hash;
  for (const Token& token : tape) {
    const bool is_function = token.syntax == Syntax::function;
    const char* word = is_function ? Functions::names[token.a] : "";
    for (const auto& [syntax, stored] : stored_words) word = syntax == token.syntax ? stored : word;
    const int first = is_function || token.syntax == Syntax::external ? 0 : token.a;
    hash.add(join({word, " ", token.name, " ", first, " ", token.b, " ", token.arity, " ", token.shape.rows, " ",
                   token.shape.columns, token.shape.is_complex ? " complex;" : ";"}));
  }
  return hash.text();
}

template <class M>
struct Fingerprint {
  static std::string text() {
    if constexpr (requires { M::tape; })
      return fingerprint(M::tape);
    else
      return fingerprint(M::written_tape());
  }
};

}  // namespace discretum::detail
