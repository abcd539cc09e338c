// Guesses about captured numbers, whose values are not in the type of an expression.
//
// The exponent in pow(D(x), 2) is probably 2, and two costly parts that are spelt alike are probably one part used
// twice. A model with such numbers gets a second kernel, made for those guesses, and each run checks once whether they
// hold.
#pragma once

#include <discretum/core/elementary.hpp>
#include <discretum/expression/tape.hpp>
#include <discretum/graph/graph.hpp>

namespace discretum::detail {

// The number in `slot` equals the one in `like`, or is 2 if that is negative.
struct Specialisation {
  int slot;
  int like;
};

using Specialisations = List<Specialisation, most_scalars>;

namespace specialising {

constexpr Specialisations find(Tape tape) {
  struct Part {
    unsigned long long hash;
    int first_number;
    bool varies;
    bool has_derivative;
  };
  Specialisations specialisations;
  List<Part, most_scalars> stack;
  List<Part, most_scalars> costly;
  bool guessed[Graph::capacity]{};
  int numbers = 0;
  const auto guess = [&](int slot, int like) {
    if (slot < Graph::capacity && specialisations.size < most_scalars && !std::exchange(guessed[slot], true))
      specialisations.push({slot, like});
  };
  Syntax previous = Syntax::time;
  for (const Token& token : tape) {
    stack.size -= token.arity;
    const Part* operands = stack.item + stack.size;
    Part part{
        static_cast<unsigned>(static_cast<int>(token.syntax) + 64 * (token.a + 1021 * token.b + 31 * token.shape.rows)),
        token.arity > 0 ? operands[0].first_number : numbers,
        token.syntax == Syntax::unknown || token.syntax == Syntax::time,
        token.syntax == Syntax::derivative || token.syntax == Syntax::spin};
    for (const char* letter = token.name; *letter != '\0'; ++letter)
      part.hash = part.hash * 1099511628211ULL + static_cast<unsigned char>(*letter);
    for (int i = 0; i < token.arity; ++i) {
      part = {(part.hash ^ (part.hash >> 31)) * 0x9E3779B97F4A7C15ULL + operands[i].hash, part.first_number,
              part.varies || operands[i].varies, part.has_derivative || operands[i].has_derivative};
    }
    if (token.syntax == Syntax::number) numbers += token.shape.size();
    const bool is_power = token.syntax == Syntax::function && token.a == function_index<fn::Pow>;
    const bool in_action = tape.back().syntax != Syntax::equation;
    if (is_power && in_action && previous == Syntax::number && operands[1].first_number + 1 == numbers &&
        operands[0].has_derivative)
      guess(numbers - 1, -1);
    const bool is_costly = token.syntax == Syntax::function || token.syntax == Syntax::norm || token.reads_links() ||
                           (token.syntax == Syntax::divide && operands[1].varies) ||
                           (token.syntax == Syntax::power && (token.a < 0 || token.b > 1));
    if (is_costly && part.varies && numbers > part.first_number) {
      int same = 0;
      while (same < costly.size && costly.item[same].hash != part.hash) ++same;
      for (int slot = part.first_number; same < costly.size && slot < numbers; ++slot)
        guess(slot, costly[same].first_number + slot - part.first_number);
      if (same == costly.size && same < most_scalars) costly.push(part);
    }
    stack.item[stack.size++] = part;
    previous = token.syntax;
  }
  return specialisations;
}

}  // namespace specialising

}  // namespace discretum::detail
